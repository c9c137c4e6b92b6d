"""The levels of a whole register, whose members may have any number of rungs."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ..support import capacity
from .members import (
    Group,
    Member,
    Qudit,
    coldness_of,
    energies_of,
    excess_of,
    height_of,
    mixed_of,
    qubit_of,
    rungs_of,
    thermal_of,
)
from .operators import Dims
from .state import State, as_state
from .xi import Floats

Members = Sequence[Member]

_LADDERS = repeat((Group, Qudit))
_MOST_SPELT_OUT = 2**22  # levels of a Qobj in which a group's qubits stand one by one


class Census(NamedTuple):
    """What every run asks of a register's members, worked out once."""

    dims: Dims
    size: int
    plain: bool  # whether all are qubits
    resets: tuple[int, ...]  # where the reset members stand
    coldest: float  # the largest bias, times that member's height
    baths: Floats  # for each member: T1, T2, and its qubit's P(1) and bias in equilibrium


def take_census(members: Members) -> Census:
    """The census of a register with these members."""
    n, plain = len(members), are_qubits(members)
    dims = (2,) * n if plain else dims_of(members)
    baths: list[float] = []
    resets, coldest, xi = [], 0.0, math.nan
    for k, member in enumerate(members):
        if member.xi != xi:
            xi, excitation = member.xi, qubit_of(member).excitation
        baths += member.t1, member.t2, excitation, member.bias
        coldest = max(coldest, member.bias if plain else member.bias * height_of(member))
        if member.reset:
            resets.append(k)
    size = 1 << n if plain else math.prod(dims)
    return Census(dims, size, plain, tuple(resets), coldest, np.array(baths).reshape(n, 4))


def dims_of(members: Members) -> Dims:
    """How many rungs each has."""
    return tuple(map(rungs_of, members))


def are_qubits(members: Members) -> bool:
    """Whether none is a group or a qudit."""
    return not any(map(isinstance, members, _LADDERS))


def has_groups(members: Members) -> bool:
    """Whether any is a group."""
    return any(map(isinstance, members, repeat(Group)))


def size_of(members: Members) -> int:
    """How many populations they have together."""
    return 1 << len(members) if are_qubits(members) else math.prod(dims_of(members))


def log_levels(members: Members) -> float:
    """The entropy of the maximally mixed state."""
    return sum(math.log(size) for size in spelt_out_dims(members))


def level_count(members: Members) -> float:
    """How many levels they have with their groups spelt out, or 1e150 if that is less."""
    return float(min(math.prod(spelt_out_dims(members)), 10**150))


def spelt_out_dims(members: Members) -> Dims:
    """As `dims_of`, with a 2 for each qubit of a group."""
    return tuple(
        d for m in members for d in ([2] * m.count if isinstance(m, Group) else [rungs_of(m)])
    )


def product(factors: Iterable[Floats]) -> Floats:
    """The joint values of independent members, flat."""
    return reduce(np.multiply.outer, factors).ravel()


def sums(terms: Iterable[Floats]) -> Floats:
    """For each level of the whole, the sum of its members' terms."""
    return reduce(np.add.outer, terms).ravel()


def weights_of(members: Members) -> Floats | float:
    """What an offset of 1 adds to each population: 1, but for the rungs of groups."""
    if not has_groups(members):
        return 1.0
    return product(mixed_of(member)[0] * rungs_of(member) for member in members)


def thermal_levels(members: Members) -> State:
    """The thermal populations, with their excess over those of the maximally mixed state."""
    capacity.require_size(size_of(members), "a thermal state")
    whole, excess, mixed = np.ones(1), np.zeros(1), np.ones(1)
    for member in members:
        own, lead = thermal_of(member), excess_of(member, member.xi)
        excess = product([excess, own]) + product([mixed, lead])
        whole, mixed = product([whole, own]), product([mixed, mixed_of(member)[0]])
    return State(whole, excess=excess)


def product_qobj(members: Members, xis: Iterable[float], what: str) -> Any:
    """Uncorrelated members at these ξ, of which a negative one is inverted; `what` names it."""
    capacity.require_size(size_of(members), what)
    pairs = zip(members, xis, strict=True)
    factors = (thermal_of(member, abs(xi))[:: -1 if xi < 0 else 1] for member, xi in pairs)
    return State(product(factors)).to_qobj(dims_of(members))


def marginals(members: Members, values: Floats) -> list[Floats]:
    """Each member's own populations."""
    dims = dims_of(members)
    return [values.reshape(math.prod(dims[:k]), d, -1).sum(axis=(0, 2)) for k, d in enumerate(dims)]


def coldness(members: Members, values: Floats, centred: bool = False) -> Floats:
    """`coldness_of` each member, as a row of biases and a row of P(1)."""
    pairs = zip(members, marginals(members, values), strict=True)
    return np.transpose([coldness_of(member, own, centred) for member, own in pairs])


def on_each_level(members: Members, k: int, values: Floats) -> Floats:
    """Member k's value for each of its rungs, on the levels of the whole."""
    return product(values if j == k else np.ones(d) for j, d in enumerate(dims_of(members)))


def level_energies(members: Members) -> Floats:
    """Row k is member k's share of its highest energy: for a qubit, 1 where it is excited."""
    return np.array([on_each_level(members, k, energies_of(m)) for k, m in enumerate(members)])


def rung_of_each_level(members: Members, what: str) -> np.ndarray:
    """For each level of the members spelt out, the rung that holds it."""
    if log_levels(members) > math.log(_MOST_SPELT_OUT) + 1e-9:
        raise ValueError(
            f"{what} must have at most {_MOST_SPELT_OUT:,} levels with its groups spelt out, got "
            f"2**{log_levels(members) / math.log(2):.4g}: use Result.populations(k), which has "
            "each member's populations"
        )
    rungs = np.zeros(1, dtype=np.int64)
    for member in members:
        own = np.arange(2**member.count if isinstance(member, Group) else rungs_of(member))
        own = np.bitwise_count(own) if isinstance(member, Group) else own
        rungs = np.add.outer(rungs * rungs_of(member), own).ravel()
    return rungs


def qobj_of(members: Members, state: State) -> Any:
    """A state as a `Qobj` with the members' dims. A group's qubits stand one by one."""
    if has_groups(members):
        rungs = rung_of_each_level(members, "a Qobj")
        state = State((state.populations / np.bincount(rungs))[rungs])
    return state.to_qobj(spelt_out_dims(members))


def state_on(members: Members, name: str, value: Any) -> State:
    """The argument `state`. With groups it is diagonal: on their rungs, or on all their qubits."""
    if not has_groups(members):
        return as_state(name, value, len(members) if are_qubits(members) else dims_of(members))
    if np.shape(value)[:1] == (size_of(members),):
        state, rungs = as_state(name, value, dims_of(members)), np.arange(size_of(members))
    else:
        rungs = rung_of_each_level(members, name)
        state = as_state(name, value, spelt_out_dims(members))
    totals = np.bincount(rungs, state.populations)
    alike = np.allclose((totals / np.bincount(rungs))[rungs], state.populations, 1e-10, 0)
    if state.matrix is not None or not alike:
        raise ValueError(
            f"{name} must be diagonal and treat the qubits of a group alike, got one that breaks "
            "that symmetry: list those qubits one by one in the register"
        )
    return State(totals.astype(float))
