"""A run in brief: the figures that a sweep keeps, their units, and the notes."""

from typing import Any

import numpy as np

from ..model.eigenstates import mixing, shifts_by_others
from ..model.levels import dims_of
from ..model.operations import DriveSwaps, Transform
from ..model.operators import level_table
from ..model.register import couplings_of, energy_unit, labels_of, per_qubit
from ..model.xi import FAINTEST
from ..support.units import PLANCK
from . import ledger
from .ideal_limits import limit_notes
from .record import Record
from .verdict import reference_xi

_MIXED = 0.01  # a bare level with a larger share outside its eigenstate gets a note
_STRONG = 0.005  # and so does a coupling that shifts a transition by more of its frequency
_DETUNED = 1.0  # radians over a pulsed gate, whose own angle is π


UNMEASURED = {"acceptance": 1.0, "information": 0.0, "selected": 0.0}  # without a measurement


def measurement_figures(record: Record) -> dict[str, float]:
    """What measurements have done by the end of a run."""
    return {
        "acceptance": float(record.rows.acceptance[-1]),
        "information": float(record.rows.information[-1]),
        "selected": float(ledger.selected(record.register, record.rows)[-1]),
    }


def figures_of(record: Record) -> dict[str, Any]:
    """The figures that a sweep or a comparison keeps: numbers, or one for each qubit."""
    rows = record.rows
    return {
        "peak_bias": rows.peak_bias,
        "final_bias": rows.bias[-1].copy(),
        "min_excitation": record.min_excitation,
        "min_temperature": record.min_temperature,
        "limit": np.tanh(record.limit_xi[-1]),
        "limit_excitation": record.limit_excitation,
        "share": record.share,
        "purity": float(rows.purity[-1]),
        "entropy": float(rows.entropy[-1]),
        "work": float(record.column("work")[-1]),
        "time": float(rows.times[-1]),
        "swaps": float(record.schedule.swap_count),
        "converged": float(record.converged),
        **(measurement_figures(record) if record.measures else {}),
    }


def units_by_name(record: Record) -> dict[str, str]:
    """The unit of each column or figure that has one."""
    names = {
        "energy": ("work", "heat", "selected"),
        "temperature": ("temperature", "min_temperature"),
        "entropy": (
            "entropy",
            "entropy_deficit",
            "entropy_production",
            "qubit_entropy",
            "information",
        ),
    }
    return {name: unit for kind, unit in record.units.items() for name in names[kind]}


def notes_of(record: Record) -> tuple[str, ...]:
    """See `Result.notes`."""
    turned = np.zeros(len(record.register), dtype=bool)
    transforms = record.lowered.operations.of(Transform)
    turned[[k for transform in transforms if transform.coherent for k in transform.members]] = True
    cooled = not record.lowered.operations.are_unital
    notes = [
        *record.plan_notes,
        *filter(None, record.time_constant[1:]),
        *ledger.gaps_in_the_ledger(record.register, record.rows, record.steady, turned, cooled),
    ]
    faint = any(0 < member.bias < FAINTEST for member in record.register.qubits)
    if faint and record.acts_on_outcomes:
        notes.append(
            "after feedback or postselection a polarization is good only to about 1e-16, which "
            f"leaves few digits of one below {FAINTEST:g}"
        )
    k, cools = record.target, record.protocol is not None and len(record.schedule) > 0
    start = reference_xi(record)[k] + 1e-15 * record.steady
    if cools and record.peak_xi[k] <= start * (1 + 1e-12):
        than = "its bath" if record.steady else "it was to begin with"
        notes.append(f"the target never gets colder than {than}")
    if record.keeps_given_start:
        notes.append(
            "no finite-T1 limit applies, since it assumes the thermal start, and this cycle "
            "depends on the given one"
        )
    return (*notes, *_coupling_notes(record), *_local_bath_notes(record), *limit_notes(record))


def _local_bath_notes(record: Record) -> list[str]:
    """On a coupling that is too strong for baths and a ledger that know only the bare members."""
    register, own = record.register, couplings_of(record.register)
    if own.hamiltonian is None or energy_unit(register) != "J":
        return []
    shifts = own.bare_shifts or shifts_by_others(own.hamiltonian, dims_of(register.qubits))
    hertz = per_qubit(register, "gap") / PLANCK
    shares = np.nan_to_num(ledger.ratio(np.array(shifts), 2 * np.pi * hertz))
    if shares.max() <= _STRONG:
        return []
    return [
        f"the coupling shifts the frequency of {labels_of(register)[shares.argmax()]} by about "
        f"{100 * shares.max():.3g}%. Its bath ignores that, so the register will not thermalise, "
        "and work and heat leave out the coupling's energy; for both, use Register.thermal"
    ]


def _coupling_notes(record: Record) -> list[str]:
    """On a bare basis that is far from the eigenstates, and on pulsed gates far off resonance."""
    hamiltonian = couplings_of(record.register).hamiltonian
    if hamiltonian is None or not record.rows.times[-1]:
        return []
    notes = []
    if (share := mixing(hamiltonian)) > _MIXED:
        notes.append(
            "gates and biases refer to the bare levels, which are far from the Hamiltonian's "
            f"eigenstates (mixed by up to about {min(share, 0.5):.0%}), so populations oscillate; "
            "for gates and biases in the eigenbasis, use register.dressed()"
        )
    energies, dims, angles = hamiltonian.diagonal().real, dims_of(record.register.qubits), {}
    for step, gate in zip(record.lowered.steps, record.lowered.sources, strict=True):
        for pulse in step.of(DriveSwaps):
            a, b = energies[level_table(dims, pulse.members)[pulse.pairs.T]]
            angles[gate] = pulse.duration * np.abs(a - b).max(initial=0.0)
    if max(angles.values(), default=0.0) > _DETUNED:
        worst = max(angles, key=angles.__getitem__)
        notes.append(
            f"the pulse of {worst} is far off resonance: the Hamiltonian splits the levels that "
            f"it swaps by {angles[worst]:.3g} rad over its duration, so the swap is incomplete; "
            "shorten it, or write a Pulse at their frequency"
        )
    return notes
