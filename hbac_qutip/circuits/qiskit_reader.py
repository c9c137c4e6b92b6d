"""A processor's circuit as a schedule, with the noise of its calibration."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from ..model.calibration import Overrides, calibrated_figures, chosen_qubits
from ..model.gate import Gate
from ..model.permutation import Permutation
from ..model.steps import Reset
from ..schedule import Schedule
from ..support import checks
from ..support.warning import warn
from .clbits import final_measurements, kept_outcomes, tested_by
from .feedback import Condition, Conditional, Reading
from .processor import Figures, Processor, Readout, is_dead
from .timeline import Event, Instant, as_schedule, depolarizing, noisy, reset_event, start_times

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


def from_qiskit(
    circuit: QuantumCircuit,
    backend: Any,
    qubits: Sequence[int],
    *,
    reset_error: float | None = None,
    overrides: Overrides | None = None,
) -> Schedule:
    """A circuit of native instructions as a `Schedule` with a calibration's noise.

    Run it with `simulate`, without a gate model, on `Register.from_backend` of the same qubits.
    A gate is its unitary, then depolarizing of its qubits, then their relaxation for its duration.
    The depolarizing is what relaxation leaves of the calibration's infidelity. Idle qubits relax
    too. Each instruction begins as soon as its qubits are free. The schedule ends where the final
    measurements begin, so it has no readout error; one that begins earlier gets a warning.

    A measurement is not final if a gate follows on its qubit, an `if_else` tests it, or
    `circuit.metadata["keep"]` names its register. It then becomes a `Measure` with the
    calibration's readout errors and length. These errors include the qubit's own thermal population
    and its decay during the readout, so a prediction from them is on the warm side.

    Parameters
    ----------
    circuit
        Wire k is the backend's qubit k, as after `to_backend` or `qiskit.transpile`.
    backend
        A Qiskit backend, or its `Target`.
    qubits
        The backend's indices, in the register's order. Other wires may hold only delays.
    reset_error
        The P(1) that a reset leaves, whatever its input. Without it, a reset is a measurement and
        a flip, as on a processor, and so remembers its input.
    overrides
        As for `Register.from_backend`.
    """
    processor = Processor(backend)
    from qiskit import QuantumCircuit

    checks.instance("circuit", circuit, QuantumCircuit)
    chosen = chosen_qubits(processor.target, qubits)
    figures = calibrated_figures(processor.target, chosen, overrides, ("t1", "t2"))
    if circuit.parameters:
        raise ValueError(
            f"circuit must have no free parameters, got {checks.show(list(circuit.parameters))}: "
            "use assign_parameters"
        )
    reader = _Reader(processor, chosen, figures, check_reset_error(reset_error))
    wire_of = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    keep, events, measured = kept_outcomes(circuit), [], dict[int, int]()
    final = final_measurements(circuit, keep)
    for index, each in enumerate(circuit.data):
        wires = tuple(wire_of[qubit] for qubit in each.qubits)
        events.append(Event(wires, 0.0) if index in final else reader.event(each, wires))
        if index in final and wires[0] in chosen:
            measured[wires[0]] = index
    selections = [reader.condition(bits, kept) for bits, kept in keep.items() if kept is not None]
    starts = start_times(events)
    ends = [
        start + event.duration * (not (measured and each.name.startswith("measure")))
        for each, event, start in zip(circuit.data, events, starts, strict=True)
        if event.gate is not None
        or event.parts
        or (not measured and set(event.wires) & set(chosen))
    ]
    _warn_of_routing(circuit)
    if reader.unknown:
        warn(f"the calibration lacks {'; '.join(sorted(reader.unknown))}, so 0 is used")
    end = max([0.0, *ends, *(starts[i] for i in measured.values())])
    for k, index in measured.items():
        if (early := end - starts[index]) > 1e-7 * figures[k]["t1"]:
            warn(
                f"qubit {k} is measured {early:.3g} s before the schedule ends, and relaxes until "
                "then, so its final P(1) is not the measured one: read an earlier row, or end the "
                "scheduled circuit with a barrier and then the measurements"
            )
    return as_schedule(events, starts, end, selections)


def check_reset_error(reset_error: object) -> float | None:
    """A reset's P(1), if it is given."""
    return None if reset_error is None else checks.real("reset_error", reset_error, most=0.5)


