"""From the tables of a whole device file to the device that they describe."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..model.datasheet import FORMAT, Datasheet, Readout
from ..model.device import Device, with_sheet
from ..model.gate_model import PER, GateModel
from ..model.levels import dims_of, has_groups
from ..model.members import Member, qubit_of
from ..model.qubit import is_in_joules
from ..model.register import Register, labels_of, register_of, thermal_baths
from ..model.xi import FAINTEST
from ..support import checks
from . import keys
from .coupling_tables import read_couplings
from .keys import Table
from .larmor import read_field, read_nucleus
from .quantities import FRACTION, TIME, is_plain, to_si
from .qubit_tables import Entry, read_entry, read_temperature
from .uncertainties import with_uncertainties

if TYPE_CHECKING:
    from qutip import Qobj


def read_device(content: Table) -> tuple[Device, list[str]]:
    """The device, and what to warn of."""
    for key, value in content.items():  # first, since a later format may have other keys
        if keys.standard(key, ()) == "format" and keys.whole("format", value, 1) > FORMAT:
            raise ValueError(
                f"format must be at most {FORMAT}, got {value}: upgrade hbac_qutip to read this "
                "file"
            )
    top = keys.read(content, keys.FILE)
    doubts: list[str] = []
    entries, tables = _entries(top, doubts)
    members = tuple(entry.member for entry in entries)
    _require_distinct_names(members)
    _require_one_energy_unit(members)
    if "temperature" in top and not is_in_joules(qubit_of(members[0])):
        raise ValueError(
            "temperature has no effect, since no qubit has a frequency: remove it, or give each "
            "qubit a frequency in place of its bias"
        )
    labels = labels_of(register_of(members))
    couplings = read_couplings(top.get("coupling", []), entries, labels, doubts)
    with keys.within("[gates]"):
        gates = _gates(top["gates"], members, doubts) if "gates" in top else None
        drive_spread = _drive_spread(keys.read(top.get("gates", {}), keys.GATES))
    name = keys.text("name", top["name"]) if "name" in top else None
    sheet = Datasheet(
        signs=_unless_all(1, [entry.sign for entry in entries]),
        gammas=_unless_all(None, [entry.gamma for entry in entries]),
        couplings=tuple(couplings),
        detunings=_unless_all(0.0, [entry.detuning for entry in entries]),
        shared=tuple(k for k, table in enumerate(tables) if not table.keys() & set(keys.BATH)),
        readouts=_unless_all(Readout(), [entry.readout for entry in entries]),
        t2_stars=_unless_all(None, [entry.t2_star for entry in entries]),
        drive_spread=drive_spread,
    )
    register = _register(top.get("baths", "local"), members, sheet)
    sheet = replace(sheet, starts=_unless_all(None, _starts(register, entries, tables)))
    state = _state(register, sheet, doubts)
    device = with_sheet(Device(register, gates, state, name), **vars(sheet))
    return with_uncertainties(device, top, tables, list(couplings.values())), doubts


def _register(baths: object, members: tuple[Member, ...], sheet: Datasheet) -> Register:
    if keys.word("baths", baths, ("local", "global")) == "local":
        return Register(members, hamiltonian=sheet.hamiltonian(members))
    if has_groups(members) or not members[0].frequency:
        raise ValueError(
            'baths = "global" needs qubits with a frequency and without a count, got others: give '
            'each spin its own [[qubit]] with a frequency, or write baths = "local"'
        )
    return Register.thermal(members, sheet.hamiltonian(members, rotating=False))


def _unless_all(default: Any, values: list[Any]) -> tuple[Any, ...]:
    return () if all(value == default for value in values) else tuple(values)


def _entries(top: Table, doubts: list[str]) -> tuple[list[Entry], list[Table]]:
    given = top.get("qubit")
    if not (given and isinstance(given, list) and all(isinstance(t, dict) for t in given)):
        raise ValueError("found no qubits: start each with the line [[qubit]], in double brackets")
    if "temperature" in top:
        read_temperature(top["temperature"])
    field = read_field(top["field"]) if "field" in top else None
    tables = [_named(table, index) for index, table in enumerate(given)]
    if field and not any(table.keys() & {"nucleus", "gamma"} for table in tables):
        doubts.append("field has no effect, since no qubit has a nucleus or a gamma: add those")
    taken = [table.get("name", table.get("nucleus")) for table in tables]
    entries = []
    for index, table in enumerate(tables):
        if "name" not in table and taken[index] and taken.count(taken[index]) == 1:
            table["name"] = table["nucleus"]
        place = f"qubit {table.get('name', index)!r}"
        own: list[str] = []
        with keys.within(place):
            entries.append(read_entry(table, top, field, own))
        doubts += [
            d.replace("{of}", f" of {place}") if "{of}" in d else f"{place}: {d}" for d in own
        ]
    return entries, tables


def _named(given: Table, index: int) -> Table:
    """A qubit's table with standard keys, and with its name and nucleus in their standard form."""
    name = next((value for key, value in given.items() if keys.standard(key, ()) == "name"), None)
    with keys.within(f"qubit {index}"):
        name = None if name is None else keys.text("name", name)
    with keys.within(f"qubit {name or index!r}"):
        table = keys.read(given, keys.QUBIT)
        standard = {"name": name, "nucleus": read_nucleus(table)}
    return table | {key: value for key, value in standard.items() if value}


