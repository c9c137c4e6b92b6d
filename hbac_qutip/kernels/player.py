"""The loop of the compiled engines: play steps, keep the running row, record some."""

from typing import NamedTuple

import numpy as np
from numba import int64

from .channels import DRIFT, EXCHANGE, copy
from .coherences import evolve, relax_rows, survey
from .compiler import inlined, kernel, steering
from .flows import restore_total, totals
from .ladders import Ladders, spectrum_sums
from .liouville import evolve_blocks
from .populations import (
    Populations,
    act,
    bias_of,
    drift,
    energy_share,
    entropies_of,
    excitation_of,
    purity_of,
    relax,
    renew,
    take_marginals,
)
from .program import IDLE, LEVELS, Liouvillian, Program

# A row starts with these numbers. STALE marks a spectrum that has changed since the last row.
TIME, PURITY, ENTROPY, DEFICIT, MISMATCH, OFFSET, STALE = range(7)
SCALARS = 7
# Then come n numbers for each of these, as far as the run needs them. See engines.rows.Rows.
# With groups or qudits, the row ends in the population of each rung.
BIAS, EXCITATION, DRIVEN, ABSORBED, COHERENCE, LEVELLED = range(6)


class Log(NamedTuple):
    """What a run writes."""

    row: np.ndarray  # the running row
    rows: np.ndarray
    peak_bias: np.ndarray
    min_excitation: np.ndarray  # with groups or qudits, followed by the lowest of each 1 − P0
    before: np.ndarray  # each qubit's `ones` when it was last booked
    marks: np.ndarray  # the positions that get a row, the last one among them
    recorded: np.ndarray  # one number: the rows so far
    entropy: bool  # whether the populations are the spectrum, and it is wanted


@inlined
def _book(state: Populations, log: Log | None, group: int) -> None:
    """Add each qubit's change of P(1) to DRIVEN, ABSORBED or LEVELLED."""
    if log is not None:
        n = len(state.ones)
        moved = 0.5 if log.row[OFFSET] != state.offset[0] else 0.0  # it left the centred form
        log.row[OFFSET] = state.offset[0]
        for k in range(n):
            now = energy_share(state, state.ladders, k)
            log.row[SCALARS + group * n + k] += (now - moved) - log.before[k]
            log.before[k] = now


@inlined
def _record(
    state: Populations,
    matrix: np.ndarray | None,
    ladders: Ladders | None,
    log: Log,
    index: int,
    threads: bool | None,
) -> None:
    n, row = len(state.ones), log.row
    for k in range(n):
        row[SCALARS + BIAS * n + k] = bias_of(state, k)
        row[SCALARS + EXCITATION * n + k] = excitation_of(state, k)
    if ladders is not None:
        copy(ladders.rungs, row[len(row) - len(ladders.rungs) :])
    if ladders is not None and row[STALE]:
        row[PURITY], entropy, deficit = spectrum_sums(
            state.values, ladders.mixed, ladders.log_counts, ladders.log_levels, row[OFFSET] != 0
        )
        if log.entropy:
            row[ENTROPY], row[DEFICIT] = entropy, deficit
    elif matrix is not None:
        copy(state.values, matrix[0])
        row[PURITY] = purity_of(state, threads) + survey(matrix, row[SCALARS + COHERENCE * n :][:n])
    elif row[STALE]:
        row[PURITY] = purity_of(state, threads)
    if ladders is None and log.entropy and row[STALE]:
        row[ENTROPY], row[DEFICIT] = entropies_of(state, threads)
    copy(row, log.rows[index])
    row[STALE] = 0.0


@inlined
def _track_ground(state: Populations, ladders: Ladders | None, lowest: np.ndarray) -> None:
    """Each member's lowest population outside its rung 0."""
    if ladders is not None:
        for k in range(len(lowest)):
            outside = 0.0
            for j in range(ladders.starts[k] + 1, ladders.starts[k + 1]):
                outside += ladders.rungs[j] + (ladders.shares[j] if state.offset[0] else 0.0)
            lowest[k] = min(lowest[k], outside)