def gate_of(instruction: Any) -> Gate:
    """A Qiskit gate, whose qubits are to be given in reverse, as its first is the lowest bit."""
    from qiskit.quantum_info import Operator

    matrix = instruction.matrix
    return Gate(Operator(instruction.operation).data if matrix is None else matrix)


class _Reader:
    def __init__(
        self,
        processor: Processor,
        qubits: tuple[int, ...],
        figures: dict[int, dict[str, Any]],
        reset_error: float | None,
    ) -> None:
        self._processor, self._qubits, self._reset_error = processor, qubits, reset_error
        self._lifetimes = {k: (f["t1"], f["t2"] or 2 * f["t1"]) for k, f in figures.items()}
        self._events: dict[Any, Event] = {}
        self._bits: dict[Any, Reading] = {}  # the latest reading in each clbit
        self.unknown: set[str] = set()

    def event(self, instruction: Any, wires: tuple[int, ...]) -> Event:
        name = instruction.name
        if name == "barrier":
            return Event(wires, 0.0)
        if name == "delay":
            return Event(wires, self._delay(instruction.operation))
        if name == "if_else":
            return self._if_else(instruction.operation, wires)
        if not instruction.is_standard_gate():
            return self._new_event(instruction, wires)
        key = name, wires, *instruction.params
        if key not in self._events:
            self._events[key] = self._new_event(instruction, wires)
        return self._events[key]

    def condition(self, clbits: Sequence[Any], outcomes: Collection[str]) -> Condition:
        """That some clbits now hold one of these outcomes. One that was never written holds 0."""
        read = [i for i, bit in enumerate(clbits) if bit in self._bits]
        if not read:
            raise ValueError(
                "circuit must test or select only bits that it has measured, got "
                f"{checks.show(list(clbits))}: measure into them first"
            )
        possible = [own for own in outcomes if own.count("1") == sum(own[i] == "1" for i in read)]
        return Condition(
            tuple(self._bits[clbits[i]] for i in read),
            {"".join(own[i] for i in read) for own in possible},
        )

    def _reading(self, wire: int, name: str) -> Reading:
        duration, error = self._processor.readout(wire, name) or Readout(None, None)
        known = self._known(Figures(duration, error and 0.0), f"{name} on qubits {(wire,)}")
        return Reading(self._qubits.index(wire), wire, error or (0.0, 0.0), known[0])

    def _active_reset(self, wire: int, duration: float) -> Event:
        """A reading at its start, and an X gate that ends with it."""
        reading = self._reading(wire, "measure")
        figures = self._processor.figures("x", (wire,)) or Figures(None, None)
        flip = self._gate(Gate(Permutation([1, 0])), "x", (wire,), figures)
        assert flip.gate is not None
        feedback = Conditional(flip.gate, Condition((reading,), {"1"}))
        parts = (0.0, reading), (max(duration - flip.duration, 0.0), feedback)
        return Event((wire,), duration, parts=parts)

    def _if_else(self, operation: Any, wires: tuple[int, ...]) -> Event:
        """It begins when its qubits and its bits are ready, and lasts as its longer branch does."""
        clbits, outcome = tested_by(operation)
        condition, duration, parts = self.condition(clbits, [outcome]), 0.0, list[Instant]()
        for negated, block in zip((False, True), operation.blocks, strict=False):
            wire_of, events = dict(zip(block.qubits, wires, strict=True)), []
            for each in block.data:
                if each.name.startswith(("measure", "reset", "if_else")):
                    raise ValueError(
                        f"an if_else of circuit must hold only gates and delays, got {each.name}: "
                        "move it out, and test several bits at once as a register"
                    )
                events.append(self.event(each, tuple(wire_of[qubit] for qubit in each.qubits)))
            for event, start in zip(events, start_times(events), strict=True):
                duration = max(duration, start + event.duration)
                if event.gate is not None:
                    parts.append(
                        (start, Conditional(event.gate, condition._replace(negated=negated)))
                    )
        return Event(wires, duration, parts=tuple(parts), after=condition.readings)

    def _delay(self, delay: Any) -> float:
        unit = self._processor.dt if delay.unit == "dt" else _SECONDS.get(delay.unit)
        if unit is None:
            raise ValueError(
                f"each delay of circuit must have a length that is known in seconds, got "
                f"{delay.duration} {delay.unit}: give it in s, us or ns"
            )
        return float(delay.duration) * unit

    def _new_event(self, instruction: Any, wires: tuple[int, ...]) -> Event:
        from qiskit.circuit import Gate as QiskitGate

        name, what = instruction.name, f"{instruction.name} on qubits {wires}"
        is_reset, is_reading = name.startswith("reset"), re.fullmatch(r"measure(_\d+)?", name)
        if not (is_reset or is_reading or isinstance(instruction.operation, QiskitGate)):
            raise ValueError(
                "circuit must hold only gates, delays, resets, measurements and if_else, got "
                f"{what}: write it out in these"
            )
        if name == "global_phase":
            return Event(wires, 0.0)
        if not set(wires) <= set(self._qubits):
            raise ValueError(
                f"circuit must act only on qubits {self._qubits}, got {what}: its wire k is the "
                "backend's qubit k, so list every qubit that it uses"
            )
        if (figures := self._processor.figures(name, wires)) is None:
            raise ValueError(
                f"circuit must hold only the backend's own instructions, got {what}: make it with "
                "to_backend, or transpile it"
            )
        if is_reading:
            reading = self._reading(wires[0], name)
            self._bits[instruction.clbits[0]] = reading
            return Event(wires, reading.duration, parts=((0.0, reading),))
        if is_reset:
            duration = self._known(figures._replace(error=0.0), what)[0]
            if self._reset_error is None:
                return self._active_reset(wires[0], duration)
            reset = Reset([self._qubits.index(wires[0])], bias=1 - 2 * self._reset_error)
            return reset_event(wires, duration, reset)
        return self._gate(gate_of(instruction), name, wires, figures)

    def _gate(self, gate: Gate, name: str, wires: tuple[int, ...], figures: Figures) -> Event:
        what, places = f"{name} on qubits {wires}", tuple(map(self._qubits.index, wires))
        if is_dead(figures.error, len(wires)):
            raise ValueError(
                f"circuit must avoid dead qubits and pairs, got {what}, whose error is "
                f"{figures.error:g}: choose other qubits"
            )
        duration, error = self._known(figures, "" if name in Processor.VIRTUAL else what)
        probability = depolarizing(error, duration, [self._lifetimes[k] for k in wires])
        return Event(wires, duration, noisy(gate, places[::-1], probability))

    def _known(self, figures: Figures, what: str) -> tuple[float, float]:
        for key, value in figures._asdict().items():
            if value is None and what:
                self.unknown.add(f"the {key} of {what}")
        return figures.duration or 0.0, figures.error or 0.0


def _warn_of_routing(circuit: QuantumCircuit) -> None:
    if circuit.layout is None or circuit.layout.final_layout is None:
        return
    if moves := [(a, b) for a, b in enumerate(circuit.layout.routing_permutation()) if a != b]:
        warn(
            f"the transpiler has moved qubits from site to site, as in {moves}; a result's columns "
            "are the sites, and to_backend keeps each qubit on its own"
        )
