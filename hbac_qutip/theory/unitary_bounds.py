"""The most bias that a unitary can give one qubit."""

import numpy as np

from ..model import checks
from ..model.state import State
from ..model.xi import Floats, xi_of_bias
from .pairs import Pairs, complementary_pairs
from .source import Source, read_source, spectrum

MAX_SATELLITES = 10**7


def sort_bound(source: Source) -> float:
    """Sørensen's bound: the most bias that any unitary can give one qubit.

    It is the sum of the larger half of the state's eigenvalues less the sum of the smaller half,
    and so the same for every qubit.

    Parameters
    ----------
    source
        A sequence of biases, a `Register` (its thermal state) or a density matrix. The entries of
        a matrix resolve a bias only to about 1e-16; biases keep their relative precision.
    """
    content, _ = read_source(source)
    if isinstance(content, State):
        return bound_of_spectrum(spectrum(content))
    # In a product state the larger members of the complementary pairs are the larger half.
    return complementary_pairs(content, 0, "sort_bound, unlike star_bound,").best_bias()


def bound_of_spectrum(eigenvalues: Floats) -> float:
    """`sort_bound` from the eigenvalues in rising order."""
    smaller, larger = np.split(eigenvalues, 2)
    return Pairs(larger, smaller, larger - smaller).best_bias()


def star_bound(centre: float, satellites: float, count: int) -> float:
    """`sort_bound` for one central qubit and many equal satellites, from count + 1 terms.

    With c the centre's bias and B(k) the binomial probability that k satellites are excited, it
    is ½·Σ_k |(1 + c)·B(k) − (1 − c)·B(count − k)|.

    Parameters
    ----------
    centre
        The bias of the central qubit.
    satellites
        The bias of each satellite.
    count
        The number of satellites, at most 10⁷.
    """
    from scipy.stats import binom

    centre, satellites = checks.bias("centre", centre), checks.bias("satellites", satellites)
    count = checks.integer("count", count, most=MAX_SATELLITES)
    if count == 0:
        return centre
    if max(centre, satellites) == 1:
        return 1.0
    excited = np.arange(count + 1)
    weights = binom.pmf(excited, count, (1 - satellites) / 2)
    xi = xi_of_bias(centre) + (count - 2 * excited) * xi_of_bias(satellites)
    zero, one = (1 + centre) / 2 * weights, (1 - centre) / 2 * weights[::-1]
    return Pairs.from_ratio(zero, one, xi).best_bias()
