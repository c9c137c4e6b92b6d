"""Heat-bath algorithmic cooling with finite relaxation, on QuTiP."""

from .model.gate_model import GateModel
from .model.permutation import Permutation
from .model.qubit import Qubit
from .model.register import Register
from .model.schedule import Schedule
from .model.steps import Gate, LevelBath, Reset, Wait
from .theory.limits import round_limits
from .theory.optswaps import limiting_swap, optswaps
from .version import __version__

__all__ = [
    "Gate",
    "GateModel",
    "LevelBath",
    "Permutation",
    "Qubit",
    "Register",
    "Reset",
    "Schedule",
    "Wait",
    "__version__",
    "limiting_swap",
    "optswaps",
    "round_limits",
]
