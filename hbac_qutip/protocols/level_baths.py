"""The protocols whose bath acts on two chosen levels, and which need no reset qubit."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..model import checks
from ..model.permutation import Permutation
from ..model.steps import Gate, LevelBath
from ..model.xi import Floats, excitation_of_xi
from .base import Setting
from .cyclic import Cyclic, Settling
from .planner import Move


def _flip(qubit: int) -> Gate:
    return Gate(Permutation.from_swaps(1, [(0, 1)]), [qubit])


@dataclass(frozen=True, repr=False, kw_only=True)
class SRGamma(Settling):
    """Cooling by correlated relaxation, the Overhauser effect.

    Each cycle, for v = n−1 down to 0: flip the qubits below v, let a bath bring |0…0⟩ and |1…1⟩
    of v and those qubits to their thermal ratio, and flip back. Each flip is a one-qubit gate.
    The target's ideal limit is (2ⁿ − 1)·ξ.

    Parameters
    ----------
    duration
        How long each bath step takes; all qubits relax meanwhile.
    cycles, precision, target
        As for `Cascade`.
    """

    duration: float = 0.0

    def _moves(self, setting: Setting) -> list[Move]:
        moves: list[Move] = []
        for v in reversed(range(len(setting.register))):
            qubits = setting.hierarchy[v:]
            up = float(excitation_of_xi(setting.xi[v:].sum()))
            levels = (0, 2 ** len(qubits) - 1)
            bath = LevelBath(levels, qubits, down=1 - up, up=up, duration=self.duration)
            flips = [_flip(k) for k in qubits[1:]]
            moves += [*flips, bath, *flips]
        return moves

    def _limits(self, setting: Setting) -> tuple[Floats, tuple[str, ...]]:
        limits = setting.xi.copy()
        for v in reversed(range(len(limits))):
            limits[v] = setting.xi[v:].sum() + limits[v + 1 :].sum()
        return limits, ()


@dataclass(frozen=True, repr=False, kw_only=True)
class BetaSwap(Cyclic):
    """Each cycle: flip the target; a bath takes 1 → 0 surely and 0 → 1 with probability e^(−2ξ).

    P(1) falls by e^(−2ξ) each cycle, without end, so the ideal limit is the value after `cycles`
    from the thermal state. The other qubits have none.

    Parameters
    ----------
    cycles
        How many.
    duration
        How long each bath step takes; all qubits relax meanwhile.
    target
        An index or a name; by default the first computation qubit.
    """

    cycles: int = field()
    duration: float = 0.0

    def __post_init__(self) -> None:
        checks.integer("cycles", self.cycles, least=1)
        super().__post_init__()

    def _moves(self, setting: Setting) -> list[Move]:
        up = math.exp(-2 * setting.xi[0])
        bath = LevelBath((0, 1), [setting.target], down=1.0, up=up, duration=self.duration)
        return [_flip(setting.target), bath]

    def _limits(self, setting: Setting) -> tuple[Floats, tuple[str, ...]]:
        # P(0)/P(1) grows from e^(2ξ) to e^(2ξ(c+1)) + e^(2ξc) − 1 in c cycles.
        xi, limits = float(setting.xi[0]), np.full(len(setting.register), np.nan)
        gained = -math.expm1(-2 * xi * self.cycles) * math.exp(-2 * xi)
        limits[0] = xi * (self.cycles + 1) + math.log1p(gained) / 2
        return limits, ()
