"""The distinct steps of a schedule, packed into arrays."""

import struct
from typing import NamedTuple

import numpy as np

IDLE, PERMUTE, UNITARY, LEVELS = range(4)

# One step: the action of its `kind`, then depolarising by `error`, then relaxing by `rates` or
# under the couplings, then a reset by `renewal`.
OPERATION = np.dtype(
    [
        ("kind", np.int64),
        ("first", np.int64),  # its rows of Program.pairs are first … last − 1
        ("last", np.int64),
        ("rest", np.int64),  # the bits of the qubits that it leaves alone
        ("idle", np.int64),  # the same, but `rest` is 0 where members have more rungs than two
        ("matrix", np.int64),  # where its unitary starts in Program.unitaries
        ("rates", np.int64),  # an index into Program.rates, or −1 where nothing relaxes
        ("renewal", np.int64),  # likewise, for a reset that `rates` cannot include
        ("stretch", np.int64),  # its duration among those of Program.system, or −1
        ("copies", np.int64),  # 1 for a permutation that is quicker by way of Program.spare
        ("duration", np.float64),
        ("error", np.float64),
        ("down", np.float64),
        ("up", np.float64),
        ("mismatch", np.float64),  # see mismatch_of
    ]
)
pack_operation = struct.Struct("10q5d").pack  # these fields in order, as bytes


class Flow(NamedTuple):
    """A rate equation; see `flows.py`. ladder[k] is the propagator over spans[k]."""

    starts: np.ndarray  # P in compressed rows
    columns: np.ndarray
    values: np.ndarray
    source: np.ndarray  # what P adds to a vector of ones
    rate: float
    depth: int  # how many jumps it may take to reach a level
    spans: np.ndarray
    ladder: np.ndarray
    sources: np.ndarray
    scratch: np.ndarray


class Liouvillian(NamedTuple):
    """A Liouvillian in blocks, for some stretches of time; see `liouville.py`."""

    order: np.ndarray  # the entries of the vector, block after block
    bounds: np.ndarray
    starts: np.ndarray  # B in compressed rows, in that order
    columns: np.ndarray
    values: np.ndarray
    feed: float  # the offset's scale in the vector
    pieces: np.ndarray  # for each stretch, how often its series is applied
    series_at: np.ndarray  # and where its `factors` start
    factors: np.ndarray
    dense_at: np.ndarray  # [stretch, block] is where its propagator starts in `dense`, or −1
    dense: np.ndarray
    labels: np.ndarray
    turns: np.ndarray  # [stretch, labels[entry]] is the cosine and sine of the entry's turn
    work: np.ndarray


class Program(NamedTuple):
    """Levels in `pairs` are the whole register's, with every qubit of `rest` in 0.

    PERMUTE has its transpositions there, LEVELS its (a, b), and UNITARY each of its levels. With
    groups or qudits, the pairs are listed for every setting of the other members.
    """

    operations: np.ndarray
    pairs: np.ndarray
    rates: np.ndarray
    unitaries: np.ndarray | None  # None where it is not needed, so that its code is never compiled
    flow: Flow | None
    system: Liouvillian | None
    spare: np.ndarray | None = None  # as large as the density matrix, and one row more
