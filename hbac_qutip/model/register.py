"""A register: qubits in order, with whatever couples them."""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..support import capacity, checks, units
from ..support.frozen import Frozen, assign, modified, unchecked
from ..support.tables import Table, Tabular, number
from ..support.threads import blas_threads
from ..support.warning import warn
from . import plausibility
from .baths import Jump, imbalance_of, jumps_of, repeated, unresolved
from .calibration import Overrides, calibrated_qubits
from .changes import changed
from .compatibility import Found, kinds_of_couplings, kinds_of_members, require
from .couplings import UNCOUPLED, Couplings
from .davies import MOST_LEVELS
from .dressing import dress
from .equilibrium import ThermalBaths
from .levels import (
    Census,
    are_qubits,
    dims_of,
    has_groups,
    marginals,
    product,
    product_qobj,
    qobj_of,
    sums,
    take_census,
    thermal_levels,
)
from .members import Group, Member, height_of, qubit_of, timed_in_seconds
from .operators import Matrix, Space, as_operator, is_qobj, to_qobj
from .qubit import Qubit, is_in_joules, is_in_seconds
from .repair import nearest_hermitian
from .secular import doubts_of_levels
from .spectra import Spectrum, as_spectrum
from .state import State
from .terms import c_ops_of, hamiltonian_of, read_couplings, to_superoperator
from .tidying import exact_arithmetic
from .xi import Floats, excitation_of_xi, xi_of, xi_of_bias

if TYPE_CHECKING:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import Target
    from qutip import Qobj

