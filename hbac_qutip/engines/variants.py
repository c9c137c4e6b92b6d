"""One schedule, played on many variants of a device."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..model.device import Device
from ..model.distributions import Distribution
from ..model.gate_model import as_gate_model
from ..model.levels import state_on
from ..model.lowering import lower
from ..model.operations import Transfer
from ..model.parameters import Parameter, with_values
from ..model.register import thermal_baths
from ..model.xi import Floats
from ..support import capacity
from ..support.processes import on_this_machine, one_thread
from ..support.progress import Progress, in_sweep
from .interface import Demands, Playback
from .selection import ENGINES, choose_engine, play

_WORTH_WORKERS = 8.0  # seconds of work that remain; starting the workers takes a few
_TASK = 0.3  # seconds of work that a worker is given at a time
_WORKER_MEMORY = 2**28  # bytes, before it holds any state
_OF_COHERENCES = ("t2", "detuning", "offset", "J", "drive")  # which the populations engine ignores


@dataclass(frozen=True)
class Variants:
    """A `playback` on a device as it stands, and the parameters that are to take other values.

    `engine` is the one that was asked for, and a `player` takes the place of `play`.
    """

    device: Device
    playback: Playback
    parameters: Sequence[Parameter]
    engine: str = "auto"
    player: Callable[[str, Playback], Any] | None = None

    def at(self, values: Sequence[float]) -> tuple[str, Playback]:
        """The fastest engine that is exact, and the playback, with a value for each parameter."""
        device = with_values(self.device, dict(zip(self.parameters, values, strict=True)))
        register, gates = device.register, as_gate_model(device.gates)
        schedule, state = self.playback.schedule, self.playback.state
        if self._lowers_anew:
            steps: Any = schedule.sources
            schedule = replace(schedule, steps=tuple(lower(s, register, gates) for s in steps))
        if device.state is not self.device.state:
            state = state_on(register.qubits, "state", device.state)
        engine = self._engine or choose_engine(
            self.engine, Demands(register, gates, state, schedule)
        )
        return engine, replace(self.playback, register=register, schedule=schedule, state=state)

    @cached_property
    def _lowers_anew(self) -> bool:
        """The operations depend on the gate model, and those of a level bath on the members' ξ."""
        of_gates = any(not own.members for own in self.parameters)
        return of_gates or bool(self.playback.schedule.operations.of(Transfer))

    @cached_property
    def _engine(self) -> str | None:
        """That of all variants, if they differ in their members' baths alone."""
        baths = all(own.figure in ("t1", "t2", "bias", "temperature") for own in self.parameters)
        baths = baths and not thermal_baths(self.device.register)
        return choose_engine(self.engine, self._demands(self.playback)) if baths else None

    def _demands(self, playback: Playback) -> Demands:
        gates = as_gate_model(self.device.gates)
        return Demands(playback.register, gates, playback.state, playback.schedule)

    def play(
        self, values: Floats, read: Callable[[Any], Any], label: str, show: bool | None = None
    ) -> Iterator[tuple[int, Any]]:
        """For each row of `values`, its index and what `read` takes from its run, in any order.

        The runs move to all cores once it is plain that they will take long. Each is computed on
        one thread, so that its digits are the same wherever it runs.
        """
        done, each = 0, 0.0
        with Progress(show, label, len(values), "run", last=True) as bar:
            with one_thread():
                jobs, start = 1, 0.0
                while done < len(values) and jobs == 1:
                    yield done, read(self.run(values[done].tolist()))
                    bar.advance(1)
                    done, now = done + 1, time.perf_counter()
                    if done == 1:  # the first run may have compiled kernels
                        start = now
                    elif now - start > _WORTH_WORKERS / 20:
                        each = (now - start) / (done - 1)
                        if each * (len(values) - done) > _WORTH_WORKERS:
                            jobs = self._jobs(values[0].tolist())
            if done == len(values):
                return
            size = max(1, int(_TASK / each))
            firsts = range(done, len(values), size)
            tasks = (partial(self._runs, k, values[k : k + size], read) for k in firsts)
            with closing(on_this_machine(tasks, len(firsts), jobs)) as finished:
                for batch in finished:
                    yield from batch
                    bar.advance(len(batch))

    def _jobs(self, values: Sequence[float]) -> int:
        """As many workers as there are cores, if the memory holds them."""
        import joblib

        if in_sweep():
            return 1
        engine, playback = self.at(values)
        size = _WORKER_MEMORY + ENGINES[engine].memory(self._demands(playback))
        return max(1, int(min(joblib.cpu_count(), capacity.memory() / (2 * size))))

    def _runs(
        self, first: int, values: Floats, read: Callable[[Any], Any]
    ) -> list[tuple[int, Any]]:
        with one_thread():
            return [(k, read(self.run(own))) for k, own in enumerate(values.tolist(), first)]

    def run(self, values: Sequence[float]) -> Any:
        """What the player gives for one variant."""
        return (self.player or play)(*self.at(values))


def that_matter(device: Device, playback: Playback, given: Sequence[Distribution]) -> list[int]:
    """Those that vary, but none that only coherences feel if no variant can bring any."""
    varying = {k: own for k, own in enumerate(given) if own.low < own.high}
    if not any(own.parameter.figure in _OF_COHERENCES for own in varying.values()):
        return list(varying)
    variants = Variants(device, playback, [own.parameter for own in varying.values()])
    low, high = np.transpose([own.values(np.array([1e-6, 1 - 1e-6])) for own in varying.values()])
    between = np.where(np.isfinite(high), 0.382 * low + 0.618 * high, low)
    coherent = any(variants.at(own.tolist())[0] != "populations" for own in (between, low, high))
    idle = set() if coherent else set(_OF_COHERENCES)
    if thermal_baths(device.register):  # whose rates follow the frequencies
        idle -= {"detuning", "offset", "J"}
    return [k for k, own in varying.items() if own.parameter.figure not in idle]
