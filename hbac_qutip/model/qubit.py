"""One qubit and its bath."""

import math
from typing import Self

from . import checks
from .frozen import Frozen
from .xi import excitation_of_xi, xi_of_bias

PLANCK = 6.62607015e-34  # J·s, exact in the SI
BOLTZMANN = 1.380649e-23  # J/K, exact in the SI


class Qubit(Frozen):
    """A qubit in contact with its own bath.

    Parameters
    ----------
    bias
        The bath's bias ε = P(0) − P(1), from 0 to 1.
    t1
        The bias relaxes to ε as exp(−t/T1). Any unit of time will do, used throughout.
    t2
        A coherence decays as exp(−t/T2). At most 2·T1, which is the default.
    reset
        Whether protocols use it to carry entropy to the bath.
    gap
        The energy gap in joules. By default it is 2·artanh(bias), in kT of one common bath.
    name
        A label for tables and plots, by which the qubit can also be chosen as a target.

    Attributes
    ----------
    xi : float
        ξ = artanh ε = gap / 2kT, which keeps its digits where the bias rounds to 1.
    """

    bias: float
    xi: float
    t1: float
    t2: float
    reset: bool
    gap: float
    name: str | None
    _joules: bool

    def __init__(
        self,
        bias: float,
        *,
        t1: float = math.inf,
        t2: float | None = None,
        reset: bool = False,
        gap: float | None = None,
        name: str | None = None,
    ) -> None:
        if name is not None and not checks.instance("name", name, str):
            raise ValueError("name must not be empty, got ''")
        of = _of(name)
        bias = checks.bias(f"bias{of}", bias)
        t1 = checks.lifetime(f"t1{of}", t1)
        t2 = 2 * t1 if t2 is None else checks.lifetime(f"t2{of}", t2)
        if t2 > 2 * t1:
            raise ValueError(f"t2{of} must be at most 2*t1 = {2 * t1!r}, got {t2!r}")
        xi = float(xi_of_bias(bias))
        self._set(
            bias=bias,
            xi=xi,
            t1=t1,
            t2=t2,
            reset=checks.flag(f"reset{of}", reset),
            gap=2 * xi if gap is None else checks.real(f"gap{of}", gap),
            name=None if name is None else str(name),
            _joules=gap is not None,
        )

    @classmethod
    def thermal(
        cls,
        frequency: float,
        temperature: float,
        *,
        t1: float = math.inf,
        t2: float | None = None,
        reset: bool = False,
        name: str | None = None,
    ) -> Self:
        """A qubit of gap h·f in a bath at temperature T, so that ξ = h·f / 2kT.

        Parameters
        ----------
        frequency
            In hertz, never rad/s.
        temperature
            In kelvin.
        t1, t2, reset, name
            As for `Qubit`.
        """
        gap = PLANCK * checks.real(f"frequency{_of(name)}", frequency, above=True)
        kelvin = checks.real(f"temperature{_of(name)}", temperature, finite=False)
        xi = gap / (2 * BOLTZMANN) / kelvin if kelvin else math.inf
        qubit = cls(math.tanh(xi), t1=t1, t2=t2, reset=reset, gap=gap, name=name)
        qubit._set(xi=xi)
        return qubit

    @property
    def excitation(self) -> float:
        """P(1) in equilibrium with the bath."""
        return float(excitation_of_xi(self.xi))

    def __repr__(self) -> str:
        defaults = {"t1": math.inf, "t2": 2 * self.t1, "reset": False, "name": None}
        options = "".join(
            f", {key}={getattr(self, key)!r}"
            for key, default in defaults.items()
            if getattr(self, key) != default
        )
        if self.xi != xi_of_bias(self.bias):  # the bias alone would not give this qubit back
            kelvin = self.gap / (2 * BOLTZMANN * self.xi)
            return f"Qubit.thermal({self.gap / PLANCK:.15g}, {kelvin:.15g}{options})"
        return f"Qubit({self.bias!r}{options}{f', gap={self.gap!r}' if self._joules else ''})"


def _of(name: object) -> str:
    return "" if name is None else f" of qubit {name!r}"
