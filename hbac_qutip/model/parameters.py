"""A device's figures by name, for error bars, fits and ensembles."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ..support import checks
from ..support.frozen import modified
from ..support.units import BOLTZMANN
from .datasheet import Coupling, detuning_term
from .device import Device, sheet_of, with_sheet
from .gate_model import as_gate_model, design_of, designed_for
from .levels import dims_of, has_groups
from .members import Member, Qudit, qubit_of, with_qubit
from .operators import Matrix
from .qubit import is_in_joules
from .register import couplings_of, is_plain, labels_of, register_of, time_unit
from .synthesis.molecule import molecule_of
from .xi import xi_of_bias


class Parameter(NamedTuple):
    """A figure's `value`, with its valid range and its unit.

    It is the `figure` of the `members`; or else of the gate model, where there are none.
    """

    value: float
    low: float
    high: float
    unit: str
    figure: str
    members: tuple[int, ...] = ()


def parameters_of(device: Device) -> dict[str, Parameter]:
    """Every figure that can be varied, by its name."""
    register, sheet, gates = device.register, sheet_of(device), as_gate_model(device.gates)
    labels, time, inf = labels_of(register), time_unit(register), math.inf
    found: dict[str, Parameter] = {}
    for k, (label, member) in enumerate(zip(labels, register.qubits, strict=True)):
        if couplings_of(register).is_dressed:  # its baths have become c_ops
            break
        found[f"{label}.t1"] = Parameter(member.t1, 0.0, inf, time, "t1", (k,))
        if not isinstance(member, Qudit):
            found[f"{label}.t2"] = Parameter(member.t2, 0.0, 2 * member.t1, time, "t2", (k,))
        found[f"{label}.bias"] = Parameter(member.bias, 0.0, 1.0, "", "bias", (k,))
        if (kelvin := member.temperature) is not None:
            found[f"{label}.temperature"] = Parameter(kelvin, 0.0, inf, "K", "temperature", (k,))
        hertz = sheet.detunings[k] if sheet.detunings else 0.0
        found[f"{label}.detuning"] = Parameter(hertz, -inf, inf, "Hz", "detuning", (k,))
    everyone = tuple(range(len(register)))
    sharing = [found.get(f"{labels[k]}.temperature") for k in sheet.shared or everyone]
    if sharing[0] and all(own and math.isclose(own.value, sharing[0].value) for own in sharing):
        found["temperature"] = sharing[0]._replace(members=sheet.shared or everyone)
    if found:
        found["detuning"] = Parameter(0.0, -inf, inf, "Hz", "offset", everyone)
    for pair, hertz, _ in sheet.couplings:
        found["-".join(labels[k] for k in pair) + ".J"] = Parameter(
            hertz, -inf, inf, "Hz", "J", pair
        )
    found["gates.time"] = Parameter(gates.time, 0.0, inf, time, "time")
    found["gates.error"] = Parameter(gates.error, 0.0, 1.0, "", "error")
    if gates.pulsed:
        found["gates.over_rotation"] = Parameter(
            gates.over_rotation, -1.0, inf, "", "over_rotation"
        )
    found["drive"] = Parameter(gates.drive, 0.0, inf, "", "drive")
    return found


def find_parameter(
    device: Device, name: object, argument: str, others: tuple[str, ...] = ()
) -> tuple[str, Parameter]:
    """A name in its standard spelling, with its parameter. An error lists `others` too."""
    known, labels = parameters_of(device), labels_of(device.register)
    name = checks.instance(f"each name in {argument}", name, str)
    for own, parameter in known.items():
        owner, _, figure = own.rpartition(".")
        owners = {
            owner,
            "-".join(labels[k] for k in parameter.members[::-1]) if figure == "J" else owner,
        }
        if name.rpartition(".")[0] in owners and name.rpartition(".")[2].lower() == figure.lower():
            return own, parameter
    folded = {own.casefold(): own for own in (*known, *others)}
    close = [folded[own] for own in difflib.get_close_matches(name.casefold(), folded, 1, 0.7)]
    hint = _ABSENT.get(
        name.rpartition(".")[2].lower(), f"did you mean {close[0]!r}?" if close else ""
    )
    if couplings_of(device.register).is_dressed:
        hint = "the baths of a dressed register cannot be varied, so give the bare one"
    raise ValueError(
        f"each name in {argument} must be one of {', '.join([*known, *others])}, got {name!r}"
        + f": {hint}" * bool(hint)
    )


_ABSENT = {
    "temperature": "a temperature needs a frequency, and one for all baths needs them to be equal",
    "polarization": "a polarization goes by the name bias",
    "over_rotation": "it needs a GateModel with pulsed=True",
    "j": "a coupling must be listed in the device file",
}


def with_values(device: Device, values: Mapping[Parameter, float]) -> Device:
    """The device with new values, which must lie in their ranges, for some of its parameters.

    A T1 below T2/2 lowers T2 with it. A member that starts at its bath's bias still does. Pulse
    programs stay those for the figures as they were, since no experimenter knows any better.
    """
    register, sheet, gates = device.register, sheet_of(device), device.gates
    if gates is not None and gates.per == "coupling" and design_of(gates) is None:
        gates = designed_for(gates, molecule_of(register, gates.time))
    members, couplings, terms = list(register.qubits), couplings_of(register), []
    detunings = list(sheet.detunings or [0.0] * len(members))
    shifts, listed, shared = [0.0] * len(members), list(sheet.couplings), set(sheet.shared)
    # A member's own figure prevails over that of all, and T2 has to know the new T1.
    for own in sorted(values, key=lambda own: (-len(own.members), own.figure)):
        value = float(values[own])
        if not own.members:
            gates = modified(as_gate_model(gates), **{own.figure: value})
        elif own.figure == "J":
            place = [set(coupling.pair) for coupling in listed].index(set(own.members))
            pair, _, form = listed[place]
            listed[place] = Coupling(pair, value, form)
            terms.append(sheet.term(members, Coupling(pair, value - own.value, form)))
        elif own.figure in ("detuning", "offset"):
            for k in own.members:
                shifts[k] += value - own.value
        else:
            for k in own.members:
                members[k] = _changed(members[k], own.figure, value)
            if own.figure in ("bias", "temperature") and own.members != sheet.shared:
                shared -= set(own.members)
    if any(shifts) and not has_groups(members):  # whose state is always diagonal
        terms.append(detuning_term(members, shifts))
    if terms:
        total: Matrix = math.tau * sum(terms)
        if couplings.thermal:
            couplings = replace(couplings, thermal=couplings.thermal.rebuilt(members, total))
        else:
            total = total if couplings.hamiltonian is None else total + couplings.hamiltonian
            dims = None if is_plain(register) else dims_of(members)
            couplings = replace(couplings, hamiltonian=total.tocsr().sorted_indices(), dims=dims)
    state, changed = device.state, register_of(members, couplings)
    other_baths = any(a.xi != b.xi for a, b in zip(members, register.qubits, strict=True))
    moves = other_baths or couplings.thermal is not None
    if moves and None in sheet.starts and sheet.describes(register, state):
        state = sheet.start_on(changed)
    device = replace(device, register=changed, gates=gates, state=state)
    if not (terms or any(shifts) or len(shared) < len(sheet.shared)):
        return device
    moved = tuple(map(sum, zip(detunings, shifts, strict=True)))
    changes = {"couplings": tuple(listed), "shared": tuple(sorted(shared))}
    return with_sheet(device, detunings=moved if any(moved) else (), **changes)


def _changed(member: Member, figure: str, value: float) -> Member:
    qubit = qubit_of(member)
    if figure == "t1":
        follows = qubit.t2 == 2 * qubit.t1  # a T2 that is only due to T1
        changes = {"t1": value, "t2": 2 * value if follows else min(qubit.t2, 2 * value)}
    elif figure == "t2":
        changes = {"t2": min(value, 2 * qubit.t1)}
    elif figure == "bias":
        xi = float(xi_of_bias(value))
        changes = {"bias": value, "xi": xi, "gap": qubit.gap if is_in_joules(qubit) else 2 * xi}
    else:
        xi = qubit.gap / (2 * BOLTZMANN) / value if value else math.inf
        changes = {"bias": math.tanh(xi), "xi": xi}
    return with_qubit(member, modified(qubit, **changes))
