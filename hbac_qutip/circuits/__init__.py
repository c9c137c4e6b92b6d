"""Permutations and schedules as gate circuits. Needs the `circuits` extra."""

from .qiskit_writer import to_qiskit
from .qutip_writer import to_qutip

__all__ = ["to_qiskit", "to_qutip"]
