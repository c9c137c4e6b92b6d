"""What a result's lines run through: its rows, and the states inside its steps by replaying it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..accounting.record import Record
from ..engines.interface import Demands, Playback
from ..engines.rows import Rows
from ..engines.selection import choose_engine, play
from ..engines.subdivision import subdivide
from ..model.gate_model import IDEAL
from ..model.levels import dims_of, size_of
from ..model.operations import Drive, DriveShape, Evolve, Feedback, Operation, PulseProgram
from ..model.operators import Matrix
from ..model.register import couplings_of

_POINTS = (4000, 1000, 300, 100)  # along the time axis: the first that is affordable is taken
_VISIBLE = 1e-3  # a shorter step than this share of the axis is narrower than a pixel
_BUDGET = 3.0  # for `_effort`, so about this many seconds
_UNCUT = "a straight line crosses each measurement with feedback, though its gates act last"
_WHOLE = "a straight line crosses each gate: to see inside, simulate the program of to_pulses"


class Curves(NamedTuple):
    """Rows to draw, where they lie on the axis, and what a reader must know about the lines."""

    x: np.ndarray
    rows: Rows
    caveat: str = ""


def curves_of(record: Record, timed: bool) -> Curves:
    """The curves over time, or else over steps."""
    recorded = Curves(record.rows.times if timed else record.row_steps, record.rows)
    if record.skips_rows:
        skipped = f"every={record.every} skipped rows: straight lines join those that were kept"
        return recorded._replace(caveat=skipped)
    total = float(record.rows.times[-1])
    if not timed or all(step.duration <= _VISIBLE * total for step in record.lowered.steps):
        return recorded
    if record.spread:  # a replay would be that of the nominal molecule
        advice = "" if record.steady else ": samples= adds rows inside its steps"
        return recorded._replace(caveat="straight lines join the rows of an ensemble" + advice)
    entropy = not np.isnan(record.rows.entropy[0])
    playback = Playback(record.register, record.lowered, record.initial, entropy=entropy)
    try:
        replayed = _replay(playback, total, _programs(record))
    except ValueError:  # a loaded result may be too large for this machine
        replayed = None
    return replayed or recorded._replace(
        caveat="straight lines join the rows: the curves within steps are too costly to compute"
    )


def _programs(record: Record) -> np.ndarray:
    """Which steps are pulse programs, inside which spins are tilted and inverted."""
    programs = np.array([isinstance(step, PulseProgram) for step in record.lowered.steps], bool)
    return np.asarray(programs[record.lowered.codes])


def _replay(playback: Playback, total: float, whole: np.ndarray) -> Curves | None:
    """The finest curves that are affordable, if any are. The steps that are `whole` get no rows."""
    engine = choose_engine(
        "auto", Demands(playback.register, IDEAL, playback.state, playback.schedule)
    )
    if _effort(engine, playback) > _BUDGET:
        return None
    for points in _POINTS:
        cut = subdivide(playback, lambda d: math.ceil(d / total * points))  # noqa: B023
        hidden = np.append(np.diff(cut.owners) == 0, False) & np.append(False, whole)[cut.owners]
        finer = replace(cut.playback, marks=np.flatnonzero(~hidden) if whole.any() else None)
        if _effort(engine, finer) <= _BUDGET:
            rows, hamiltonian = play(engine, finer), couplings_of(playback.register).hamiltonian
            fast = (
                couplings_of(playback.register).hamiltonian_moves
                and _norm(hamiltonian) * total > points
            )
            coarse = fast or points * _VISIBLE < 1
            caveat = f"the curves are sampled at about {points:,} times, and miss faster changes"
            feedbacks = playback.schedule.operations.of(Feedback)
            uncut = any(feedback.duration > _VISIBLE * total for feedback in feedbacks)
            caveats = [caveat] * bool(coarse) + [_UNCUT] * uncut + [_WHOLE] * bool(whole.any())
            return Curves(rows.times, rows, "; ".join(caveats))
    return None


def _norm(matrix: Matrix | None) -> float:
    """An upper bound on the size of an operator's eigenvalues."""
    return 0.0 if matrix is None else float(abs(matrix).sum(axis=0).max())


def _effort(engine: str, playback: Playback) -> float:
    """A rough count of the work of playing a schedule, in seconds of one core."""
    register, steps = playback.register, playback.schedule.steps
    n, rungs = math.log2(size_of(register.qubits)), max(dims_of(register.qubits))
    if engine == "populations":
        each = 1e-5 + 1e-8 * 2**n * (1 + rungs / 30)
        return (1e-4 + 1e-10 * rungs**3) * len(steps) + len(playback.schedule) * each
    spectrum = 5e-10 * 8**n * playback.entropy
    pulses = [(op, count) for op, count in playback.schedule.counted(Evolve) if op.members]
    if engine == "density" and not (couplings_of(register).act or pulses):
        return 1e-4 * len(steps) + len(playback.schedule) * (1e-5 + 1e-7 * 4**n + spectrum)
    # QuTiP's solver takes a step for each unit of rate times time. On a few qubits, a matrix
    # exponential bounds that count.
    rate = 2 * _norm(couplings_of(register).hamiltonian) + sum(
        2 * _norm(c) ** 2 for c in couplings_of(register).c_ops
    )
    rate += sum(2 / qubit.t1 + 1 / qubit.t2 for qubit in register.qubits)
    most = 200 if n <= 4 else math.inf
    solver_steps = sum(
        count * min(most, 1 + 4 * bool(op.members) + rate * getattr(op, "duration", 0.0))
        for op, count in playback.schedule.counted(Operation)
    )
    solver_steps += sum(
        count * len(op.shape.samples) * op.duration / op.whole
        for op, count in pulses
        if isinstance(op, DriveShape)
    )
    if engine == "density":
        return (
            (0.02 if couplings_of(register).act else 1e-3) * len(steps)
            + 3e-8 * n * 4**n * solver_steps
            + len(playback.schedule) * (1e-5 + 3e-7 * 4**n + spectrum)
        )
    varying = couplings_of(register).varies or any(s.of(Drive) or s.of(DriveShape) for s in steps)
    each = 0.1 * varying + 1e-3 + 2e-7 * 4**n + spectrum
    return (
        0.01 * len(steps) + len(playback.schedule) * each + solver_steps * (1e-5 + 5e-8 * n * 4**n)
    )
