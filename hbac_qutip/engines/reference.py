"""The "qutip" engine: `Qobj` unitaries and Kraus operators, and QuTiP's solvers."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..kernels import player
from ..model.gate_model import GateModel
from ..model.operators import embed, to_qobj
from ..model.register import Register
from ..model.steps import Gate, LevelBath, Reset, Step
from ..model.xi import Floats
from .lindblad import Evolution, level_bits
from .observables import entropies, expectations, restore
from .rows import Job, Report, Rows

if TYPE_CHECKING:
    from qutip import Qobj


_SETTINGS = threading.RLock()


@contextmanager
def exact_arithmetic() -> Iterator[None]:
    """Stop QuTiP dropping entries below 1e-14. Its settings are global, so threads take turns."""
    import qutip

    with _SETTINGS, qutip.CoreOptions(auto_tidyup=False):
        yield


def _through(kraus: Iterable[Qobj], rho: Qobj) -> Qobj:
    first, *others = (operator @ rho @ operator.dag() for operator in kraus)
    return sum(others, first)


class Stepper:
    """Takes `rho` through steps, and keeps the running row. Use it under `exact_arithmetic`."""

    def __init__(self, register: Register, gates: GateModel, rho: Qobj) -> None:
        self._register, self._gates, self._n = register, gates, len(register)
        self._bits = level_bits(self._n)
        kept = max(2, 2**20 // 4**self._n)
        self._evolution = lru_cache(min(kept, 256))(self._new_evolution)
        self._kraus = lru_cache(kept)(self._new_kraus)
        self._renewal = lru_cache(None)(self._new_renewal)
        self.row = np.zeros(player.SCALARS + (player.LEVELLED + 1) * self._n)
        self.groups = self.row[player.SCALARS :].reshape(-1, self._n)
        self._move(rho, player.DRIVEN)
        self.groups[player.DRIVEN] = 0.0

    def step(self, step: Step) -> None:
        """Take one step."""
        if isinstance(step, Gate):
            self._gate(step)
            return
        if isinstance(step, LevelBath):
            projector = np.zeros(2 ** len(step._on(self._n)))
            projector[step.levels[0]] = 1
            on_a = embed(np.diag(projector), step._on(self._n), self._n).diagonal().real
            before = self.populations
            self._move(_through(self._kraus(step), self.rho), player.LEVELLED)
            flow = on_a @ (self.populations - before)
            self.row[player.MISMATCH] += flow * step._mismatch(self._register)
        self._pass(step.duration)
        if isinstance(step, Reset):
            renewed = {k: self._register.qubits[k].excitation for k in step._in(self._register)}
            self._move(self._replaced(renewed), player.ABSORBED)

    def _gate(self, gate: Gate) -> None:
        duration, error = self._gates._cost(gate)
        driven = self._gates.pulsed and duration > 0
        if driven:
            self._pass(duration, gate)
        else:
            self._move(_through(self._kraus(gate), self.rho), player.DRIVEN)
        if error:
            mixed = self._replaced(dict.fromkeys(gate._on(self._n), 0.5))
            self._move((1 - error) * self.rho + error * mixed, player.DRIVEN)
        if not driven:
            self._pass(duration)

    def _pass(self, duration: float, pulse: Gate | None = None) -> None:
        """Let time pass. Under a drive, what the baths did not move is work."""
        if duration:
            rho, absorbed = self._evolution(duration, pulse)(self.rho)
            self._move(rho, player.ABSORBED if absorbed is None else player.DRIVEN)
            if absorbed is not None:
                self.groups[player.ABSORBED] += absorbed
                self.groups[player.DRIVEN] -= absorbed
            self.row[player.TIME] += duration

    def _move(self, rho: Qobj, group: int) -> None:
        """Take on a new state, and book the change of each P(1) to `group`."""
        self.rho, self.populations = rho, rho.full().diagonal().real
        excitation = self._bits @ self.populations
        self.groups[group] += excitation - self.groups[player.EXCITATION]
        self.groups[player.EXCITATION] = excitation
        self.groups[player.BIAS] = (1 - 2 * self._bits) @ self.populations

    def _replaced(self, excitations: dict[int, float]) -> Qobj:
        """The state with some qubits replaced by fresh ones of these P(1)."""
        rho = self.rho
        for k, excitation in excitations.items():
            rho = _through(self._renewal(k, excitation), rho)
        return rho

    def _new_renewal(self, k: int, excitation: float) -> list[Qobj]:
        basis = np.eye(2)
        return [
            to_qobj(embed(math.sqrt(weight) * np.outer(basis[new], old), [k], self._n))
            for new, weight in enumerate((1 - excitation, excitation))
            for old in basis
        ]

    def _pulse_area(self, gate: Gate) -> tuple[float, Qobj]:
        """H·τ of a gate's pulse is angle·P, with P = (1 − U)/2 a projector."""
        return math.pi * (1 + self._gates.over_rotation), (1 - gate.to_qobj(self._n)) / 2

    def _new_evolution(self, duration: float, pulse: Gate | None) -> Evolution:
        if pulse is None:
            return Evolution(self._register, duration)
        angle, projector = self._pulse_area(pulse)
        return Evolution(self._register, duration, angle * projector.to("CSR").data_as())

    def _new_kraus(self, step: Gate | LevelBath) -> list[Qobj]:
        if isinstance(step, Gate):
            if not self._gates.over_rotation:
                return [step.to_qobj(self._n)]
            angle, projector = self._pulse_area(step)  # a pulse that takes no time
            return [1 + (np.exp(-1j * angle) - 1) * projector]
        qubits, (a, b) = step._on(self._n), step.levels
        size = 2 ** len(qubits)
        down, up, remainder = np.zeros((size, size)), np.zeros((size, size)), np.eye(size)
        down[a, b], up[b, a] = math.sqrt(step.down), math.sqrt(step.up)
        remainder[a, a], remainder[b, b] = math.sqrt(1 - step.up), math.sqrt(1 - step.down)
        return [to_qobj(embed(matrix, qubits, self._n)) for matrix in (down, up, remainder)]


