"""The distinct steps of a schedule as the kernels take them."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import count

import numpy as np

from ..kernels.channels import BATH_BIAS, BATH_EXCITATION, EXCHANGE, RATE_COLUMNS, fill_rates
from ..kernels.program import (
    IDLE,
    LEVELS,
    OPERATION,
    PERMUTE,
    UNITARY,
    Liouvillian,
    Program,
    pack_operation,
)
from ..model.gate_model import GateModel
from ..model.operators import spread
from ..model.permutation import transpositions_of
from ..model.register import Register, census_of, couplings_of, is_plain
from ..model.steps import (
    Gate,
    LevelBath,
    Reset,
    Step,
    action_of,
    exchange_of,
    mismatch_of,
    qubits_of,
    renewed_by,
)
from ..model.symmetry import pairs_on_register
from ..model.xi import Floats, xi_of_bias
from .costs import gate_cost
from .ladder_baths import fill_ladder_rates, ladder_table
from .rate_equation import pack_flow
from .states import ordered, pack_baths

Order = tuple[int, ...] | None  # of the register's members
Relaxation = tuple[float, int, float | None]  # a duration, the bits that it resets, and their bias

_NO_PAIRS = np.empty((0, 2), np.int64)


def has_rates(register: Register) -> bool:
    """Whether its couplings move populations, and by a rate equation."""
    couplings = couplings_of(register)
    return couplings.baths_move and couplings.keep_diagonal and is_plain(register)


def pack_steps(
    steps: Sequence[Step],
    register: Register,
    gates: GateModel,
    order: Order = None,
    baths: Floats | None = None,
    *,
    system: Liouvillian | None = None,
    durations: Sequence[float] = (),
) -> Program:
    """Distinct steps as a program, for the qubits in `order`; `baths` replaces the register's.

    Of the register's couplings, it has those that make a rate equation, unless `baths` is given.
    With a `system`, time passes under that instead, whose stretches last `durations`.
    """
    census, flows = census_of(register), baths is None and system is None and has_rates(register)
    n, plain, coupled = len(census.dims), census.plain, flows or system is not None
    stretches = dict(zip(durations, count())) if coupled else {}
    relaxations: dict[Relaxation, int] = {}
    operations, pairs, unitaries = bytearray(), [], []
    everyone, last, entries = (1 << n) - 1, 0, 0
    for step in steps:
        kind, first, idle, matrix = IDLE, last, everyone, entries
        if isinstance(step, (Gate, LevelBath)):
            kind, qubits, levels = _instant(step, register, order)
            places, idle = _layout(qubits, order, n)
            pairs.append(spread(levels, places, n) if plain else levels)
            last += len(levels)
        reset, bias, bath = 0, None, (0.0, 0.0, 0.0)
        if isinstance(step, Gate):
            duration, error = gate_cost(gates, step)
            if isinstance(unitary := action_of(step), np.ndarray):
                unitaries += [unitary.ravel(), unitary.conj().T.ravel()]
                entries += 2 * unitary.size
        else:
            duration, error = step.duration, 0.0
            if isinstance(step, Reset):
                reset, bias = everyone - _layout(renewed_by(step, register), order, n)[1], step.bias
            elif isinstance(step, LevelBath):
                bath = step.down, step.up, mismatch_of(step, register)
        rates = renewal = -1
        # A reset is a part of the relaxation, unless couplings or another bias keep the two apart.
        apart = reset if coupled or bias is not None else 0
        if not coupled and (duration or reset != apart):
            rates = relaxations.setdefault((duration, reset - apart, None), len(relaxations))
        if apart:
            renewal = relaxations.setdefault((0.0, apart, bias), len(relaxations))
        operations += pack_operation(
            kind, first, last, idle * plain, idle, matrix, rates, renewal,
            stretches.get(duration, -1), 0, duration, error, *bath,
        )  # fmt: skip

    packed = np.frombuffer(operations, OPERATION)
    return Program(
        packed,
        np.concatenate(pairs) if pairs else _NO_PAIRS,
        _rates_of(relaxations, register, order, baths),
        np.concatenate(unitaries) if unitaries else None,
        pack_flow(register, order, packed["duration"].max(initial=gates.time)) if flows else None,
        system,
    )


def _instant(
    step: Gate | LevelBath, register: Register, order: Order
) -> tuple[int, tuple[int, ...], np.ndarray]:
    """The kind of a step's instant action, its members, and its rows of `Program.pairs` on them."""
    n, kind = len(register.qubits), PERMUTE if isinstance(step, Gate) else LEVELS
    if not is_plain(register):
        return kind, *pairs_on_register(step, register, list(order or range(n)))
    if isinstance(step, LevelBath):
        return kind, qubits_of(step, n), np.array([step.levels])
    if isinstance(action := action_of(step), np.ndarray):
        return UNITARY, qubits_of(step, n), np.arange(len(action)).repeat(2).reshape(-1, 2)
    return kind, qubits_of(step, n), transpositions_of(action)


@lru_cache(maxsize=4096)
def _layout(qubits: tuple[int, ...], order: Order, n: int) -> tuple[tuple[int, ...], int]:
    """Where these qubits stand in `order`, and the bits of all the others."""
    places = qubits if order is None else tuple(map(order.index, qubits))
    return places, 2**n - 1 - sum(1 << (n - 1 - k) for k in places)


def _rates_of(
    relaxations: Collection[Relaxation], register: Register, order: Order, baths: Floats | None
) -> Floats:
    """`Program.rates`."""
    baths, plain = pack_baths(register, order) if baths is None else baths, is_plain(register)
    shape = len(relaxations), len(baths), RATE_COLUMNS
    table = np.zeros(shape) if plain else ladder_table(ordered(register, order), len(relaxations))
    for index, (duration, reset, bias) in enumerate(relaxations):
        if not plain:
            fill_ladder_rates(table[index], ordered(register, order), baths, duration, reset, bias)
        elif bias is None:
            fill_rates(table[index], baths, duration, reset)
        else:
            _fill_reset(table[index], register, order, reset, bias)
    return table


def gate_rates(register: Register, order: Sequence[int], baths: Floats, gates: GateModel) -> Floats:
    """Room for the rates over the time of a chosen gate. With ladders, that is always the same."""
    if is_plain(register):
        return np.empty((len(baths), RATE_COLUMNS))
    rates = ladder_table(ordered(register, order), 1)[0]
    fill_ladder_rates(rates, ordered(register, order), baths, gates.time, 0, None)
    return rates


def _fill_reset(
    rates: Floats, register: Register, order: Sequence[int] | None, reset: int, bias: float
) -> None:
    """The rates of a reset to another bias, of the qubits in the bit mask `reset`."""
    n, baths = len(register), pack_baths(register, order).copy()
    baths[:, BATH_EXCITATION], baths[:, BATH_BIAS] = (1 - bias) / 2, bias
    fill_rates(rates, baths, 0.0, reset)
    for place, k in enumerate(range(n) if order is None else order):
        if reset >> (n - 1 - place) & 1:
            rates[place, EXCHANGE] = exchange_of(register.qubits[k].xi, float(xi_of_bias(bias)))
