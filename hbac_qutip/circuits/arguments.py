"""What both writers check first: their arguments, and that their library is installed."""

from importlib import import_module
from typing import Any

from ..model.compatibility import require
from ..model.device import register_in
from ..model.gate import Gate, space_of_gate
from ..model.permutation import Permutation
from ..model.register import Register, kinds_of
from ..model.synthesis.styles import STYLES
from ..schedule import Schedule, gate_counts
from ..support import checks


def check_arguments(
    source: object, style: object, register: Any, name: str = "source"
) -> Register | None:
    """Refuse a source, style or register of the wrong kind or size. Returns the bare register."""
    if not isinstance(source, Permutation | Schedule):
        hint = _HINTS.get(type(source).__name__, "")
        raise TypeError(
            f"{name} must be a Permutation or a Schedule, got {checks.show(source)}{hint}"
        )
    checks.choice("style", style, STYLES)
    gates = [Gate(source)] if isinstance(source, Permutation) else list(gate_counts(source))
    for gate in gates:
        if not isinstance(space_of_gate(gate), int):
            raise ValueError(
                f"a circuit needs gates on plain qubits, got {gate}: list a group's qubits one by "
                "one, or run qudits with simulate"
            )
    if register is None:
        return None
    bare = checks.instance("register", register_in(register), Register)
    require("a circuit", kinds_of(bare))
    if isinstance(source, Permutation) and len(bare) != source.n:
        raise ValueError(f"register must have the permutation's {source.n} qubits, got {len(bare)}")
    return bare


def require_library(module: str) -> None:
    """Say what to install if a library of the `circuits` extra is missing."""
    try:
        import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise ModuleNotFoundError(
            f"this needs {module}, which comes with the circuits extra: in a clone of "
            'hbac_qutip, run pip install ".[circuits]"',
            name=module,
        ) from None


_HINTS = {
    "Gate": ": wrap it in Schedule([...])",
    "Result": ": pass its schedule and its register",
}
