"""What the conservation of entropy alone allows a closed register."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.measures import LN2
from ..model.state import State
from ..model.xi import Floats, excitation_of_xi
from .source import Source, read_source, spectrum

_LINEAR = 1e-9  # below this bias, a qubit's deficit is ε²/2 to rounding
_WHOLE = 1e-12  # bits; how closely the eigenvalues of a matrix give its entropy


def entropy_bound(source: Source) -> float:
    """The most bias that one qubit can get if only the register's entropy must be conserved.

    The other qubits end maximally mixed, so the bias ε solves ln 2 − H(ε) = n·ln 2 − S, where
    H(ε) is one qubit's entropy; it is 1 if the right side exceeds ln 2. At low bias it is √(Σε²).
    No unitary passes `sort_bound`, which is never larger.

    Parameters
    ----------
    source
        A sequence of biases, a `Register` (its thermal state) or a density matrix.
    """
    from scipy.optimize import brentq

    content, _ = read_source(source)
    if isinstance(content, State):
        deficit = _deficit(spectrum(content))
    elif content.max() < _LINEAR:
        return math.hypot(*content)  # the squares themselves may underflow
    else:
        deficit = math.fsum(_qubit_deficit(np.tanh(content)))
    if deficit >= LN2:
        return 1.0
    if deficit == 0:
        return 0.0
    # A qubit's deficit is at least ε²/2, which bounds the root.
    most = min(1.0, 2 * math.sqrt(deficit))
    return brentq(lambda bias: float(_qubit_deficit(bias)) - deficit, 0.0, most, xtol=1e-300)


def pure_qubit_bound(source: Source) -> int:
    """How many qubits the register's entropy allows to be made pure: ⌊n − S/ln 2⌋.

    This is a bound from entropy alone. No unitary makes a qubit exactly pure unless half of the
    state's eigenvalues are 0.

    Parameters
    ----------
    source
        A sequence of biases, a `Register` (its thermal state) or a density matrix. For a matrix,
        an entropy within 1e-12 of a whole number of bits counts as that number.
    """
    from scipy.special import entr

    content, _ = read_source(source)
    if isinstance(content, State):
        eigenvalues = spectrum(content)
        # An eigenvalue of 0 comes out as about ±1e-16, and thousands of those have an entropy.
        noise = 0.0 if content.matrix is None else 16 * np.finfo(float).eps * eigenvalues[-1]
        return content.n - math.ceil(entr(eigenvalues[eigenvalues > noise]).sum() / LN2 - _WHOLE)
    # A cold qubit counts as one less its entropy and a warm one as its deficit, so that neither
    # small quantity is rounded away against ln 2.
    cold = content > 1
    excitation = excitation_of_xi(content[cold])
    entropy = entr(excitation) - (1 - excitation) * np.log1p(-excitation)
    balance = math.fsum([*_qubit_deficit(np.tanh(content[~cold])), *-entropy])
    return int(cold.sum()) + math.floor(balance / LN2)


def _deficit(eigenvalues: Floats) -> float:
    """n·ln 2 − S = Σ p·ln(2ⁿp), as a sum of terms that are all positive."""
    return float(_divergence(len(eigenvalues) * np.maximum(eigenvalues, 0.0) - 1).mean())


def _qubit_deficit(bias: ArrayLike) -> Floats:
    """ln 2 − H(ε)."""
    bias = np.asarray(bias, dtype=float)
    return (_divergence(bias) + _divergence(-bias)) / 2


def _divergence(x: Floats) -> Floats:
    """(1 + x)·ln(1 + x) − x, which near 0 is the series Σ (−x)ᵏ / k(k − 1) from k = 2."""
    from scipy.special import xlog1py

    small = np.abs(x) < 0.1
    near = np.where(small, -x, 0.0)
    series = near**2 * np.polyval([1 / (k * (k - 1)) for k in range(17, 1, -1)], near)
    return np.where(small, series, xlog1py(1 + x, x) - x)
