"""The best schedule of a given length or duration."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ...accounting.ledger import gaps
from ...engines.interface import Demands
from ...engines.selection import choose_engine
from ...model.device import Device, parts_of
from ...model.gate_model import GateModel, as_gate_model, is_costly
from ...model.levels import size_of, state_on
from ...model.register import Register, couplings_of, index_of, labels_of
from ...model.spread import left_out
from ...model.steps import BathStep, Wait
from ...protocols.task import CoolingTask, WaitArgument, check_wait, ignored_couplings
from ...schedule import Schedule, lowered, optimised_for
from ...support import checks
from ...support.processes import one_thread
from ...support.progress import Progress
from ...support.threads import blas_threads
from ...support.warning import warn
from .budget import Budget
from .course import course_of, joined, other_waits, plain_waits
from .draft import Draft
from .molecules import MoleculeSearch
from .search import Search
from .starts import scores
from .strategy import MAX_SIZE, Strategy
from .workers import Workers

_MISCALIBRATED = 5e-3  # an error of the drive from which a pulse program's losses show


@blas_threads()
def optimize(
    register: Register | Device,
    *,
    cycles: int | None = None,
    wait: WaitArgument | str = None,
    gates: GateModel | None = None,
    target: int | str | None = None,
    work_price: float = 0.0,
    duration: float | None = None,
    start: Schedule | None = None,
    effort: float = 1.0,
) -> Schedule:
    """The schedule that leaves the target coldest, after `cycles` waits or within a `duration`.

    Under finite T1 the greedy sort is not the best gate: it pays to put populations where they
    will survive. Starting from `PPA`, `TwoSort`, `Cascade`, `Bonacci` and `RCS`, every gate in turn
    is replaced by the best one given all others; the best schedule is then shaken and improved
    again. The search is local and repeatable. After Ctrl-C, the best schedule so far is in the
    exception's attribute `partial`.

    With `cycles` alone, it never ends below what those protocols have after as many waits and their
    next gates, nor below one SWAP or three-qubit compression after the last wait. If a wait leaves
    the thermal state as it is, it also reaches their earlier peaks. With any other wait, such as a
    `Reset` to another bias, fewer `cycles` may do better, since all the waits are always made.

    With `per="coupling"` the search is another, and does not start from the protocols. It builds
    the schedule from small gates on coupled spins, each with the losses of its pulse program.

    Parameters
    ----------
    register
        The qubits and their baths. Couplings are foreseen where they keep a diagonal state
        diagonal; any others get a warning, and only decide between the final candidates. For a
        qudit as the target, the aim is P0, and 2·P0 − 1 stands for its bias. A device brings its
        gates and its starting state.
    cycles
        The number of waits. Gates stand before each, and at the end, unless they gain nothing. By
        default it is chosen within the `duration`, or else it is that of `start`.
    wait
        A duration or a bath step, which is used as it is; or `"tune"`, which chooses the length of
        each wait. By default the lengths are chosen if there is a `duration`. Otherwise the waits
        are those of `start`, or three times the slowest reset qubit's T1.
    gates
        What gates cost. Each is then weighed against its noise, and a few small gates, on any
        two or three qubits, may stand in place of one large one. Give `simulate` the same ones;
        a run with others has a note.
    target
        An index or a name; by default the first computation qubit. Give `simulate` the same one.
    work_price
        The bias that one unit of work is worth. The search then maximises, and compares schedules
        by, the target's final bias less `work_price` times the work, that of gate errors included.
        The unit is the result's: kT, or joules if the qubits have gaps or frequencies.
    duration
        The most time that the schedule may take, with its gates. It may take less.
    start
        A schedule of permutations and bath steps to improve. The result is never worse than it.
    effort
        A factor on the number of shakes, which take most of the time. With 0 there are none.
    """
    warn(*left_out(register, "optimize"))
    register, gates, state = parts_of(register, gates)
    model, begin = as_gate_model(gates), None
    if (
        state is not None
        and (begin := state_on(register.qubits, "state", state)).matrix is not None
    ):
        raise ValueError(
            "optimize takes no state with coherences, since it follows the populations, got a "
            "device with one: give it a diagonal state"
        )
    if cycles is None and duration is None and start is None:
        raise TypeError(
            "optimize needs cycles, duration or start, got none of them: give the number of waits, "
            "the total time, or a schedule to improve"
        )
    cycles = None if cycles is None else checks.integer("cycles", cycles)
    total = math.inf if duration is None else checks.duration("duration", duration)
    effort = checks.real("effort", effort)
    work_price = checks.real("work_price", work_price)
    if work_price and (infinite := np.isnan(gaps(register))).any():
        raise ValueError(
            f"work_price must be 0 where a gap is infinite and the work NaN, got {work_price!r} "
            f"with {labels_of(register)[infinite.argmax()]} at a bias of 1: give the qubits gaps "
            "in joules, or a bias below 1"
        )
    tune = isinstance(wait, str) and bool(checks.choice("wait, as a word,", wait, ("tune",)))
    choose_engine("auto", Demands(register, model))
    given = None if tune else check_wait(wait)
    tune = tune or (given is None and duration is not None)
    own = [] if start is None else _waits_of(start, given, cycles)
    if start is not None and duration is None:
        cycles = len(own)
    kinds = list(dict.fromkeys(own))
    tune = tune and cycles != 0 and bool(plain_waits(kinds) or not kinds)
    # A start with waits that the protocols could not have is only improved, and has no rivals.
    rivalled = not other_waits(kinds) if tune else len(kinds) <= 1
    given = kinds[0] if kinds and not tune else given
    if (size := ((cycles or len(own)) + 1) * size_of(register.qubits)) > MAX_SIZE:
        raise ValueError(
            f"(cycles + 1) * 2**n must be at most {MAX_SIZE:,}, got {size:,}: use fewer qubits or "
            "cycles"
        )
    task = CoolingTask(
        register, index_of(register, target), model, begin, name="optimize", wait=given
    )
    warn(*ignored_couplings(register))
    task.require("optimize")
    step = task.bath_step(given)
    for kind in (kinds := [step, *kinds]):
        task.followed(task.bath_step(kind), "optimize")
    at_rest = begin is None and not couplings_of(register).move_populations
    budget = Budget(task, total, tune)
    _check_budget(budget, step if rivalled else None, cycles, start)

    def best_of(found: list[Schedule]) -> Schedule:
        """A search knows no pulses, and not all couplings, so an engine decides."""
        found = found if start is None else [*found, start]
        winner = max(found, key=lambda each: (scores(task, each, work_price)[-1], -len(each)))
        return optimised_for(winner, model if is_costly(model) or model.pulsed else None)

    if model.per == "coupling":
        if abs(model.drive - 1) > _MISCALIBRATED:
            warn(
                f"the search takes each rotation at its nominal angle, got drive={model.drive:g}, "
                "so fewer gates may do better: calibrate the pulses, or try a shorter duration"
            )
        with Progress(None, "optimising", None, "pass") as bar, one_thread():
            beams = MoleculeSearch(budget, work_price, effort, bar)
            with _leaving(beams.so_far, best_of, start):
                if start is not None:
                    beams.improve(start)
                if rivalled:
                    beams.with_cycles(step, cycles)
                found, loose = beams.found, tune and cycles is None
                if model.drive != 1:  # the real gates may do more harm than good
                    found = [*found, Schedule(course_of(found[-1]).waits)]
                return best_of([joined(own, at_rest) if loose else own for own in found])

    with (
        Progress(None, "optimising", None, "descent") as bar,
        Workers(partial(Search, task, kinds, work_price, budget)) as workers,
    ):
        strategy, search = Strategy(task, work_price, effort, workers, bar), workers.search

        def schedules(drafts: list[Draft]) -> list[Schedule]:
            found = list(map(search.schedule, drafts))
            if tune and cycles is None:
                found = [joined(each, at_rest) for each in found]
                if search.free:  # gates that have become neighbours are one
                    found = [search.schedule(search.draft(each)) for each in found]
            return found

        with _leaving(lambda: schedules([strategy.best] if strategy.best else []), best_of, start):
            if start is not None:
                strategy.improve(start, resize=cycles is None)
            if rivalled and cycles is None:
                strategy.with_any_cycles(step)
            elif rivalled and cycles is not None:
                strategy.with_cycles(step, cycles)
            rivals = [rival for rival in strategy.rivals if _fits(budget, rival)]
            return best_of(schedules(strategy.found) + rivals)


@contextmanager
def _leaving(
    so_far: Callable[[], list[Schedule]],
    best_of: Callable[[list[Schedule]], Schedule],
    start: Schedule | None,
) -> Iterator[None]:
    """On Ctrl-C, put the best schedule so far into the exception."""
    try:
        yield
    except KeyboardInterrupt as stop:
        vars(stop)["partial"] = best_of(found) if (found := so_far()) else start
        stop.add_note(
            "The search was stopped. Its best schedule so far, if it has one, is in this "
            "exception's attribute `partial` (in a notebook: sys.last_value.partial). Give it "
            "to optimize as start= to go on."
        )
        raise


def _waits_of(start: object, wait: WaitArgument, cycles: int | None) -> list[BathStep]:
    """The bath steps of the argument `start`, which must agree with the other arguments."""
    if not isinstance(start, Schedule):
        raise TypeError(
            f"start must be a Schedule, got {checks.show(start)}: for a protocol, give "
            "simulate(register, protocol).schedule"
        )
    wait = Wait(wait) if isinstance(wait, float) else wait
    waits = course_of(start).waits
    if wait is not None and (others := [own for own in waits if own != wait]):
        raise ValueError(
            f"wait must be the one that start has, got {wait} and a start with {others[0]}: "
            "leave wait out"
        )
    if cycles not in (None, len(waits)):
        raise ValueError(
            f"cycles must be the {len(waits):,} waits that start has, got {cycles:,}: leave cycles "
            "out, or add waits to start"
        )
    return waits


def _check_budget(
    budget: Budget, wait: BathStep | None, cycles: int | None, start: Schedule | None
) -> None:
    """Refuse a `duration` that the other arguments cannot keep, or that does not limit them."""
    if start is not None and not _fits(budget, start):
        raise ValueError(
            f"duration must be at least the {_time_of(budget, start):.15g} that start takes, got "
            f"{budget.total!r}: allow more time, or shorten start"
        )
    if wait is None or budget.tuned:
        return
    each = budget.task.lower(wait).duration
    if cycles is None and not each:
        raise ValueError(
            f"cycles must be given where the wait takes no time, got only a duration with {wait}: "
            "give cycles, or give that step its own duration"
        )
    if cycles and budget.for_gates([wait] * cycles) < 0:
        raise ValueError(
            f"duration must be at least the {cycles * each:.15g} that {cycles:,} of {wait} take, "
            f"got {budget.total!r}: allow more time, or leave out cycles or wait"
        )


def _time_of(budget: Budget, schedule: Schedule) -> float:
    return lowered(schedule, budget.task.register, budget.task.gates, planned=True).duration


def _fits(budget: Budget, schedule: Schedule) -> bool:
    return math.isinf(budget.total) or _time_of(budget, schedule) <= budget.for_gates([])
