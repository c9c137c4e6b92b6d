"""A device as the text of a device file."""

import json
import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..support.units import PLANCK
from .datasheet import FORMAT, Datasheet, Readout
from .gate_model import GateModel
from .levels import marginals, state_on
from .members import Group, Qudit, qubit_of
from .qubit import is_in_joules
from .register import Register, couplings_of, labels_of

Table = dict[str, Any]


def device_text(
    register: Register, gates: GateModel | None, state: Any, name: str | None, sheet: Datasheet
) -> str:
    """See `Device.save`."""
    _require_couplings_of(sheet, register)
    members, labels = register.qubits, labels_of(register)
    top: Table = {"format": FORMAT, "name": name}
    top["baths"] = "global" if couplings_of(register).thermal else None
    if sheet.shared:
        top["temperature"] = _with_unit(members[sheet.shared[0]].temperature, "K")
    tables = [("", top)]
    for k, start in enumerate(_starts(register, state, sheet)):
        tables.append(("[[qubit]]", _member(register, k, sheet) | {"initial_bias": start}))
    for (i, j), hertz, form in sheet.couplings:
        table = {"between": [labels[i], labels[j]], "J": _with_unit(hertz, "Hz"), "form": form}
        tables.append(("[[coupling]]", table))
    if gates is not None or sheet.drive_spread:
        gates = gates or GateModel()
        given = {f.name: v for f in fields(gates) if (v := getattr(gates, f.name)) != f.default}
        given["drive_spread"] = sheet.drive_spread or None
        tables.append(("[gates]", given | {"time": _with_unit(gates.time, "s")}))
    tables += [("[uncertainties]", dict(sheet.errors))] * bool(sheet.errors)
    tables += [("[[correlation]]", {"between": [a, b], "r": r}) for a, b, r in sheet.correlations]
    return "\n".join(_text(*table) for table in tables).lstrip()


def _text(header: str, table: Table) -> str:
    """The strings, numbers and lists of JSON are those of TOML too."""
    keys = {key: key if key.isascii() and key.isidentifier() else _json(key) for key in table}
    lines = [f"{keys[key]} = {_json(value)}" for key, value in table.items() if value is not None]
    return "\n".join([header, *lines, ""])


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")


def _with_unit(value: float | None, unit: str) -> str | None:
    return None if value is None else f"{float(value)!r} {unit}"


def _member(register: Register, k: int, sheet: Datasheet) -> Table:
    member, qubit = register.qubits[k], qubit_of(register.qubits[k])
    spacings = member.spacings if isinstance(member, Qudit) else (1.0,)
    table: Table = {"name": member.name, "reset": member.reset or None}
    if is_in_joules(qubit):
        if not qubit.gap:
            raise ValueError(f"a device file needs gaps above 0, got {member}: give it a frequency")
        hertz = [sheet.sign(k) * (qubit.frequency or qubit.gap / PLANCK) * own for own in spacings]
        listed = [_with_unit(own, "Hz") for own in hertz]
        table["frequency"] = listed if len(set(listed)) > 1 else listed[0]
        table["temperature"] = None if k in sheet.shared else _with_unit(qubit.temperature, "K")
    elif qubit.bias > 0.999 and len(spacings) == 1:  # it has the digits there
        table["p1"] = qubit.excitation
    else:
        table["bias"] = qubit.bias
    table["gamma"] = _with_unit(sheet.gammas[k], "Hz/T") if sheet.gammas else None
    if isinstance(member, Qudit):
        table["levels"] = member.levels
        table["t1"] = [_with_unit(t1, "s") for t1 in member.lifetimes if t1 < math.inf] or None
    else:
        table["count"] = member.count if isinstance(member, Group) else None
        table["t1"] = _with_unit(qubit.t1, "s") if qubit.t1 < math.inf else None
        table["t2"] = _with_unit(qubit.t2, "s") if qubit.t2 < 2 * qubit.t1 else None
    if sheet.t2_stars and (t2_star := sheet.t2_stars[k]):  # a fit may have lowered T2 below it
        table["t2_star"] = _with_unit(min(t2_star, member.t2), "s")
    if sheet.detunings and sheet.detunings[k]:
        table["detuning"] = _with_unit(sheet.detunings[k], "Hz")
    readout = sheet.readouts[k] if sheet.readouts else Readout()
    return table | {"readout_error": readout.error, "readout_time": _with_unit(readout.time, "s")}


def _starts(register: Register, state: Any, sheet: Datasheet) -> list[float | None]:
    """Each member's bias at the start, or None for that of its bath."""
    members = register.qubits
    if state is None:
        return [None] * len(members)
    given, starts = state_on(members, "state", state), list(sheet.starts)
    if not sheet.describes(register, state):
        with np.errstate(divide="ignore", invalid="ignore"):
            counts = [getattr(member, "count", 1) for member in members]
            pairs = zip(counts, marginals(members, given.populations), strict=True)
            starts = [float(np.log(count * own[0] / own[1]) / 2) for count, own in pairs]
    rebuilt = replace(sheet, starts=tuple(starts)).start_on(register).diag().real
    if given.matrix is not None or not np.allclose(rebuilt, given.populations, 1e-10, 1e-15):
        raise ValueError(
            "a device file holds only a start with a bias for each member, got a state with "
            "coherences or correlations: save dataclasses.replace(device, state=None)"
        )
    return [None if xi is None else math.tanh(xi) for xi in starts]


def _require_couplings_of(sheet: Datasheet, register: Register) -> None:
    own = couplings_of(register)
    if own.thermal and (spectrum := own.thermal.spectrum.name) != "ohmic":
        raise ValueError(
            f"a device file holds only global baths with the spectrum 'ohmic', got {spectrum!r}: "
            "keep this register in a saved result"
        )
    listed = sheet.hamiltonian(register.qubits, rotating=not own.thermal)
    given = own.thermal.coupling if own.thermal else own.hamiltonian
    terms = [0 if term is None else term for term in (given, listed)]
    size, difference = (np.max(abs(m)) for m in (terms[1], terms[0] - terms[1]))
    if own.dissipate or own.varies or difference > 1e-12 * size:
        raise ValueError(
            "a device file holds only the couplings that one has listed, and detunings, got a "
            "register with a hamiltonian or c_ops of its own: describe it in a device file first, "
            "or keep it in a saved result"
        )
