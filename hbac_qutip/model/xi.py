"""Conversions between bias ε, excitation P(1) and ξ = artanh ε that keep their digits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@np.errstate(divide="ignore")
def xi_of_bias(bias: ArrayLike) -> Floats:
    """ξ = artanh ε; infinite at ε = 1."""
    return np.arctanh(np.asarray(bias, dtype=float))


FAINTEST = 1e-12  # a polarization of which populations that are not centred hold four digits


def excitation_of_xi(xi: ArrayLike) -> Floats:
    """P(1) = 1 / (1 + exp 2ξ)."""
    xi = np.asarray(xi, dtype=float)
    with np.errstate(under="ignore"):
        ratio = np.exp(-2 * np.abs(xi))
        return np.where(xi < 0, 1.0, ratio) / (1 + ratio)


def xi_of(bias: ArrayLike, excitation: ArrayLike) -> Floats:
    """ξ from whichever of ε and P(1) holds more digits. Rounding past purity counts as pure."""
    cold = np.asarray(bias) >= 0.5
    with np.errstate(divide="ignore"):
        xi = np.asarray(np.arctanh(np.clip(bias, -1.0, 0.5)))
        p = np.maximum(np.asarray(excitation)[cold], 0.0)
        xi[cold] = (np.log1p(-p) - np.log(p)) / 2
    return xi
