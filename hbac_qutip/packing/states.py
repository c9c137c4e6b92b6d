"""Baths and populations as the kernels take them."""

from collections.abc import Sequence

import numpy as np

from ..kernels.channels import RATE_COLUMNS
from ..kernels.populations import SMALL_BIAS, Populations, take_marginals, thermalise
from ..model.levels import Members, dims_of, size_of, thermal_levels, weights_of
from ..model.members import height_of, qubit_of
from ..model.register import Register, couplings_of, is_plain
from ..model.state import State
from ..model.xi import Floats
from .calls import threads_for
from .ladder_baths import pack_ladders


def pack_baths(register: Register, order: Sequence[int] | None = None) -> Floats:
    """The kernels' `baths`, for the qubits in `order`."""
    members = ordered(register, order)
    return np.array([(q.t1, q.t2, qubit_of(q).excitation, q.bias) for q in members])


def pack_populations(
    register: Register,
    state: State | None,
    order: Sequence[int] | None = None,
    *,
    centre: bool = True,
) -> Populations:
    """The populations of a state, by default the thermal one, with the qubits in `order`.

    Without `centre` they are stored whole even at low bias, unless the state knows its excess.
    """
    members, n, warm = ordered(register, order), len(register), is_warm(register)
    size, ladders = size_of(members), None if is_plain(register) else pack_ladders(members)
    packed = Populations(np.zeros(size), np.zeros(1), np.zeros(n), np.empty(size // 2), ladders)
    if state is None and ladders is not None:
        state = thermal_levels(register.qubits)
    with threads_for(size) as threads:
        if state is None:  # reset every qubit, from the maximally mixed or the ground state
            packed.offset[0], packed.values[0] = (1 / size, 0.0) if warm else (0.0, 1.0)
            thermalise(packed, pack_baths(register, order), np.empty((n, RATE_COLUMNS)), threads)
        else:
            values = state.populations
            if warm and state.excess is not None:
                packed.offset[0], values, centre = 1 / size, state.excess, False
            tensor = values.reshape(dims_of(register.qubits)).transpose(order or range(n))
            packed.values.reshape(tensor.shape)[:] = tensor
            take_marginals(packed, threads)
            if centre and warm and np.abs(1 - 2 * packed.ones).max() <= SMALL_BIAS:
                packed.offset[0] = 1 / size
                packed.values[:] -= packed.values.mean() * weights_of(members)
                take_marginals(packed, threads)
    return packed


def ordered(register: Register, order: Sequence[int] | None) -> Members:
    """Its members in `order`."""
    return register.qubits if order is None else [register.qubits[k] for k in order]


def offset_vector(state: Populations) -> Floats | float:
    """What its offset adds to each of the populations."""
    offset = float(state.offset[0])
    return offset if state.ladders is None else offset * len(state.values) * state.ladders.mixed


def is_warm(register: Register) -> bool:
    """Whether its baths keep every bias small, so that populations are best stored less 2⁻ⁿ."""
    coldest = max([q.bias * height_of(q) for q in register.qubits])
    return coldest <= SMALL_BIAS and couplings_of(register).are_warm