_UNIT_T1 = float("1")  # an object of its own, which tells the default from a 1.0 that was given
_PREFIXES = {-3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T"}


class Register(Frozen, Tabular):
    """Qubits in order. Qubit 0 is the first tensor factor and the most significant bit.

    Parameters
    ----------
    qubits
        Each is a `Qubit`, a `Group` or a `Qudit`. Reset qubits may stand anywhere.
        Their gaps are all default or all in joules.
    hamiltonian
        What remains in the frame that rotates with each qubit's own gap (couplings, detunings),
        in rad per unit of time. Exchange between unequal gaps needs their difference here, as a
        detuning. It acts whenever time passes. A quantity in a unit of frequency or energy is
        converted to rad/s.
    c_ops
        Collapse operators on the whole register, besides those of the qubits' baths.

    Notes
    -----
    Both take every form that `qutip.mesolve` does: lists with functions or strings as coefficients,
    `QobjEvo` and superoperators. The time t counts from the start of a run.
    """

    qubits: tuple[Member, ...]
    _couplings: Couplings
    _census: Census

    def __init__(
        self,
        qubits: Iterable[Member],
        *,
        hamiltonian: Any = None,
        c_ops: Any = (),
    ) -> None:
        members = tuple(checks.items("qubits", qubits, "Qubit", most=capacity.MAX_REGISTER))
        joules, names = [], []
        for k, member in enumerate(members):
            if not isinstance(member, Member):
                raise TypeError(
                    f"qubits[{k}] must be a Qubit, got {checks.show(member)} (or else a Group or a "
                    "Qudit)"
                )
            joules.append(is_in_joules(qubit_of(member)))
            if member.name is not None:
                names.append(member.name)
        n = checks.integer("the number of qubits", len(members), least=1)
        if any(joules) and not all(joules):
            raise ValueError(
                f"qubits must have their gaps all in joules or all default, got qubit "
                f"{joules.index(True)} in joules and qubit {joules.index(False)} in kT: give "
                "every qubit a gap or a frequency, or none"
            )
        if len(set(names)) < len(names):
            twice = next(name for name, count in Counter(names).items() if count > 1)
            raise ValueError(f"qubits must have distinct names, got {twice!r} twice")
        census, couplings = take_census(members), UNCOUPLED
        if hamiltonian is not None or type(c_ops) is not tuple or c_ops or not census.plain:
            if has_groups(members) and not (hamiltonian is None and c_ops in (None, (), [])):
                require("couplings", kinds_of_members(members), "a register with couplings")
            couplings = read_couplings(hamiltonian, c_ops, n if census.plain else census.dims)
            if units.is_convertible(hamiltonian, units.HAMILTONIAN) or units.is_convertible(
                c_ops, units.COLLAPSE
            ):
                members = tuple(map(timed_in_seconds, members))
            warn(*repeated(members, couplings.c_ops))
        assign(self, qubits=members, _couplings=couplings, _census=census)
        warn(*plausibility.of_resets(members))

    @classmethod
    def uniform(
        cls,
        n: int,
        bias: float,
        *,
        resets: int = 2,
        t1: float | Sequence[float] = math.inf,
        t1_reset: float | Sequence[float] = _UNIT_T1,
    ) -> Self:
        """n qubits of one bias, of which the last `resets` are the reset qubits.

        `t1` is the computation qubits' relaxation time and `t1_reset` the reset qubits'. A `t1`
        below 1 gets a warning unless `t1_reset` is given too. Either may be a list, with a time
        for each of those qubits; a `t1` with n times stands for both.
        """
        n = checks.integer("n", n, least=1, most=capacity.MAX_REGISTER)
        resets = checks.integer("resets", resets, most=n)
        bias = checks.bias("bias", bias)
        times = checks.items("t1", t1, "times") if _is_list(t1) else None
        t1 = t1 if times is None else times
        if times is not None and len(times) == n and resets:
            if t1_reset is not _UNIT_T1:
                raise ValueError(
                    f"t1_reset must be left out if t1 has all {n} times, got {t1_reset}"
                )
            t1, t1_reset = times[: n - resets], times[n - resets :]
        qubits = _alike(bias, "t1", t1, n - resets) + _alike(bias, "t1_reset", t1_reset, resets)
        doubts = plausibility.of_resets(
            qubits, factor=1 if t1_reset is _UNIT_T1 else plausibility.FAR_SLOWER
        )
        if doubts and not plausibility.of_resets(qubits):  # else the constructor warns
            warn(*doubts)
        return cls(qubits)

    @classmethod
    def from_backend(
        cls,
        backend: BackendV2 | Target,
        qubits: Sequence[int],
        *,
        temperature: float | Sequence[float] | None = None,
        excitation: float | Sequence[float] | None = None,
        resets: int = 2,
        overrides: Overrides | None = None,
    ) -> Self:
        """Qubits with the frequency, T1 and T2 of a Qiskit backend's calibration.

        Times are in seconds and gaps in joules. The backend's qubit 5 is named `"q5"`.

        Parameters
        ----------
        backend
            A Qiskit `BackendV2`, or its `Target`.
        qubits
            The backend's indices, in the order that the register is to have.
        temperature
            In kelvin, one for all or one for each of `qubits`. No calibration gives it.
        excitation
            The qubits' P(1) in equilibrium, in place of `temperature`. It needs no frequencies,
            and where the calibration lacks one, energies are in kT.
        resets
            How many of `qubits`, from the end, are reset qubits.
        overrides
            Figures to use in place of the calibration's, by the backend's index:
            `{5: {"frequency": 4.9e9, "t1": 1e-4, "t2": None}}`, in hertz and seconds. A `t2` of
            None means 2·T1. A missing figure, or T2 > 2·T1, is refused unless it is mended here.
        """
        return cls(calibrated_qubits(backend, qubits, temperature, excitation, resets, overrides))

    @classmethod
    def thermal(
        cls,
        members: Iterable[Member],
        coupling: Any,
        *,
        spectrum: str | Callable[[float], float] = "ohmic",
    ) -> Self:
        """Strongly coupled members, whose baths act between the eigenstates (Davies' equation).

        Each eigenstate takes the label of a bare level, as in `dressed`. Gates, biases and states
        refer to those labels, in the frame that rotates with the whole Hamiltonian H. The energy
        is ⟨H⟩, and a run starts in the baths' steady state. Splittings that are not far above the
        rates get a warning.

        Parameters
        ----------
        members
            Each is a `Qubit` or a `Qudit` with a frequency. Its bath has its own temperature, and
            would give it its T1, in seconds, if there were no coupling.
        coupling
            What H has besides the members' own energies: a constant operator on all of them, in
            the laboratory frame and in rad/s.
        spectrum
            How a bath's strength depends on the frequency, without the Bose factor: `"ohmic"`,
            `"flat"` or a function of one frequency in hertz. Its scale plays no part.
        """
        from scipy import sparse

        bare, spectral = cls(checks.items("members", members, "Qubit")), as_spectrum(spectrum)
        bare = modified(bare, qubits=tuple(map(timed_in_seconds, bare.qubits)))
        require("couplings", kinds_of(bare), "Register.thermal")
        if (size := bare._census.size) > MOST_LEVELS:
            raise ValueError(
                f"members must have at most {MOST_LEVELS:,} levels together, got {size:,}: use "
                "fewer members or levels"
            )
        if coupling is None or (type(coupling) in (int, float) and coupling == 0):
            coupling = sparse.csr_matrix((size, size))
        matrix = as_operator("coupling", coupling, space_of(bare), units.HAMILTONIAN)
        with blas_threads(size):
            own = thermal_couplings(bare.qubits, nearest_hermitian("coupling", matrix), spectral)
            assert own.thermal
            warn(*doubts_of_levels(own.thermal))
        return modified(bare, _couplings=own)

    @property
    def hamiltonian(self) -> Any:
        """The Hamiltonian in the rotating frame, if there is one: a `Qobj` or a `QobjEvo`."""
        return hamiltonian_of(self._couplings)

    @property
    def c_ops(self) -> tuple[Qobj, ...]:
        """The extra collapse operators. A dressed or thermal register's include its baths."""
        return c_ops_of(self._couplings)

    def thermal_state(self) -> Qobj:
        """The density matrix with every qubit in equilibrium with its own bath.

        For `Register.thermal` it is the baths' steady state: at one temperature, the Gibbs state.
        """
        return qobj_of(self.qubits, thermal_state_of(self))

    def collapse_operators(self) -> list[Qobj]:
        """Every collapse operator: each qubit's in turn, then `c_ops`.

        A qubit has √((1+ε)/2T1)·|0⟩⟨1|, √((1−ε)/2T1)·|1⟩⟨0| and √((1/T2 − 1/2T1)/2)·σz.
        A qudit has the first two for each of its frequencies, summed over the transitions of that
        frequency. Those of rate 0 are left out. Each bath of `Register.thermal` has two for each
        frequency between the eigenstates.
        """
        require("operators", kinds_of(self), "a collapse operator or a Liouvillian")
        own = [jump.on(self.qubits, k) for k, jump in own_jumps(self)]
        return [*(to_qobj(jump, dims_of(self.qubits)) for jump in own), *self.c_ops]

    def liouvillian(self) -> Any:
        """The generator L of a wait, so that `Wait(t)` is the superoperator exp(L·t).

        It holds the Hamiltonian and all `collapse_operators`. It is a `Qobj`, or a `QobjEvo` if
        any of them depends on time.
        """
        import qutip

        if thermal := self._couplings.thermal:
            return to_superoperator(thermal.dissipator.matrix, self._census.dims)
        own, c_ops = self._couplings, self.collapse_operators()
        for term in filter(None, (own.varying_hamiltonian, *own.varying_c_ops)):
            term.solvable()
        capacity.require_memory(
            100 * (len(c_ops) + 2) * self._census.size**2, "a Liouvillian", "use fewer qubits"
        )
        with exact_arithmetic():
            nothing = qutip.qzero(list(self._census.dims), dtype="CSR")
            total, drive = qutip.spre(nothing), self.hamiltonian
            terms = [] if drive is None else [drive if drive.issuper else qutip.liouvillian(drive)]
            terms += [c if c.issuper else qutip.lindblad_dissipator(c) for c in c_ops]
            on_members = partial(_with_dims, dims=total.dims)  # a QobjEvo's own may be flat
            return sum((t if is_qobj(t) else t.linear_map(on_members) for t in terms), total)

    def dressed(self) -> Register:
        """The same register in the eigenbasis of its Hamiltonian, with its baths as rates.

        Each eigenstate takes the label of one bare level, for the largest total overlap. Gates,
        biases and the thermal start then refer to those labels. The baths become jumps between
        eigenstates, at the rates |⟨i|L|j⟩|², and are the new register's `c_ops`. This is the
        secular approximation, and splittings that are not far above the rates get a warning.
        """
        own = self._couplings
        require("dressed", kinds_of(self))
        if own.is_dressed or not own.hamiltonian_moves:
            return self
        jumps = [jump.on(self.qubits, k) for k, jump in own_jumps(self)]
        couplings = dress(own.hamiltonian, [*jumps, *own.c_ops], own_imbalance(self), own.source)
        return with_couplings(self, couplings)

    def replace(self, k: int | str, **changes: Any) -> Register:
        """The same register with some figures of member k changed, as in `replace(0, t1=5.0)`.

        The figures are the arguments of `Qubit` and `Qubit.thermal`, and a group's `count`. A new
        `frequency` keeps the temperature, and a new `bias` or `temperature` keeps the frequency.
        """
        if self._couplings.is_dressed:
            raise ValueError("replace needs a register that is not dressed: replace, then dress")
        members, k = list(self.qubits), self._place(k)
        members[k] = changed(members[k], changes)
        register = register_of(Register(members).qubits, self._couplings)
        if thermal := register._couplings.thermal:
            warn(*doubts_of_levels(thermal))
        return register

    def product_state(self, biases: Sequence[float] | Mapping[int | str, float]) -> Qobj:
        """Uncorrelated members with these biases, from −1 to 1, as a `state` for `simulate`.

        Give one bias for each member; or a mapping from indices or names, and the others are
        thermal. A group's factor has one level for each number of excited qubits.
        """
        if not isinstance(biases, Mapping):
            biases = dict(enumerate(checks.items("biases", biases, "biases")))
            checks.integer("the number of biases", len(biases), least=len(self), most=len(self))
        given = {
            self._place(k): checks.real(f"biases[{k!r}]", bias, least=-1.0, most=1.0)
            for k, bias in biases.items()
        }
        xis = [member.xi for member in self.qubits]
        for k, bias in given.items():
            xis[k] = math.copysign(xi_of_bias(abs(bias)), bias)
        return product_qobj(self.qubits, xis, "a product state")

    def _place(self, k: int | str) -> int:
        if isinstance(k, str):
            if k not in (labels := labels_of(self)):
                raise KeyError(f"k must be an index or one of the names {labels}, got {k!r}")
            return labels.index(k)
        k = checks.integer("k", k, least=-sys.maxsize)
        if not -len(self) <= k < len(self):
            raise IndexError(f"k must be within the {len(self)} members, got {k}")
        return k % len(self)

    def __getitem__(self, k: int | str) -> Member:
        """A member, by its index or its name."""
        return self.qubits[self._place(k)]

    def __len__(self) -> int:
        return len(self.qubits)

    def __repr__(self) -> str:
        if thermal := self._couplings.thermal:
            spectrum = thermal.spectrum.name
            return f"Register.thermal({list(self.qubits)}, coupling=..., spectrum={spectrum!r})"
        drive, baths = self._extras()
        extras = ", hamiltonian=..." * drive + ", c_ops=..." * bool(baths)
        return f"Register({list(self.qubits)}{extras}){'.dressed()' * self._couplings.is_dressed}"

    def _extras(self) -> tuple[bool, int]:
        """Whether there is a Hamiltonian, and how many extra dissipators."""
        own = self._couplings
        drive = own.hamiltonian is not None or own.varying_hamiltonian is not None
        count = len(own.c_ops) + len(own.supers) + len(own.varying_c_ops)
        return drive, 0 if own.is_dressed else count

    def _table(self) -> Table:
        unit = f" ({time_unit(self)})" if time_unit(self) else ""
        header = ["qubit", "role", "bias", "P(1)", f"T1{unit}", f"T2{unit}"]
        header.append(f"gap ({energy_unit(self)})")
        rows = [
            [label + kind_of(q), "reset" if q.reset else "computation"]
            + [number(value) for value in (q.bias, q.excitation, q.t1, q.t2, q.gap)]
            for label, q in zip(labels_of(self), self.qubits, strict=True)
        ]
        if energy_unit(self) == "J":
            header += ["frequency", "temperature"]
            for row, q in zip(rows, self.qubits, strict=True):
                row += [_with_prefix(q.frequency, "Hz"), _with_prefix(q.temperature, "K")]
        drive, baths = self._extras()
        footer = ["with a Hamiltonian"] * drive
        footer += [f"extra collapse operators: {baths}"] * bool(baths)
        footer += ["dressed: levels are its eigenstates"] * self._couplings.is_dressed
        if thermal := self._couplings.thermal:
            footer.append(f"baths between the eigenstates, spectrum {thermal.spectrum.name}")
        return Table(f"Register, n = {len(self)}", header, rows, footer)

    def _key(self) -> tuple[Any, ...]:
        return self.qubits, self._couplings.key


def _is_list(value: object) -> bool:
    return not isinstance(value, (float, int, str)) and np.iterable(value)


def _alike(bias: float, name: str, times: Any, count: int) -> list[Qubit]:
    """Qubits from the argument `t1` or `t1_reset` of `Register.uniform`."""
    if not _is_list(times):
        return [_qubit(bias, name, times)] * count
    if len(times := checks.items(name, times, "times")) != count:
        raise ValueError(f"{name} must be one time or a list of {count}, got {len(times)} times")
    return [_qubit(bias, name, time) for time in times]


def _qubit(bias: float, name: str, time: Any) -> Qubit:
    checks.lifetime(name, time)  # so that an error names this argument
    return Qubit(bias, t1=time, reset=name == "t1_reset")


def couplings_of(register: Register) -> Couplings:
    """Its Hamiltonian and extra collapse operators."""
    return register._couplings


def with_couplings(register: Register, couplings: Couplings) -> Register:
    """The same qubits under other couplings."""
    return modified(register, _couplings=couplings)


def subregister(register: Register, qubits: Iterable[int]) -> Register:
    """Some of its qubits, with their baths alone."""
    return register_of(register.qubits[k] for k in qubits)


def register_of(qubits: Iterable[Member], couplings: Couplings = UNCOUPLED) -> Register:
    """From members and couplings that are known to be valid. Thermal baths follow the members."""
    members = tuple(qubits)
    if couplings.thermal and couplings.thermal.members != members:
        couplings = Couplings(thermal=couplings.thermal.rebuilt(members), dims=couplings.dims)
    return unchecked(Register, qubits=members, _couplings=couplings, _census=take_census(members))


def thermal_couplings(members: Sequence[Member], coupling: Matrix, spectrum: Spectrum) -> Couplings:
    """Those of `Register.thermal`, from a coupling that is known to be valid."""
    dims = None if are_qubits(members) else dims_of(members)
    return Couplings(thermal=ThermalBaths(members, coupling, spectrum), dims=dims)


def thermal_baths(register: Register) -> ThermalBaths | None:
    """Its baths, if they act between the eigenstates."""
    return register._couplings.thermal


def census_of(register: Register) -> Census:
    """The sizes, roles and baths of its members."""
    return register._census


def per_qubit(register: Register, attribute: str) -> Floats:
    """One attribute of every qubit."""
    return np.array([getattr(qubit, attribute) for qubit in register.qubits], dtype=float)


def heights_of(register: Register) -> Floats:
    """Each member's highest energy over its gap: 1 for a qubit, and N for a group of N."""
    return np.array(list(map(height_of, register.qubits)))


def is_plain(register: Register) -> bool:
    """Whether it has no groups and no qudits."""
    return register._census.plain


def space_of(register: Register) -> Space:
    """Its number of qubits; or, with groups or qudits, its dims."""
    return len(register) if is_plain(register) else dims_of(register.qubits)


def kinds_of(register: Register) -> Found:
    """What it has beyond uncoupled qubits, as `compatibility.require` takes that."""
    found = {} if register._couplings is UNCOUPLED else kinds_of_couplings(register._couplings)
    return found if register._census.plain else kinds_of_members(register.qubits) | found


def kind_of(member: Member) -> str:
    """What a table or a legend adds to the label of a group or a qudit."""
    if isinstance(member, Qubit):
        return ""
    return (
        f" (group of {member.count})" if isinstance(member, Group) else f" ({member.levels} levels)"
    )


def resets_of(register: Register) -> tuple[int, ...]:
    """Where its reset qubits stand."""
    return register._census.resets


def energy_unit(register: Register) -> str:
    """Joules, as "J", or "kT" for default gaps."""
    return "J" if is_in_joules(qubit_of(register.qubits[0])) else "kT"


def time_unit(register: Register) -> str:
    """Seconds, as "s", if any time is known to be in them, since all share one unit; else ""."""
    return "s" if any(is_in_seconds(qubit_of(q)) for q in register.qubits) else ""


def labels_of(register: Register) -> list[str]:
    """Each qubit's name, or q0, q1, … where it has none. All differ."""
    names = {qubit.name for qubit in register.qubits}
    labels = []
    for k, qubit in enumerate(register.qubits):
        label = qubit.name or f"q{k}"
        while qubit.name is None and label in names:
            label += "'"
        labels.append(label)
    return labels


def index_of(register: Register, target: int | str | None, name: str = "target") -> int:
    """The index of a target given by index or name; by default the first computation qubit."""
    if target is None:
        for k, member in enumerate(register.qubits):
            if not member.reset:
                return k
        return 0
    if not isinstance(target, str):
        return checks.integer(name, target, most=len(register) - 1)
    labels = labels_of(register)
    return labels.index(checks.choice(name, target, labels))


def hierarchy_of(register: Register, target: int) -> tuple[int, ...]:
    """The target, the other computation qubits in order, then the reset qubits."""
    return _ranked(len(register.qubits), register._census.resets, target)


@lru_cache(maxsize=64)
def _ranked(n: int, resets: tuple[int, ...], target: int) -> tuple[int, ...]:
    last = set(resets)
    return tuple(sorted(range(n), key=lambda k: (k != target, k in last)))


def thermal_state_of(register: Register) -> State:
    """Every qubit in equilibrium with its own bath, or the steady state of thermal baths."""
    if thermal := thermal_baths(register):
        return thermal.steady_state
    if not is_plain(register):
        return State(thermal_levels(register.qubits).populations)
    capacity.require_levels(len(register), "a thermal state")
    factors = [np.array([1 - p, p]) for p in excitation_of_xi(per_qubit(register, "xi"))]
    return State(product(factors))


def thermal_levels_of(register: Register) -> State:
    """The same, with the digits of a small bias wherever those are known."""
    thermal = thermal_baths(register)
    return thermal.steady_state if thermal else thermal_levels(register.qubits)


def resting_xi(register: Register) -> Floats:
    """Each member's ξ in the thermal state, from its two lowest levels."""
    if not (thermal := thermal_baths(register)):
        return per_qubit(register, "xi")
    own = np.array([p[:2] for p in marginals(register.qubits, thermal.steady_state.populations)])
    return xi_of((own[:, 0] - own[:, 1]) / own.sum(axis=1), own[:, 1] / own.sum(axis=1))


def bath_xi(register: Register) -> Floats:
    """Each member's ξ in equilibrium at the temperature of its own bath."""
    thermal = thermal_baths(register)
    return thermal.bath_xi.copy() if thermal else per_qubit(register, "xi")


def bath_bias(register: Register) -> Floats:
    """The same as a bias."""
    return np.tanh(bath_xi(register)) if thermal_baths(register) else per_qubit(register, "bias")


def bathed(register: Register) -> list[tuple[int, Member]]:
    """The members whose own baths act on the bare levels, with their places."""
    return [] if register._couplings.replace_baths else list(enumerate(register.qubits))


def own_jumps(register: Register) -> list[tuple[int, Jump]]:
    """The jumps of those baths, each with its member's place."""
    warn(*(doubt for _, member in bathed(register) for doubt in unresolved(member)))
    return [(k, jump) for k, member in bathed(register) for jump in jumps_of(member)]


def _with_dims(superoperator: Qobj, dims: list[Any]) -> Qobj:
    return type(superoperator)(superoperator.data, dims=dims, superrep="super")


def own_imbalance(register: Register) -> Floats:
    """The diagonal of Σ [C, C†] over `own_jumps`: what they add to the identity."""
    if register._couplings.replace_baths:
        return np.zeros(register._census.size)
    return sums(map(imbalance_of, register.qubits))


def has_rates(register: Register) -> bool:
    """Whether its couplings move populations, and by a rate equation.

    That of thermal baths is what plans follow, even where it leaves out coherences.
    """
    own = register._couplings
    return own.baths_move and bool(own.thermal or own.keep_diagonal)


def _with_prefix(value: float | None, unit: str) -> str:
    """A figure for a table, such as 50 mK; a dash where there is none."""
    if value is None:
        return "-"
    power = math.floor(math.log10(value) / 3) if 0 < value < math.inf else 0
    power = power if power in _PREFIXES else 0
    return f"{number(value / 1000.0**power)} {_PREFIXES[power]}{unit}"
