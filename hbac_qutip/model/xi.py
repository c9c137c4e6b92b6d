"""Conversions between bias ε, excitation P(1) and ξ = artanh ε that keep their digits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def xi_of_bias(bias: ArrayLike) -> Floats:
    """ξ = artanh ε; infinite at ε = 1."""
    with np.errstate(divide="ignore"):
        return np.arctanh(np.asarray(bias, dtype=float))


def excitation_of_xi(xi: ArrayLike) -> Floats:
    """P(1) = 1 / (1 + exp 2ξ)."""
    xi = np.asarray(xi, dtype=float)
    with np.errstate(under="ignore"):
        ratio = np.exp(-2 * np.abs(xi))
        return np.where(xi < 0, 1.0, ratio) / (1 + ratio)


def xi_of(bias: ArrayLike, excitation: ArrayLike) -> Floats:
    """ξ from whichever of ε and P(1) holds more digits. Rounding past purity counts as pure."""
    bias, excitation = np.clip(bias, -1.0, 1.0), np.clip(excitation, 0.0, 1.0)
    with np.errstate(divide="ignore"):
        return np.where(
            bias < 0.5, np.arctanh(bias), (np.log1p(-excitation) - np.log(excitation)) / 2
        )
