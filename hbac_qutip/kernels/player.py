"""The loop of the compiled engines: play steps, keep the running row, record some."""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, int64

from ..support.constants import LEAST_SHARE
from .channels import EXCHANGE, copy, fill_rates, relax_pair
from .coherences import apply_to_matrix, entropy_of_matrix, project, survey
from .compiler import inlined, inner, kernel
from .flows import dot_product, restore_total, totals
from .ladders import Ladders, spectrum_sums
from .liouville import evolve_blocks
from .operations import apply, relax
from .populations import (
    Populations,
    bias_of,
    energy_share,
    entropies_of,
    excitation_of,
    is_centred,
    purity_of,
    relax_marginals,
    take_marginals,
    uncentre,
)
from .program import (
    ABSORBED,
    BIAS,
    COHERENCE,
    DRIVEN,
    EXCITATION,
    FLIP_BACK,
    FLOW,
    KRAUS,
    LATER,
    LEVELS,
    LIOUVILLE,
    NO_ENERGY,
    PERMUTE,
    PULSE,
    READ,
    RELAX,
    RENEW,
    SELECTED,
    Liouvillian,
    Program,
    Readout,
)
from .pulses import play_pulse
from .readout import read, weigh

# A row starts with these numbers. STALE marks a spectrum that has changed since the last row.
TIME, PURITY, ENTROPY, DEFICIT, MISMATCH, OFFSET, STALE, ACCEPTANCE, INFORMATION = range(9)
SCALARS = 9
# Then come n numbers for each group from BIAS to SELECTED, as far as the run needs them; see
# `engines/rows.py`. With groups or qudits, the row ends in the population of each rung.


class Thermal(NamedTuple):
    """What the ledger needs of baths between eigenstates. Without them, the arrays are empty."""

    shares: np.ndarray  # of the coupling's energy at each level; see `engines/rows.py`
    heights: np.ndarray  # each member's highest energy, over that of the `fastest`
    heats: np.ndarray  # the part of the program's work space in which passing time leaves them
    fastest: int  # the bath that gets what rounding leaves over of the energy


class Log(NamedTuple):
    """What a run writes."""

    row: np.ndarray  # the running row
    rows: np.ndarray
    peak_bias: np.ndarray
    min_excitation: np.ndarray  # with groups or qudits, followed by the lowest of each 1 − P0
    before: np.ndarray  # each qubit's `ones` when it was last booked, then the coupling's share
    marks: np.ndarray  # the positions that get a row, the last one among them
    recorded: np.ndarray  # one number: the rows so far
    entropy: bool  # whether it is wanted
    diagonal: bool  # whether the populations are the spectrum
    thermal: Thermal | None  # None where the program has neither a flow nor a system


@inlined
def _coupling_share(state: Populations, thermal: Thermal | None) -> float:
    if thermal is not None:
        return dot_product(thermal.shares, state.values)
    return 0.0


@inner
def _book_thermal(state: Populations, op: Any, log: Log, thermal: Thermal | None) -> bool:
    """Enter the coupling's energy; or, where time has passed, all the energy, and then say so."""
    if thermal is not None and len(thermal.shares):
        row, n, (shares, heights, heats, fastest) = log.row, len(state.ones), thermal
        now, lost = _coupling_share(state, thermal), row[OFFSET] - state.offset[0]
        change = now - (lost * totals(shares)[0] if lost else 0.0) - log.before[n]
        log.before[n] = now
        for k in range(n):
            if op.kind in (FLOW, LIOUVILLE):
                own = energy_share(state, state.ladders, k) - (0.5 if lost else 0.0) - log.before[k]
                row[SCALARS + ABSORBED * n + k] += heats[k]
                row[SCALARS + ABSORBED * n + fastest] += (own + change - heats[k]) * heights[k]
            elif op.account != NO_ENERGY:
                row[SCALARS + (SELECTED if op.account == SELECTED else DRIVEN) * n + k] += change
        return op.kind in (FLOW, LIOUVILLE)
    return False


@inlined
def _book(state: Populations, program: Program, index: int, net: float, log: Log | None) -> None:
    """Enter an operation in the running row. `net` is the flow that `apply` returned."""
    if log is not None:
        op, row, n = program.operations[index], log.row, len(state.ones)
        moved = 0.5 if row[OFFSET] != state.offset[0] else 0.0  # it left the centred form
        booked = _book_thermal(state, op, log, log.thermal) or op.account == NO_ENERGY
        row[OFFSET] = state.offset[0]
        for k in range(n):
            now = energy_share(state, state.ladders, k)
            change = (now - moved) - log.before[k]
            if op.kind == FLIP_BACK:  # what the bath alone would have done is heat
                before, rate = log.before[k] + moved, program.rates[op.count, k]
                heat = relax_pair(1 - before, before, rate, 0.0)[1] - before
                row[SCALARS + ABSORBED * n + k] += heat
                change -= heat
            if not booked:
                row[SCALARS + op.account * n + k] += change
            log.before[k] = now
            if op.kind == RENEW:
                row[MISMATCH] += program.rates[op.index, k, EXCHANGE] * change
        row[TIME] += 0.0 if op.nested else op.duration
        row[MISMATCH] += op.mismatch * (net if op.kind == LEVELS else 1.0)
        if op.kind != PERMUTE and not (op.kind == KRAUS and op.count == 1):
            row[STALE] = 1.0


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
    if ladders is None and log.entropy and log.diagonal and row[STALE]:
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
    state: Populations, matrix: np.ndarray, system: Liouvillian | None, op: Any, log: Log | None
) -> None:
    """Let time pass under a Liouvillian or a pulse.

    All that it moves is booked as work, so the baths' part is made heat here. That of thermal baths
    in a wait is left to `_book_thermal`.
    """
    if system is not None:
        total, n = totals(state.values)[0], len(state.ones)
        copy(state.values, matrix[0])
        if op.kind == PULSE:
            play_pulse(matrix, system.pulses, op.index, state.offset[0], system.work[3:])
        else:
            evolve_blocks(matrix, system, op.index, state.offset[0])
        copy(matrix[0], state.values)
        restore_total(state.values, total)
        if log is not None:
            later = op.kind == LIOUVILLE and len(log.thermal.shares) > 0  # type: ignore[union-attr]
            for k in range(0 if later else n):
                heat = system.work[3, matrix.size + k]
                log.row[SCALARS + DRIVEN * n + k] -= heat
                log.row[SCALARS + ABSORBED * n + k] += heat


