"""The few operations that every step is lowered to. `lowering.py` says which, and in what order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..support import capacity
from .channel import KrausMap
from .couplings import UNCOUPLED, Couplings, Varying
from .operators import Dims, Matrix, embed
from .permutation import Ints, from_transpositions, matrix_of
from .segments import Segments, is_stepped, segments_of
from .shapes import Shape
from .xi import Floats

Codes = NDArray[np.int32]
Kind = TypeVar("Kind", bound="Operation")

_CHUNK = 2**16  # steps counted at a time, so that a long schedule is never copied whole


@dataclass(frozen=True, eq=False)
class Operation:
    """Something that happens to these `members`. Their levels count in that order."""

    members: tuple[int, ...]

    @property
    def coherent(self) -> bool:
        """Whether it can take a diagonal state to one with coherences."""
        return False

    @property
    def slowest(self) -> float:
        """The least probability with which it moves a level at random, or 1 if it moves none so."""
        return 1.0

    @property
    def inner(self) -> tuple[Operation, ...]:
        """The distinct operations within it."""
        return ()

    def seen_by(self, qubits: tuple[int, ...]) -> Operation | None:
        """What it does to a part of the register that nothing links to the rest, if anything."""
        own = tuple(qubits.index(k) for k in self.members if k in qubits)
        return replace(self, members=own) if own else None


@dataclass(frozen=True, eq=False)
class Permute(Operation):
    """These `pairs` of levels are exchanged in order."""

    pairs: Ints

    def matrix(self, dims: Dims) -> Matrix:
        """The sparse unitary on a register with these dims."""
        own = from_transpositions(tuple(dims[k] for k in self.members), self.pairs)
        return embed(matrix_of(own), self.members, dims)


@dataclass(frozen=True, eq=False)
class Transform(Operation):
    """A unitary or a channel. The energy that it moves is work."""

    map: KrausMap

    @property
    def coherent(self) -> bool:
        return self.map.chances is None

    @property
    def slowest(self) -> float:
        chances = (np.abs(self.map.operators) ** 2).sum(axis=0)
        return float(chances[chances > 1e-28 * self.coherent].min())


@dataclass(frozen=True, eq=False)
class Depolarize(Operation):
    """With the probability `error`, the members become maximally mixed. That energy is work."""

    error: float

    @property
    def slowest(self) -> float:
        return self.error


@dataclass(frozen=True, eq=False)
class Transfer(Operation):
    """A bath takes the `levels` (a, b) from b to a with the probability `down`, and back with `up`.

    One unit of flow b → a gives this bath more entropy, by `mismatch`, than the same heat would
    give to the members' own baths. That is NaN at zero temperature.
    """

    levels: tuple[int, ...]
    down: float
    up: float
    mismatch: float

    @property
    def slowest(self) -> float:
        return self.down + self.up or 1.0


@dataclass(frozen=True, eq=False)
class Renew(Operation):
    """Each member is replaced by a thermal one, at `bias` or else at that of its own bath."""

    bias: float | None


@dataclass(frozen=True, eq=False)
class Read(Operation):
    """The members are projected on their levels and read, and the runs that are not `kept` go.

    An outcome is a number with a bit for each member, which is 1 above its level 0. Row k of
    `errors` has P(read 1 | 0) and P(read 0 | 1) of the k-th member.
    """

    errors: Floats
    kept: Floats | None  # 1 or 0 for each outcome; None if all are kept

    def chance_of(self, outcomes: Floats) -> Floats:
        """For each true outcome, the probability of reading one that has a 1 in `outcomes`."""
        for k, (up, down) in enumerate(self.errors.tolist()):
            outcomes = np.array([[1 - up, up], [down, 1 - down]]) @ outcomes.reshape(2**k, 2, -1)
        return outcomes.ravel()


@dataclass(frozen=True, eq=False)
class Timed(Operation):
    """An operation that takes time."""

    duration: float


@dataclass(frozen=True, eq=False)
class Feedback(Timed):
    """What follows a `read` depends on its outcome. Each of the `branches` takes the `duration`.

    branches[choices[o]] follows the outcome o. `flip_error` is None, unless the duration passes and
    each member that read 1 then gets an instant flip with that error.
    """

    read: Read
    choices: Ints
    branches: tuple[Operations, ...]
    flip_error: float | None

    @cached_property
    def weights(self) -> Floats:
        """[b, o] is the probability of branch b, among the kept runs whose true outcome is o."""
        capacity.require_memory(
            24 * len(self.branches) * len(self.choices), "this feedback", "measure fewer qubits"
        )
        kept = np.ones(len(self.choices)) if self.read.kept is None else self.read.kept
        weights = [
            self.read.chance_of(kept * (self.choices == b)) for b in range(len(self.branches))
        ]
        totals = np.sum(weights, axis=0)
        return np.asarray(weights / np.where(totals > 0, totals, 1.0))

    @cached_property
    def inner(self) -> Operations:
        return Operations(dict.fromkeys(chain.from_iterable(self.branches)))

    def seen_by(self, qubits: tuple[int, ...]) -> Operation | None:
        if (read := self.read.seen_by(qubits)) is None:
            return Evolve((), self.duration) if self.duration else None
        branches = tuple(branch.seen_by(qubits) for branch in self.branches)
        return replace(self, members=read.members, branches=branches)


@dataclass(frozen=True, eq=False)
class Evolve(Timed):
    """Time passes under the register's baths and couplings. A subclass drives its `members` too.

    In what a plan foresees of a pulse program, the `spared` members do not feel their own baths.
    """

    spared: tuple[int, ...] = field(default=(), kw_only=True)

    @property
    def coherent(self) -> bool:
        return bool(self.members)

    def drive(self, dims: Dims) -> tuple[Couplings, float]:
        """What it adds on a register with these dims, and the time t at which that begins."""
        return UNCOUPLED, 0.0

    @property
    def is_stepped(self) -> bool:
        """Whether all that it adds is a Hamiltonian that is known to be constant in segments."""
        return True

    def segments(self, dims: Dims) -> Segments:
        """What it adds on a register with these dims, if it `is_stepped`."""
        return segments_of(*self.drive(dims), self.duration)

    def seen_by(self, qubits: tuple[int, ...]) -> Operation:
        return super().seen_by(qubits) or Evolve((), self.duration)

    def parts(self, count: int) -> list[Evolve]:
        """The same in equal stretches."""
        return [self.part(0.0, self.duration / count)] * count

    def part(self, start: float, duration: float) -> Evolve:
        """The stretch of it that begins after the time `start`."""
        return replace(self, duration=duration)


@dataclass(frozen=True, eq=False)
class Drive(Evolve):
    """Time passes under further `terms` on the whole register, whose time t begins at `start`."""

    terms: Couplings
    start: float = 0.0

    @property
    def slowest(self) -> float:
        return 0.0  # nothing is known of its weakest coupling

    def drive(self, dims: Dims) -> tuple[Couplings, float]:
        return self.terms, self.start

    @property
    def is_stepped(self) -> bool:
        return is_stepped(self.terms)

    def parts(self, count: int) -> list[Evolve]:
        return _in_turn(self, count) if self.terms.varies else super().parts(count)

    def part(self, start: float, duration: float) -> Evolve:
        return replace(self, duration=duration, start=self.start + start)


@dataclass(frozen=True, eq=False)
class DriveShape(Evolve):
    """Time passes while a `shape` that lasts `whole` drives the members, from `start` into it."""

    shape: Shape
    whole: float
    start: float = 0.0

    @property
    def slowest(self) -> float:
        return 0.0

    def drive(self, dims: Dims) -> tuple[Couplings, float]:
        evolution = self.shape.on(self.members, dims, self.whole).evolution(dims)
        return Couplings(varying_hamiltonian=Varying(str(self.shape), evolution)), self.start

    def segments(self, dims: Dims) -> Segments:
        return self.shape.on(self.members, dims, self.whole).within(self.start, self.duration)

    def parts(self, count: int) -> list[Evolve]:
        return _in_turn(self, count)

    def part(self, start: float, duration: float) -> Evolve:
        return replace(self, duration=duration, start=self.start + start)


def _in_turn(op: Evolve, count: int) -> list[Evolve]:
    starts = np.arange(count) * op.duration / count
    return [op.part(start, op.duration / count) for start in starts.tolist()]


@dataclass(frozen=True, eq=False)
class DriveSwaps(Evolve):
    """Time passes under H = (angle/duration)·(1 − U)/2, which an angle of π makes the swaps U."""

    pairs: Ints
    angle: float

    @property
    def slowest(self) -> float:
        return (self.angle / math.pi - 1) ** 2 or 1.0

    def drive(self, dims: Dims) -> tuple[Couplings, float]:
        from scipy import sparse

        swaps = Permute(self.members, self.pairs).matrix(dims)
        projector = (sparse.identity(math.prod(dims), format="csr") - swaps) / 2
        return Couplings(self.angle / self.duration * projector), 0.0

    def part(self, start: float, duration: float) -> Evolve:
        return replace(self, duration=duration, angle=self.angle * duration / self.duration)


class Operations(tuple[Operation, ...]):
    """Operations in order, as those of one step are."""

    def of(self, kind: type[Kind]) -> list[Kind]:
        """Those of one kind, with any in the branches of a `Feedback`."""
        return [own for op in self for own in (op, *op.inner) if isinstance(own, kind)]

    def seen_by(self, qubits: tuple[int, ...]) -> Operations:
        """See `Operation.seen_by`."""
        return Operations(filter(None, (operation.seen_by(qubits) for operation in self)))

    @property
    def duration(self) -> float:
        """How long they take."""
        return sum((operation.duration for operation in self if isinstance(operation, Timed)), 0.0)

    @property
    def coherent(self) -> bool:
        """Whether any can take a diagonal state to one with coherences."""
        return any(own.coherent for op in self for own in (op, *op.inner))

    @property
    def renewed(self) -> dict[int, float | None]:
        """The members that they reset, each with its `Renew.bias`."""
        return {k: operation.bias for operation in self.of(Renew) for k in operation.members}

    @property
    def are_general(self) -> bool:
        """Whether they hold a channel or a feedback, which may do anything to the populations."""
        return any(isinstance(operation, Transform | Feedback) for operation in self)

    @property
    def are_unital(self) -> bool:
        """Whether none is a channel that can lower the entropy, as a bath can."""
        return all(transform.map.is_unital for transform in self.of(Transform))

    @property
    def select(self) -> bool:
        """Whether they discard some runs, and so are no linear map of the state."""
        return any(read.kept is not None for read in self.of(Read))

    @property
    def only_permute(self) -> bool:
        """Whether they are an instant permutation, with or without an error."""
        return bool(self) and all(isinstance(operation, Permute | Depolarize) for operation in self)

    @property
    def only_relax(self) -> bool:
        """Whether they do no more than let time pass and reset members."""
        return all(type(operation) in (Evolve, Renew) for operation in self)

    @property
    def only_wait(self) -> bool:
        """Whether they do no more than let time pass."""
        return all(type(operation) is Evolve for operation in self)


class PulseProgram(Operations):
    """Rotations and delays that together make one permutation of a molecule's spins."""


