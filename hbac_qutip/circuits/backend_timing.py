"""Waits and measurements on a backend's grid of times."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from ..model.steps import Step
from ..support.warning import warn
from .clbits import add_readout
from .grids import COMMON_GRID
from .native import delay_of, timed
from .processor import Processor
from .qiskit_writer import Measurement

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_LONGEST_WAIT = 0.1  # seconds; a longer one was more likely meant in another unit


def add_measurement(
    whole: QuantumCircuit,
    clock: int,
    step: Step,
    readout: Measurement,
    processor: Processor,
    qubits: tuple[int, ...],
) -> int:
    """Append a measurement and its native branches at `clock` ticks, and return when they end."""
    target, wires = processor.target, [qubits[i] for i in readout.qubits]
    if readout.branches and not (processor.from_file or "if_else" in target):
        raise ValueError(
            f"backend must have if_else for the feedback of {step}, got none: postselect with "
            "keep, or use a Reset for the processor's own reset"
        )
    lengths = dict.fromkeys(qubits, 0)
    for k in wires:
        if (figures := processor.figures("measure", (k,))) is None or figures.duration is None:
            raise ValueError(
                f"backend must have a measurement of known duration for {step}, got none on qubit "
                f"{k}: use to_qiskit for a circuit without timing"
            )
        lengths[k] = processor.ticks(figures)[0]

    def idle(ticks: int, *own: int) -> None:
        for k in own if ticks else ():
            whole.append(delay_of(ticks, processor), [k])

    def aligned(end: int, starts: Collection[int], grid: int) -> int:
        """The first time from `end` that is on the grid, and leaves no delay too short."""
        grid, shortest = (grid, target.min_length) if processor.dt else (1, 1)
        while end % grid or any(0 < end - start < shortest for start in starts):
            end += 1
        return end

    start = aligned(clock, [clock], math.lcm(target.acquire_alignment, target.pulse_alignment))
    idle(start - clock, *qubits)
    bits, longest = add_readout(whole, wires, readout.keep), max(lengths.values())
    if (step.duration or 0.0) > (longest + 0.5) * processor.tick:
        longest = max(longest, ticks_of(step, processor))
    longest = aligned(longest, lengths.values(), target.pulse_alignment)
    for k in qubits:
        idle(longest - lengths[k], k)
    whole.barrier(qubits)
    clock = start + longest
    for bit, value, gates in readout.branches:
        with whole.if_test((bits if bit is None else bits[bit], value)) as otherwise:
            for each in timed(gates, processor, qubits).data:  # compose would claim every wire
                whole.append(each)
        with otherwise:
            idle(length := length_of(gates, processor.cut(qubits)), *qubits)
        clock += length
    if readout.branches:
        whole.barrier(qubits)
    return clock


def length_of(circuit: QuantumCircuit, cut: Any) -> int:
    """The ticks that a native circuit takes."""
    return round(circuit.estimate_duration(cut) / cut.dt) if circuit.data else 0


def ticks_of(step: Step, processor: Processor) -> int:
    """A duration in the backend's unit, on its grid."""
    target, dt, duration = processor.target, processor.tick, step.duration or 0.0
    grid = shortest = 1
    if processor.dt:
        grid = processor.delay_step
        shortest = math.ceil(target.min_length / grid)
    elif processor.from_file:
        grid = round(COMMON_GRID / dt)
    ticks = grid * max(round(duration / dt / grid), shortest)
    if duration > _LONGEST_WAIT:
        warn(f"durations are in seconds for a backend, got {step}: check its unit")
    if abs(ticks * dt - duration) > 0.01 * duration:
        warn(f"{step} lasts {ticks * dt:.4g} s in the circuit, to fit the backend's grid of times")
    return ticks