def _gates(given: object, members: tuple[Member, ...], doubts: list[str]) -> GateModel:
    if not isinstance(given, dict):
        raise ValueError(
            f"gates must be one table, got {checks.show(given)}: start it with the line [gates], "
            "in single brackets"
        )
    table = keys.read(given, keys.GATES)
    kinds = {"time": TIME, "error": FRACTION, "over_rotation": FRACTION}
    figures: dict[str, Any] = {k: to_si(k, table.get(k, 0.0), kind) for k, kind in kinds.items()}
    gates = GateModel(
        per=keys.word("per", table.get("per", "gate"), PER),
        pulsed=keys.flag("pulsed", table.get("pulsed", False)),
        drive=to_si("drive", table.get("drive", 1.0), FRACTION),
        **figures,
    )
    if is_plain(table.get("drive")) and gates.drive >= 10:
        doubts.append(
            f"[gates]: drive is a factor, got {gates.drive:g}, which is very large: if it is in "
            f'per cent, write "{gates.drive:g} %"'
        )
    if is_plain(table.get("time")) and gates.time >= min(1.0, *(m.t1 for m in members)):
        doubts.append(
            f"[gates]: time is in seconds, got {gates.time:g}, which is very long for a gate: give "
            f'it with its unit, as in "{gates.time:g} ms"'
        )
    return gates


def _drive_spread(table: Table) -> float:
    given = table.get("drive_spread", 0.0)
    if not 0 <= (share := to_si("drive_spread", given, FRACTION)) < 1:
        raise ValueError(
            f"drive_spread must be a standard deviation in [0, 1), got {given!r}: add % if meant"
        )
    return share


def _starts(register: Register, entries: list[Entry], tables: list[Table]) -> list[float | None]:
    """Under global baths, a temperature refers to the gap that the coupling leaves a member."""
    starts, thermal = [entry.start for entry in entries], thermal_baths(register)
    for k, (xi, table) in enumerate(zip(starts, tables, strict=True)):
        if thermal and xi and "initial_temperature" in table:
            starts[k] = xi * float(thermal.own_energies(k)[1]) / register.qubits[k].gap
    return starts


def _state(register: Register, sheet: Datasheet, doubts: list[str]) -> Qobj | None:
    if not sheet.starts:
        return None
    if thermal_baths(register) and max(dims_of(register.qubits)) > 2:
        doubts.append(
            "in this start, a qudit's levels above 1 are filled by its bare frequencies, without "
            "the couplings: for another start, give simulate a state"
        )
    for label, xi in zip(labels_of(register), sheet.start_xi(register), strict=True):
        if 0 < abs(xi) < FAINTEST:
            doubts.append(
                f"qubit {label!r} starts with a polarization below {FAINTEST:g}, of which a "
                "density matrix holds fewer than four digits: scale all polarizations up"
            )
    return sheet.start_on(register)


def _require_distinct_names(members: tuple[Member, ...]) -> None:
    positions: dict[str, int] = {}
    for index, qubit in enumerate(members):
        if qubit.name and (first := positions.setdefault(qubit.name, index)) != index:
            raise ValueError(
                f"qubits {first} and {index} (counted from 0) are both named {qubit.name!r}: "
                "rename one"
            )


def _require_one_energy_unit(members: tuple[Member, ...]) -> None:
    backwards = reversed(list(enumerate(members)))
    examples = {is_in_joules(qubit_of(q)): q.name or k for k, q in backwards}
    if len(examples) > 1:
        raise ValueError(
            f"qubit {examples[False]!r} has no frequency, but qubit {examples[True]!r} has one, so "
            "their energies cannot be compared: give every qubit a frequency, or none"
        )
