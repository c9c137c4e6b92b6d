"""A protocol of the user's own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ..kernels.populations import advance
from ..model import capacity, checks
from ..model.packing import pack_populations, pack_steps, threads_for
from ..model.progress import Progress
from ..model.schedule import Schedule
from ..model.steps import Gate, Step
from ..model.xi import Floats
from .base import Plan, Protocol, Setting, fixed_plan


@dataclass(frozen=True, repr=False)
class Adaptive(Protocol):
    """Your own protocol: a function that looks at the populations and picks the next steps.

    Its result is set against RCS's limits.

    Parameters
    ----------
    choose
        Called once a cycle with the 2ⁿ populations, in the register's own order and with the
        gates' noise taken into account. It returns the cycle's steps, whose gates must be
        permutations, or None to stop.
    cycles
        The most cycles to run.
    target
        An index or a name; by default the first computation qubit.
    """

    choose: Callable[[Floats], Iterable[Step] | None]
    cycles: int = field(kw_only=True)

    def __post_init__(self) -> None:
        if not callable(self.choose):
            raise TypeError(f"choose must be a function, got {checks.show(self.choose)}")
        checks.integer("cycles", self.cycles, least=1, most=capacity.MAX_STEPS)
        super().__post_init__()

    def __repr__(self) -> str:
        name = getattr(self.choose, "__name__", type(self.choose).__name__)
        target = "" if self.target is None else f", target={self.target!r}"
        return f"Adaptive({name}, cycles={self.cycles}{target})"

    def _cycles(self, setting: Setting, count: int) -> Schedule:
        """Up to `count` cycles from the setting's state."""
        state = pack_populations(setting.register, setting.state)
        known: dict[Step, Step] = {}
        steps: list[Step] = []
        with Progress(setting.progress, "planning", count, "cycle") as bar:
            for _ in range(count):
                chosen = self.choose(state.values + state.offset[0])
                if chosen is None:
                    break
                cycle = _as_cycle(chosen)
                capacity.require_steps(len(steps) + len(cycle), "ask for fewer cycles")
                program = pack_steps(cycle._steps, setting.register, setting.gates)
                with threads_for(len(state.values)) as threads:
                    for code in cycle._codes.tolist():
                        advance(state, program, code, threads)
                steps += [known.setdefault(step, step) for step in cycle]
                bar.advance(1)
        return Schedule(steps)

    def _plan(self, setting: Setting) -> Plan:
        return fixed_plan(setting, self._cycles(setting, self.cycles))


def _as_cycle(chosen: Iterable[Step] | Step) -> Schedule:
    """What `choose` returned, checked."""
    try:
        cycle = Schedule([chosen] if isinstance(chosen, Step) else chosen)
    except TypeError as error:
        raise TypeError(f"choose must return steps or None; {error}") from error
    for step in cycle._steps:
        if isinstance(step, Gate) and not step._permutes:
            raise ValueError(
                "choose must return gates that are permutations, since it sees only "
                f"populations, got {step}: put other gates in a Schedule"
            )
    return cycle
