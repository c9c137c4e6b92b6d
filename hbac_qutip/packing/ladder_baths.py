"""Groups and qudits as the kernels take them; see `kernels/ladders.py`."""

import numpy as np

from ..kernels.channels import DRIFT, EXCHANGE, RATE_COLUMNS, T1, fill_rates
from ..kernels.ladders import Ladders
from ..model.levels import Members, dims_of, log_levels, product, size_of, sums
from ..model.members import (
    Member,
    Qudit,
    binomials,
    energies_of,
    excess_of,
    height_of,
    mixed_of,
    thermal_of,
    transitions_of,
)
from ..model.steps import exchange_of
from ..model.xi import Floats, excitation_of_xi, xi_of_bias
from ..support import capacity
from .rate_equation import propagators


def pack_ladders(members: Members) -> Ladders:
    """For these members, in this order."""
    energies = list(map(energies_of, members))
    shares, log_counts = zip(*map(mixed_of, members), strict=True)
    is_qudit = np.array([isinstance(member, Qudit) for member in members])
    return Ladders(
        starts=np.cumsum([0, *dims_of(members)]),
        is_qudit=is_qudit,
        shifts=np.array(list(map(_shift, members))),
        energies=np.concatenate(energies),
        shares=np.concatenate(shares),
        rungs=np.zeros(sum(dims_of(members))),
        stored=np.zeros(len(members)),
        mixed=np.array(product(shares)),
        log_counts=np.array(sums(log_counts)),
        log_levels=log_levels(members),
        work=np.empty((2, size_of(members))),
    )


def _shift(member: Member) -> float:
    """Its energy in the maximally mixed state, less 1/2: exactly 0 for equal spacing."""
    uneven = len(set(getattr(member, "spacings", ()))) > 1
    return float(energies_of(member).mean() - 0.5) if uneven else 0.0


def ladder_table(members: Members, count: int) -> Floats:
    """Room for `count` sets of rates."""
    most = max(dims_of(members))
    size = 8 * count * sum(rungs**2 for rungs in dims_of(members))
    capacity.require_memory(size, f"{count:,} distinct waits", "use fewer of them")
    return np.zeros((count, len(members), RATE_COLUMNS + most * (most + 1)))


def fill_ladder_rates(
    rates: Floats, members: Members, baths: Floats, duration: float, reset: int, bias: float | None
) -> None:
    """As `fill_rates`. Resets go to `bias`, if that is given, and `baths` may change each T1."""
    fill_rates(rates, baths, duration, reset)
    for k, (member, row) in enumerate(zip(members, rates, strict=True)):
        if reset >> (len(members) - 1 - k) & 1:
            xi, height = member.xi if bias is None else float(xi_of_bias(bias)), height_of(member)
            populations, source = thermal_of(member, xi), excess_of(member, xi)
            matrix = np.repeat(populations, len(populations))
            row[DRIFT] = -2 * (_shift(member) + energies_of(member) @ source)
            row[EXCHANGE] = 0.0 if bias is None else exchange_of(height * member.xi, height * xi)
        elif decay := duration / baths[k, T1]:
            matrix, source = (_of_qudit if isinstance(member, Qudit) else _of_group)(member, decay)
        else:
            continue
        row[RATE_COLUMNS:][: len(source) + matrix.size] = np.append(source, matrix)


def _of_group(member: Member, decay: float) -> tuple[Floats, Floats]:
    """Of w excited qubits a binomial number stay so, and of the others a binomial number rise."""
    count, renewal, memory = len(energies_of(member)) - 1, -np.expm1(-decay), np.exp(-decay)
    up, down = renewal * excitation_of_xi([member.xi, -member.xi])
    staying, rising = binomials(count, memory + up, down), binomials(count, up, memory + down)
    columns = np.array([np.convolve(staying[w], rising[count - w]) for w in range(count + 1)])
    source = excess_of(member, float(xi_of_bias(renewal * member.bias)))
    return (columns / columns.sum(axis=1, keepdims=True)).T, source


def generator_of_member(member: Member) -> tuple[Floats, Floats]:
    """A qubit's or qudit's rates G[i, j] from j to i, and G on its mixed state with all digits."""
    down, up, net = transitions_of(member)
    generator = np.diag(down, 1) + np.diag(up, -1)
    return generator - np.diag(generator.sum(axis=0)), np.diff(net, prepend=0, append=0) / (
        len(net) + 1
    )


def _of_qudit(member: Member, decay: float) -> tuple[Floats, Floats]:
    generator, source = generator_of_member(member)
    rate = -generator.diagonal().min()
    jumps, count = generator / rate + np.eye(len(source)), min(rate * member.t1 * decay, 1e30)
    matrices, sources = propagators(jumps, source / rate, count, len(source))
    return matrices[-1], sources[-1]