def play_reference(job: Job, report: Report) -> Rows:
    """Play step by step in QuTiP."""
    n, steps = len(job.register), len(job.schedule)
    table = job.new_table(player.LEVELLED + 1)
    start = job.register._thermal() if job.state is None else job.state
    peak_bias, min_excitation = np.full(n, -np.inf), np.full(n, np.inf)
    found: list[list[np.ndarray]] = [[] for _ in job.observables]
    with exact_arithmetic():
        stepper = Stepper(job.register, job.gates, to_qobj(start.dense()))
        for position in range(steps + 1):
            if position:
                stepper.step(job.schedule[position - 1])
                report(1)
            np.maximum(peak_bias, stepper.groups[player.BIAS], out=peak_bias)
            np.minimum(min_excitation, stepper.groups[player.EXCITATION], out=min_excitation)
            if position % job.every == 0 or position == steps:
                table[-(-position // job.every)] = _measure(job, stepper, found)
    return Rows.from_table(
        table,
        n,
        peak_bias=peak_bias,
        min_excitation=min_excitation,
        expect=[np.concatenate(parts) for parts in found],
        final=restore(stepper.rho.full(), 0.0),
    )


def _measure(job: Job, stepper: Stepper, found: list[list[np.ndarray]]) -> Floats:
    """The running row, completed from the state."""
    row, matrix = stepper.row, stepper.rho.full()
    size = len(matrix)
    for k in range(len(job.register)):
        stepper.groups[player.COHERENCE, k] = abs(stepper.rho.ptrace(k).full()[0, 1]) ** 2
    row[player.PURITY] = np.vdot(matrix, matrix).real
    for op, parts in zip(job.observables, found, strict=True):
        parts.append(expectations(op, row[[player.TIME]], matrix[None], np.zeros(1)))
    row[[player.ENTROPY, player.DEFICIT]] = np.nan
    if job.entropy:
        # Near the maximally mixed state, the eigenvalues of ρ − 1/2ⁿ hold more digits.
        offset = 1 / size if row[player.PURITY] * size < 1.01 else 0.0
        matrix[np.diag_indices(size)] -= offset
        row[[player.ENTROPY, player.DEFICIT]] = entropies(matrix[None], np.array([offset]))[0]
    return row