@dataclass(frozen=True, eq=False)
class Lowered:
    """A schedule for one register and gate model, as engines take it.

    `steps` are the distinct ones, and `codes` give the index of each occurrence. `sources` are what
    each was lowered from, for messages.
    """

    steps: tuple[Operations, ...]
    codes: Codes
    sources: tuple[object, ...]
    packed: list[Any] = field(default_factory=list, init=False)  # see `packing.pack_schedule`

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Operations]:
        return map(self.steps.__getitem__, self.codes)

    @cached_property
    def operations(self) -> Operations:
        """Those of all its distinct steps."""
        return Operations(operation for step in self.steps for operation in step)

    def counted(self, kind: type[Kind]) -> list[tuple[Kind, int]]:
        """Its operations of one kind, each with how often it occurs."""
        counts = zip(self.steps, tally(self.codes, len(self.steps)).tolist(), strict=True)
        return [(operation, count) for step, count in counts for operation in step.of(kind)]

    @property
    def duration(self) -> float:
        """How long it takes."""
        durations = [step.duration for step in self.steps]
        return float(tally(self.codes, len(self.steps)) @ durations)


def tally(codes: Codes, size: int) -> Ints:
    """How often each of `size` codes occurs."""
    counts = np.bincount(codes[:_CHUNK], minlength=size)
    for start in range(_CHUNK, len(codes), _CHUNK):
        counts += np.bincount(codes[start : start + _CHUNK], minlength=size)
    return counts
