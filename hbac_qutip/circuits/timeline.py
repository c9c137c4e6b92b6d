"""Native instructions, each with a calibration's noise, as instant gates with waits between."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from ..model.gate import Gate
from ..model.steps import Reset, Step, Wait
from ..schedule import Schedule
from ..support.frozen import modified
from .feedback import Condition, Conditional, Reading, as_measure

_AT_ONCE = 1e-11  # seconds; instants that rounding has set less far apart are one

Part = Gate | Reset | Reading | Conditional
Instant = tuple[float, Part]


class Event(NamedTuple):
    """Wires that are busy together. Its `gate` acts at the start."""

    wires: tuple[int, ...]
    duration: float
    gate: Gate | None = None
    parts: tuple[Instant, ...] = ()  # a reset, a measurement or feedback, timed from the start
    after: tuple[Reading, ...] = ()  # those whose outcomes it waits for


def reset_event(wires: tuple[int, ...], duration: float, reset: Reset) -> Event:
    """A reset that forgets its input acts at the end of its time."""
    return Event(wires, duration, parts=((duration, reset),))


def depolarizing(error: float, duration: float, lifetimes: Sequence[tuple[float, float]]) -> float:
    """What is left of a gate's infidelity once its qubits' T1 and T2 have had their share."""
    levels = 2 ** len(lifetimes)
    process = math.prod(
        (1 + math.exp(-duration / t1) + 2 * math.exp(-duration / t2)) / 4 for t1, t2 in lifetimes
    )
    fidelity = (levels * process + 1) / (levels + 1)
    rest = error - (1 - fidelity)
    return levels * rest / (levels * fidelity - 1) if rest > 0 else 0.0


def noisy(gate: Gate, places: tuple[int, ...], probability: float) -> Gate:
    """An instant gate on these places, with this probability of depolarizing."""
    return modified(gate, qubits=places, duration=0.0, error=probability)


def start_times(events: Iterable[Event]) -> list[float]:
    """Each event begins as soon as its wires are free, and its outcomes are known."""
    clocks: dict[object, float] = {}
    starts = []
    for wires, duration, _, parts, after in events:
        starts.append(max([clocks.get(wire, 0.0) for wire in (*wires, *after)], default=0.0))
        readings = [part for _, part in parts if isinstance(part, Reading)]
        clocks.update(dict.fromkeys([*wires, *readings], starts[-1] + duration))
    return starts


def as_schedule(
    events: Sequence[Event],
    starts: Sequence[float],
    end: float,
    selections: Sequence[Condition] = (),
) -> Schedule:
    """Baths on different qubits commute, so one wait can serve all of them."""
    instants: list[Instant] = []
    for event, start in zip(events, starts, strict=True):
        if event.gate is not None:
            instants.append((start, event.gate))
        instants += [(start + offset, part) for offset, part in event.parts]
    # Rounding must not change the order on any one wire, so instants are first made equal.
    times, last = {}, 0.0
    for time in sorted({end, *(time for time, _ in instants)}):
        times[time] = last = time if time - last > _AT_ONCE else last
    queue = deque(sorted(((times[time], part) for time, part in instants), key=itemgetter(0)))
    uses = Counter(reading for _, part in instants for reading in _needs(part))
    steps: list[Step] = []
    now = 0.0
    while True:
        time = queue[0][0] if queue else times[end]
        if time - now > _AT_ONCE / 2:
            steps.append(Wait(round(time - now, 18)))
        if not queue:
            return Schedule(steps)
        now, part = time, queue[0][1]
        if isinstance(part, Gate | Reset):
            steps.append(part)
            queue.popleft()
            continue
        before, readings = _readings_at(now, queue)
        gates = _feedback(readings, queue, sum(uses[reading] for reading in readings))
        own = [each for each in selections if set(each.readings) & set(readings)]
        for selection in own:
            _require_together(readings, selection.readings)
        readout = now + max(reading.duration for reading in readings)
        first = gates[0][0] if gates else min(readout, queue[0][0] if queue else times[end])
        measure, length = as_measure(readings, first - now, [(t - first, g) for t, g in gates], own)
        steps += [*before, measure]
        now += length


def _needs(part: Part) -> tuple[Reading, ...]:
    return part.condition.readings if isinstance(part, Conditional) else ()


def _readings_at(time: float, queue: deque[Instant]) -> tuple[list[Step], list[Reading]]:
    """Take the readings of this instant, and the steps of it that can come before them."""
    before: list[Step] = []
    readings, later, held = [], [], set[int]()
    while queue and queue[0][0] == time:
        part = queue.popleft()[1]
        step = part.gate if isinstance(part, Conditional) else part
        places = (step.place,) if isinstance(step, Reading) else step.qubits or ()
        if isinstance(part, Conditional) or held.intersection(places):
            later.append((time, part))
        elif isinstance(part, Reading):
            readings.append(part)
        else:
            before.append(part)
            continue
        held.update(places)
    queue.extendleft(reversed(later))
    return before, readings


def _feedback(
    readings: list[Reading], queue: deque[Instant], uses: int
) -> list[tuple[float, Conditional]]:
    """Take all gates up to the last that depends on these readings, which are used so often."""
    gates = []
    while uses:
        time, part = queue.popleft()
        if isinstance(part, Reset):
            raise ValueError(
                "with reset_error, no reset of circuit may end between a measurement and the last "
                f"if_else on it, got one after that of qubits {[each.wire for each in readings]}: "
                "move the reset, or leave out reset_error"
            )
        if isinstance(part, Reading):
            raise _apart(readings, [part])
        _require_together(readings, _needs(part))
        gates.append((time, part if isinstance(part, Conditional) else Conditional(part)))
        uses -= len(_needs(part))
    return gates


def _require_together(readings: list[Reading], needed: Iterable[Reading]) -> None:
    if others := [each for each in needed if each not in readings]:
        raise _apart(readings, others)


def _apart(readings: list[Reading], others: list[Reading]) -> ValueError:
    return ValueError(
        "measurements and resets of circuit must begin together, or each after the last use of "
        f"the earlier outcomes, got qubits {[each.wire for each in others]} read while the outcome "
        f"of {[each.wire for each in readings]} is still needed: put a barrier directly before "
        "those that belong together, and another after their feedback"
    )