@inlined
def _couple(
    state: Populations,
    matrix: np.ndarray | None,
    system: Liouvillian | None,
    stretch: int,
    log: Log | None,
    threads: bool | None,
) -> None:
    """Let time pass under a Liouvillian, if there is one. What the baths did not move is work."""
    if matrix is not None and system is not None and stretch >= 0:
        total, n = totals(state.values)[0], len(state.ones)
        copy(state.values, matrix[0])
        evolve_blocks(matrix, system, stretch, state.offset[0])
        copy(matrix[0], state.values)
        restore_total(state.values, total)
        take_marginals(state, threads)
        _book(state, log, int64(DRIVEN))
        if log is not None:
            for k in range(n):
                current = system.work[3, matrix.size + k]
                log.row[SCALARS + DRIVEN * n + k] -= current
                log.row[SCALARS + ABSORBED * n + k] += current


@inlined
def _step(
    state: Populations,
    matrix: np.ndarray | None,
    program: Program,
    code: int,
    log: Log | None,
    threads: bool | None,
) -> None:
    op, mismatch = program.operations[code], 0.0
    if matrix is not None:
        evolve(matrix, state.values, program, code, threads)
    if op.kind != IDLE:
        mismatch = op.mismatch * act(state, program, code, threads)
        _book(state, log, LEVELLED if op.kind == LEVELS else DRIVEN)
    if op.rates >= 0:
        relax(state, program.rates[op.rates], state.ladders, threads)
    drift(state, program.flow, op.duration, threads)
    if op.rates >= 0 or op.duration:
        _book(state, log, int64(ABSORBED))
    _couple(state, matrix, program.system, op.stretch, log, threads)
    if op.renewal >= 0:
        rates = program.rates[op.renewal]
        for k in range(len(rates)):
            bias = (0.0 if state.offset[0] else 1.0) - 2 * energy_share(state, state.ladders, k)
            mismatch += rates[k, EXCHANGE] * (bias - rates[k, DRIFT]) / 2
        renew(state, rates, threads)
        _book(state, log, int64(ABSORBED))
        if matrix is not None:
            relax_rows(matrix, rates)
    if log is not None:
        if op.kind == LEVELS or op.error or op.duration or max(op.rates, op.renewal) >= 0:
            log.row[STALE] = 1.0
        log.row[TIME] += op.duration
        log.row[MISMATCH] += mismatch


@steering
def play(
    state: Populations,
    matrix: np.ndarray | None,
    program: Program,
    codes: np.ndarray,
    start: int,
    stop: int,
    log: Log,
    snapshots: np.ndarray,
    threads: bool | None,
) -> None:
    """Reach the positions start … stop − 1, where position i is the state after i steps.

    The state at each recorded row goes into `snapshots`, if that has any room.
    """
    taken = 0
    for position in range(start, stop):
        if position == 0:
            take_marginals(state, threads)
            for k in range(len(state.ones)):
                log.before[k] = energy_share(state, state.ladders, k)
            log.row[OFFSET], log.row[STALE] = state.offset[0], 1.0
        else:
            _step(state, matrix, program, int64(codes[position - 1]), log, threads)
        for k in range(len(state.ones)):
            log.peak_bias[k] = max(log.peak_bias[k], bias_of(state, k))
            log.min_excitation[k] = min(log.min_excitation[k], excitation_of(state, k))
        _track_ground(state, state.ladders, log.min_excitation[len(state.ones) :])
        if position == log.marks[log.recorded[0]]:
            _record(state, matrix, state.ladders, log, log.recorded[0], threads)
            log.recorded[0] += 1
            if len(snapshots):
                copy(state.values, snapshots[taken, 0])
                if matrix is not None:
                    for m in range(1, len(matrix)):
                        copy(matrix[m], snapshots[taken, m])
                taken += 1


@steering
def propagate(
    state: Populations,
    matrix: np.ndarray | None,
    program: Program,
    codes: np.ndarray,
    threads: bool | None,
) -> None:
    """Take steps and record nothing. On a state that is not centred, this is a linear map."""
    for code in codes:
        _step(state, matrix, program, int64(code), None, threads)


@kernel
def propagate_rows(
    rows: np.ndarray, state: Populations, program: Program, codes: np.ndarray
) -> None:
    """`propagate` each row of short vectors, in the work space of `state`."""
    for i in range(len(rows)):
        each = Populations(rows[i], state.offset, state.ones, state.scratch, state.ladders)
        propagate(each, None, program, codes, None)
