"""Baths and populations as the kernels take them."""

from collections.abc import Sequence

import numpy as np

from ..kernels.channels import RATE_COLUMNS
from ..kernels.populations import SMALL_BIAS, Populations, take_marginals, thermalise
from ..model.levels import Members, thermal_levels, weights_of
from ..model.register import Register, census_of, couplings_of
from ..model.state import State
from ..model.xi import Floats
from .calls import launch
from .ladder_baths import pack_ladders


def pack_baths(register: Register, order: Sequence[int] | None = None) -> Floats:
    """The kernels' `baths`, for the qubits in `order`. It must be copied to be changed."""
    baths = census_of(register).baths
    return baths if order is None or sorted(order) == [*order] else baths.take(order, 0)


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
    census = census_of(register)
    n, size = len(census.dims), census.size
    warm = is_warm(register)
    ladders = None if census.plain else pack_ladders(ordered(register, order))
    packed = Populations(np.zeros(size), np.zeros(1), np.zeros(n), np.empty(size // 2), ladders)
    if state is None and ladders is None:
        baths = pack_baths(register, order)
        launch(thermalise, size, packed, baths, np.empty((n, RATE_COLUMNS)), warm)
        return packed
    state = thermal_levels(register.qubits) if state is None else state
    values = state.populations
    if warm and state.excess is not None:
        packed.offset[0], values, centre = 1 / size, state.excess, False
    tensor = values.reshape(census.dims).transpose(order or range(n))
    packed.values.reshape(tensor.shape)[:] = tensor
    launch(take_marginals, size, packed)
    if centre and warm and np.abs(1 - 2 * packed.ones).max() <= SMALL_BIAS:
        packed.offset[0] = 1 / size
        packed.values[:] -= packed.values.mean() * weights_of(ordered(register, order))
        launch(take_marginals, size, packed)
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
    return census_of(register).coldest <= SMALL_BIAS and couplings_of(register).are_warm
