"""A candidate in native gates, and its P(1) by the simulation of each of them."""

import math
from typing import Any

import numpy as np

from ...circuits.native import translated
from ...circuits.qiskit_reader import gate_of
from ...circuits.timeline import Event, as_schedule, depolarizing, noisy, reset_event, start_times
from ...model.gate import Gate
from ...model.levels import product
from ...model.register import Register
from ...model.steps import Reset
from ...simulation import simulate
from .candidates import Candidate
from .chip import Chip

_LARGEST_FACTOR = 1e9

Native = list[tuple[str, tuple[int, ...], Gate | None]]


class Scorer:
    """Candidates that differ only in their figures share one translation."""

    def __init__(self, chip: Chip, reset_error: float | None) -> None:
        self.reset_error = reset_error
        self._chip, self._reset_bias = chip, 1 - 2 * (reset_error or 0.0)
        self._translations: dict[Any, tuple[Any, Native]] = {}

    def circuit(self, candidate: Candidate) -> Any:
        """Its native gates and resets, on wires in the order of its qubits."""
        return self._translation(candidate)[0]

    def excitation(
        self, candidate: Candidate, factor: float = 1.0, start: dict[int, float] | None = None
    ) -> float:
        """The final P(1), if the errors of gates and of relaxation were `factor` times lower.

        The qubits begin at the P(1) of `start`, or else thermal.
        """
        qubits = [self._chip.qubits[k] for k in candidate.qubits]
        events = []
        for name, places, gate in self._translation(candidate)[1]:
            figures = self._chip.processor.figures(name, tuple(candidate.qubits[i] for i in places))
            duration, error = ((value or 0.0) / factor for value in figures or (0.0, 0.0))
            if gate is not None:
                lifetimes = [(qubits[i].t1, qubits[i].t2) for i in places]
                step = noisy(gate, places[::-1], depolarizing(error, duration, lifetimes))
                events.append(Event(places, duration, step))
            elif name == "reset":
                events.append(reset_event(places, duration, Reset(places, bias=self._reset_bias)))
            else:
                events.append(Event(places, duration))
        backwards = start_times(events[::-1])[::-1]  # so that each is as late as possible
        ahead = [start + event.duration for start, event in zip(backwards, events, strict=True)]
        schedule = as_schedule(events, [max(ahead) - own for own in ahead], max(ahead))
        options: dict[str, Any] = {"every": len(schedule), "entropy": False, "progress": False}
        if start is not None:
            levels = product(np.array([1 - start[k], start[k]]) for k in candidate.qubits)
            options["state"] = np.diag(levels)
        return float(simulate(Register(qubits), schedule, **options).excitation[-1, candidate.site])

    def break_even(self, candidate: Candidate) -> float:
        """By what factor those errors must fall for it to cool; infinite if none will do."""
        start = self._chip.qubits[candidate.qubits[candidate.site]].excitation
        low, high = 1.0, _LARGEST_FACTOR
        if self.excitation(candidate, high) >= start:
            return math.inf
        while high > 1.002 * low:
            middle = math.sqrt(low * high)
            low, high = (
                (low, middle) if self.excitation(candidate, middle) < start else (middle, high)
            )
        return high

    def _translation(self, candidate: Candidate) -> tuple[Any, Native]:
        from qiskit import QuantumCircuit

        processor, n = self._chip.processor, len(candidate.qubits)
        gates = frozenset(processor.working_gates(candidate.qubits))
        key = id(candidate.circuit), gates, candidate.resets, candidate.rounds
        if key in self._translations:
            return self._translations[key]
        whole, resets = QuantumCircuit(n), list(candidate.resets)
        for _ in range(candidate.rounds):
            if resets:
                whole.reset(resets)
            if candidate.circuit is not None:
                native = translated(candidate.circuit, processor.cut(candidate.qubits))
                whole.compose(native, inplace=True)
            resets = [i for i in range(n) if i != candidate.site]
        listed: Native = [
            (
                each.name,
                tuple(whole.find_bit(qubit).index for qubit in each.qubits),
                None if each.name == "reset" else gate_of(each),
            )
            for each in whole.data
        ]
        return self._translations.setdefault(key, (whole, listed))
