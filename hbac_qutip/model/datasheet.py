"""What a device file says of a register beyond what a `Register` holds."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .levels import Members, dims_of, has_groups, on_each_level, product_qobj
from .members import Member, energies_of, height_of, rungs_of
from .operators import Matrix, embed
from .register import Register, resting_xi
from .xi import Floats

FORMAT = 2  # of device files. It rises in a release that adds keys, which older files may use too.


class Readout(NamedTuple):
    """How a member is read: (P(read 1 | 0), P(read 0 | 1)), and the duration, each if given."""

    error: tuple[float, float] | None = None
    time: float | None = None


class Coupling(NamedTuple):
    """A coupling of two members in hertz. Its `form` is "weak", "isotropic" or "exchange"."""

    pair: tuple[int, int]
    hertz: float
    form: str


@dataclass(frozen=True)
class Datasheet:
    """A field that has an entry for each member is empty where there is nothing to say.

    A member of d levels is a spin I = (d − 1)/2. Its ground state has m = I, or −I if γ < 0.
    """

    signs: tuple[int, ...] = ()  # of each member's γ
    gammas: tuple[float | None, ...] = ()  # in Hz/T, where no frequency can carry a negative sign
    couplings: tuple[Coupling, ...] = ()
    detunings: tuple[float, ...] = ()  # in hertz
    shared: tuple[int, ...] = ()  # the members that have the whole file's temperature
    starts: tuple[float | None, ...] = ()  # each member's ξ at the start, or None if thermal
    readouts: tuple[Readout, ...] = ()
    t2_stars: tuple[float | None, ...] = ()  # in seconds
    drive_spread: float = 0.0  # the standard deviation of `drive` over the sample
    errors: tuple[tuple[str, float], ...] = ()  # standard deviations, by the parameter's name
    correlations: tuple[tuple[str, str, float], ...] = ()
    ignored: tuple[str, ...] = ()  # figures with an uncertainty that no parameter stands for

    def without(self, names: Collection[str]) -> "Datasheet":
        """The same without the uncertainties of some parameters."""
        errors = tuple(entry for entry in self.errors if entry[0] not in names)
        pairs = tuple(entry for entry in self.correlations if not set(entry[:2]) & set(names))
        return replace(self, errors=errors, correlations=pairs)

    def start_xi(self, register: Register) -> list[float]:
        """Each member's ξ at the start."""
        pairs = zip(self.starts, resting_xi(register).tolist(), strict=True)
        return [rest if xi is None else xi for xi, rest in pairs]

    def start_on(self, register: Register) -> Any:
        """The state that `starts` give this register."""
        return product_qobj(register.qubits, self.start_xi(register), "a starting state")

    def describes(self, register: Register, state: Any) -> bool:
        """Whether `starts` stand for this state, which may have been put in place of the file's."""
        if len(self.starts) != len(register) or not hasattr(state, "dims"):
            return False
        own = self.start_on(register)
        if own.dims != state.dims:
            return False
        return not (own.data_as("csr_matrix") != state.to("csr").data_as("csr_matrix")).nnz

    def correlation_matrix(self, names: Sequence[str]) -> Floats:
        """The correlations among some parameters."""
        matrix = np.eye(len(names))
        for first, second, value in self.correlations:
            if first in names and second in names:
                i, j = names.index(first), names.index(second)
                matrix[i, j] = matrix[j, i] = value
        return matrix

    def hamiltonian(self, members: Members, *, rotating: bool = True) -> Matrix | None:
        """Its couplings and detunings in rad/s, in the frame of a `Register` or the laboratory."""
        if has_groups(members):  # whose state is always diagonal
            return None
        terms = [self.term(members, coupling) for coupling in self.couplings]
        terms += [embed(*frame, dims_of(members)) for frame in self._frames(members) if rotating]
        terms += [detuning_term(members, self.detunings)] if any(self.detunings) else []
        return math.tau * sum(terms) if terms else None

    def term(self, members: Members, coupling: Coupling) -> Matrix:
        """One coupling on the whole register, in hertz."""
        from scipy.sparse import coo_array, kron

        (iz, up), (sz, other) = (
            map(coo_array, _spin(members[k], self.sign(k), coupling.form)) for k in coupling.pair
        )
        zz, flip = {"weak": (1, 0), "isotropic": (1, 0.5), "exchange": (0, 1)}[coupling.form]
        own = coupling.hertz * (zz * kron(iz, sz) + flip * (kron(up, other.T) + kron(up.T, other)))
        return embed(own, coupling.pair, dims_of(members))

    def sign(self, k: int) -> int:
        """The sign of member k's γ."""
        return self.signs[k] if self.signs else 1

    def _frames(self, members: Members) -> list[tuple[Floats, tuple[int]]]:
        """Members that exchange quanta share one frame, which rotates with the first of them."""
        frames: dict[int, int] = {}
        for coupling in self.couplings:
            if coupling.form != "weak":
                kept, merged = sorted(frames.setdefault(k, k) for k in coupling.pair)
                frames = {k: kept if frame == merged else frame for k, frame in frames.items()}
        terms = []
        for k, frame in frames.items():
            own, first = members[k].frequency or 0.0, members[frame].frequency or 0.0
            levels = own * height_of(members[k]) * energies_of(members[k])
            rotation = self.sign(k) * self.sign(frame) * first * np.arange(len(levels))
            terms.append((np.diag(levels - rotation), (k,)))
        return terms


def detuning_term(members: Members, hertz: Sequence[float]) -> Matrix:
    """In hertz: each transition of member k lies higher by hertz[k]."""
    from scipy import sparse

    levels = [
        on_each_level(members, k, np.arange(float(d))) for k, d in enumerate(dims_of(members))
    ]
    shifts = np.asarray(hertz, complex) @ np.array(levels)
    places, starts = np.flatnonzero(shifts), np.append(0, np.cumsum(shifts != 0))
    return sparse.csr_matrix((shifts[places], places, starts), shape=(len(shifts),) * 2)


def _spin(member: Member, sign: int, form: str) -> tuple[Floats, Floats]:
    """I_z, and I_+; under exchange an oscillator's ladder operator takes the place of I_+."""
    top = rungs_of(member) - 1
    n = np.arange(1, top + 1)
    lowering = np.diag(np.sqrt(n if form == "exchange" else n * n[::-1]), 1)
    return sign * np.diag(top / 2 - np.arange(top + 1)), lowering if sign > 0 else lowering.T