@inner
def _entropy(
    state: Populations, matrix: np.ndarray | None, ladders: Ladders | None, threads: bool | None
) -> float:
    """S of a state that is not centred."""
    if matrix is not None:
        return entropy_of_matrix(matrix, state.values)
    if ladders is not None:
        counts, levels = ladders.log_counts, ladders.log_levels
        return spectrum_sums(state.values, ladders.mixed, counts, levels, boolean(False))[1]
    return entropies_of(state, threads)[0]


@inlined
def _read(
    state: Populations,
    matrix: np.ndarray | None,
    readout: Readout | None,
    op: Any,
    log: Log | None,
    threads: bool | None,
) -> None:
    """Project, read and select. A selection that keeps nothing only makes the acceptance 0."""
    if readout is None:
        return
    if matrix is not None:
        project(matrix, op.rest)
    if log is None and op.account != SELECTED:
        return
    size, labels = 1 << op.count, readout.labels[op.first]
    errors, table = readout.numbers[op.index :], readout.numbers[op.index + 2 * op.count :]
    for i in range(size):
        readout.chances[i] = state.offset[0] * table[2 * size + i]
    share, information = read(
        state.values, labels, errors[: 2 * op.count], table, readout.chances[:size]
    )
    if matrix is not None and share < LEAST_SHARE:
        share = 0.0
    if log is not None:
        log.row[INFORMATION] += information
        log.row[ACCEPTANCE] *= share if op.account == SELECTED else 1.0
    if op.account != SELECTED or not share:
        return
    if log is not None and log.entropy:  # the jump of S is left out of the entropy production
        log.row[MISMATCH] += _entropy(state, matrix, state.ladders, threads)
    weigh(state.values, labels, table[size:], 1 / share)
    if matrix is not None:
        for m in range(1, len(matrix)):
            weigh(matrix[m], labels, table[size:], 1 / share)
    if log is not None and log.entropy:
        log.row[MISMATCH] -= _entropy(state, matrix, state.ladders, threads)


@inlined
def take_step(
    state: Populations,
    matrix: np.ndarray | None,
    program: Program,
    code: int,
    log: Log | None,
    threads: bool | None,
) -> None:
    """Apply the operations of one step, also to the coherences and the row if there are any."""
    ahead, stop = program.starts[code], program.starts[code + 1]  # how far the coherences are
    for index in range(ahead, stop):
        op = program.operations[index]
        if op.cools and is_centred(state):
            uncentre(state, state.ladders)
        if matrix is not None and index == ahead:
            offset = state.offset[0]
            ahead = apply_to_matrix(matrix, state.values, offset, program, index, stop, threads)
            if op.kind in (LIOUVILLE, PULSE):
                _couple(state, matrix, program.system, op, log)
        if op.kind == READ:
            _read(state, matrix, program.readout, op, log, threads)
        net = apply(state.values, state.offset[0], program, index, state.ladders, threads)
        if op.account == LATER:
            continue
        if op.kind in (RELAX, RENEW, FLIP_BACK) and not op.nested:
            relax_marginals(state, program.rates[op.index], state.ladders)
        elif op.kind != READ or op.account == SELECTED:
            take_marginals(state, threads)
        _book(state, program, index, net, log)


@kernel
def thermalise(
    state: Populations, baths: np.ndarray, rates: np.ndarray, centred: bool, threads: bool | None
) -> None:
    """Fill a state of zeros: reset every qubit, from the maximally mixed or the ground state."""
    if centred:
        state.offset[0] = 1 / len(state.values)
    else:
        state.values[0] = 1.0
    fill_rates(rates, baths, 0.0, len(state.values) - 1)
    relax(state.values, state.offset[0], rates, state.ladders, threads)
    take_marginals(state, threads)


@kernel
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
            log.before[-1] = _coupling_share(state, log.thermal)
            log.row[OFFSET], log.row[STALE] = state.offset[0], 1.0
        else:
            take_step(state, matrix, program, int64(codes[position - 1]), log, threads)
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


@kernel
def propagate(
    state: Populations,
    matrix: np.ndarray | None,
    program: Program,
    codes: np.ndarray,
    threads: bool | None,
) -> None:
    """Take steps and record nothing. On a state that is not centred, this is a linear map."""
    for code in codes:
        take_step(state, matrix, program, int64(code), None, threads)


@kernel
def propagate_rows(
    rows: np.ndarray, state: Populations, program: Program, codes: np.ndarray
) -> None:
    """`propagate` each row of short vectors, in the work space of `state`."""
    for i in range(len(rows)):
        each = Populations(rows[i], state.offset, state.ones, state.scratch, state.ladders)
        propagate(each, None, program, codes, None)
