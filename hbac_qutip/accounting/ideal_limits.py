"""Whether a result's ideal limits apply to it, and why a qubit passes its own."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..model.gate_model import as_gate_model
from ..model.members import Member, Qudit, thermal_of
from ..model.operations import Operation, PulseProgram, Transfer, Transform
from ..model.register import couplings_of, labels_of, per_qubit, resets_of
from ..model.xi import Floats
from ..protocols.adaptive import Adaptive
from ..protocols.base import Protocol
from ..protocols.level_baths import BetaSwap, SRGamma
from ..protocols.rcs import RCS
from .record import Record
from .verdict import colder, reference_xi


def applicable_limits(record: Record) -> Floats:
    """The limits that tables and plots show, as ξ of shape (rounds, n); NaN where none applies."""
    return np.full((1, len(record.register)), np.nan) if _other_baths(record) else record.limit_xi


def limit_notes(record: Record) -> list[str]:
    """Why no limit applies, or else why qubits pass theirs."""
    if record.measures:
        return ["no ideal limit applies, since it does not allow for measurements"]
    if np.isnan(record.limit_xi).all():
        return []
    if baths := _other_baths(record):
        return [
            f"no ideal limit applies, since it does not allow for {' or for '.join(baths)}; "
            "Result.limits and Result.share ignore that"
        ]
    by_reason: dict[str, list[int]] = {}
    for k in _where(colder(record, record.peak_xi, record.limit_xi[-1])):
        by_reason.setdefault(_why_passed(record, k), []).append(k)
    return [
        f"the ideal limit of {_named(record, qubits)} is passed: {reason}"
        for reason, qubits in by_reason.items()
    ]


def _where(chosen: np.ndarray) -> list[int]:
    return np.flatnonzero(chosen).tolist()


def _named(record: Record, qubits: list[int]) -> str:
    return ", ".join(labels_of(record.register)[k] for k in qubits)


def _other_baths(record: Record) -> list[str]:
    """The ways out for entropy that the run has, and its limits do not count."""
    register, operations = record.register, record.lowered.operations
    baths = []
    levels = any(transfer.down or transfer.up for transfer in operations.of(Transfer))
    if levels and not isinstance(record.protocol, SRGamma | BetaSwap):
        baths.append("LevelBath steps")
    if not operations.are_unital:
        baths.append("a Channel that is not unital")
    if others := sorted(set(operations.renewed).difference(resets_of(register))):
        baths.append(f"a Reset of computation qubits ({_named(record, others)})")
    if record.rows.times[-1] > 0 and couplings_of(register).baths_move:
        dressed = couplings_of(register).replace_baths
        baths.append("the rates between eigenstates" if dressed else "c_ops that move populations")
    planned = getattr(record.protocol, "wait", None)
    steps = zip(record.lowered.steps, record.lowered.sources, strict=True)
    if any(set(step.renewed.values()) - {None} and source != planned for step, source in steps):
        baths.append("a Reset to another bias than the bath's")
    return baths


def _why_passed(record: Record, k: int) -> str:
    """The assumptions behind qubit k's limit that this run breaks."""
    register, protocol = record.register, record.protocol
    if not colder(record, record.peak_xi, reference_xi(record))[k]:
        return "its own bath is colder than that" if record.steady else "it starts colder"
    if any(name.endswith(("bias", "temperature")) for name in record.spread):
        return "it is that of the nominal baths, and some molecules have colder ones"
    reasons = _colder_start(record, k)
    if record.rows.times[-1] > 0 and couplings_of(register).hamiltonian_moves:
        reasons.append("the Hamiltonian moves populations, which the limit does not allow for")
    if register.qubits[k].reset and not isinstance(protocol, SRGamma | BetaSwap):
        reasons.append(
            "a reset qubit's limit is just its bath's bias, and it takes polarization from others"
        )
        return "; ".join(reasons)
    reasons += _other_roles(record, k)
    maps = [op for op in record.lowered.operations.of(Transform) if len(op.map.operators) > 1]
    if any(len(set(op.members) & set(resets_of(register))) > 1 for op in maps):
        reasons.append(
            "a Channel may correlate the reset qubits, and the limit draws only on their lowest "
            "and their highest level"
        )
    if any(op.coherent and op.slowest < 1 for op in _unless_programs(record)):
        reasons.append("gates that are no permutations can keep polarization in coherences")
    if isinstance(protocol, RCS) and protocol.rounds is not None:
        reasons.append(f"it is only the goal of round {protocol.rounds}, and swaps can overshoot")
    borrowed = not isinstance(protocol, Protocol) or isinstance(protocol, Adaptive)
    if borrowed and k != record.target:
        reasons.append("it is RCS's for a helper of the target, and these gates favour this qubit")
    return "; ".join(reasons) or (
        "it holds for where the protocol leaves the qubit, which can be colder on the way"
    )


def _unless_programs(record: Record) -> Iterator[Operation]:
    """All operations but those of pulse programs that make permutations."""
    exact = as_gate_model(record.gates).drive == 1
    for step in record.lowered.steps:
        if not (exact and isinstance(step, PulseProgram)):
            yield from step


def _colder_start(record: Record, k: int) -> list[str]:
    """Polarization that the start holds and the limits do not count."""
    if record.steady:
        return ["the cycle depends on the given start"] * record.keeps_given_start
    bath, start = per_qubit(record.register, "xi"), reference_xi(record)
    purer = record.rows.purity[0] > (1 + 1e-9) * math.prod(
        map(_thermal_purity, record.register.qubits)
    )
    if purer or colder(record, np.abs(start), bath).any():
        return ["the given start is purer than the thermal state, which the limit assumes"]
    cold = [j for j in _where(colder(record, start, record.limit_xi[-1])) if j != k]
    return [f"the start of {_named(record, cold)} is colder than the limits assume"] * bool(cold)


def _thermal_purity(member: Member) -> float:
    if isinstance(member, Qudit):
        return float(np.sum(thermal_of(member) ** 2))
    return ((1 + member.bias**2) / 2) ** getattr(member, "count", 1)


def _other_roles(record: Record, k: int) -> list[str]:
    """Reset qubits that store polarization, and computation qubits that shed heat."""
    register, reasons = record.register, []
    if isinstance(record.protocol, SRGamma | BetaSwap):  # these make no use of the roles
        return []
    renewed = record.lowered.operations.renewed
    lifetime = {j: 0.0 if j in renewed else register.qubits[j].t1 for j in resets_of(register)}
    fastest = min(lifetime.values(), default=math.inf)
    stores = colder(record, record.peak_xi, per_qubit(register, "xi"))
    if slow := [j for j, t1 in lifetime.items() if t1 > fastest or (t1 > 0 and stores[j])]:
        reasons.append(
            f"slow reset qubits ({_named(record, slow)}) keep polarization from one gate to the "
            "next and serve as memory, where the limit takes them to be renewed in full"
        )
    shed = np.maximum(-record.rows.absorbed[-1], 0.0)
    sheds = _where(shed > 0.01 * shed.sum())
    if fast := [j for j in sheds if j != k and not register.qubits[j].reset]:
        reasons.append(
            f"computation qubits ({_named(record, fast)}) relax fast enough to serve as a bath, "
            "where the limit takes them never to relax"
        )
    return reasons
