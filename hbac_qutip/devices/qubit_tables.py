"""From one [[qubit]] table to a member of the register, and the state that it starts in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import plausibility
from ..model.datasheet import Readout
from ..model.members import MAX_RUNGS, Group, Member, Qudit, qudit_of
from ..model.qubit import Qubit, excited_qubit, in_seconds, thermal_qubit
from ..model.xi import xi_of_bias
from ..support import checks
from ..support.units import PLANCK
from . import keys
from .keys import Table
from .larmor import read_frequencies, read_gamma, read_spacings
from .quantities import FRACTION, FREQUENCY, TEMPERATURE, TIME, is_plain, to_si

_ROLES = ("computation", "reset")


@dataclass(frozen=True)
class Entry:
    """What a [[qubit]] table says. `sign` is that of γ, and `start` is ξ at the start."""

    member: Member
    sign: int
    start: float | None
    readout: Readout
    detuning: float
    t2_star: float | None
    gamma: float | None  # see `Datasheet.gammas`


def read_entry(table: Table, top: Table, field: float | None, doubts: list[str]) -> Entry:
    """A table with standard keys, in a file whose own keys are `top`. It adds to `doubts`."""
    hertz, sign = read_frequencies(table, field, doubts)
    spacings = read_spacings(table, hertz, doubts)
    lowest = hertz[0] if hertz else None
    lifetimes = _lifetimes(table, len(spacings) + 1)
    doubts += _doubts_on_lifetimes(table, lifetimes, bool(field) or sign < 0)
    count = keys.whole("count", table.get("count", 1), 1, MAX_RUNGS - 1)
    if count > 1 and len(spacings) > 1:
        raise ValueError(
            f"count is for qubits of 2 levels, got {count} with {len(spacings) + 1} levels: give "
            "each of them a [[qubit]] of its own"
        )
    t2 = _t2(table, lifetimes[0]) if len(spacings) == 1 else None
    if len(spacings) > 1 and "t2" in table:
        _seconds("t2", table["t2"])
        doubts.append(
            f"t2 = {table['t2']!r} is not used, since a qudit has no pure dephasing: leave it out, "
            "or add dephasing as c_ops of a Register"
        )

    key = keys.one_of(table, keys.BATH, "its bath") or "temperature"
    if key not in table and lowest is None:
        raise ValueError(
            "found neither bias nor frequency: give a bias (or polarization, or p1), a frequency, "
            "or a nucleus with a field"
        )
    if key not in top | table:
        raise ValueError(
            "frequency needs a temperature or a bias: add one here, or a temperature for all "
            "qubits above the first [[qubit]]"
        )
    options = {"t1": lifetimes[0], "t2": t2, "reset": _is_reset(table), "name": table.get("name")}
    qubit = in_seconds(_qubit(key, (top | table)[key], lowest, spacings, **options))
    plain = [name for name, value in (top | table).items() if is_plain(value)]
    check = plausibility.of_thermal if key == "temperature" else plausibility.of_pumped
    doubts += check(qubit, plain, "{of}")

    member: Member = Group(qubit, count) if count > 1 else qubit
    if len(spacings) > 1:
        member = qudit_of(qubit, spacings, lifetimes)
    offset = to_si("detuning", table.get("detuning", 0.0), FREQUENCY)
    detuning = checks.real("detuning in hertz", offset, least=-math.inf)
    start, readout = _start(table, member, spacings), _readout(table, member, doubts)
    gamma = read_gamma(table) if sign < 0 and not hertz else None
    return Entry(member, sign, start, readout, detuning, _t2_star(table, member), gamma)


def read_temperature(value: object, key: str = "temperature") -> float:
    """A temperature in kelvin."""
    return checks.real(f"{key} in kelvin", to_si(key, value, TEMPERATURE), finite=False)


def _qubit(
    key: str, value: object, hertz: float | None, spacings: list[float], **options: Any
) -> Qubit:
    """The lowest transition, from the key that describes its bath or its start."""
    if key.endswith("temperature"):
        if hertz is None:
            raise ValueError(
                f"{key} needs a frequency, got none: add one or a nucleus with a field, or give a "
                "bias instead"
            )
        return thermal_qubit(hertz, read_temperature(value, key), **options)
    share = to_si(key, value, FRACTION)
    if key.endswith("bias"):
        if not 0 <= share <= 1:
            fix = "give its size, even for a negative gamma" if share < 0 else "add % if meant"
            raise ValueError(f"{key} must be in [0, 1], got {value!r}: {fix}")
        return Qubit(share, gap=None if hertz is None else PLANCK * hertz, **options)
    if len(spacings) > 1 and 0 < share < 1:
        share = _lowest_excitation(key, share, spacings)
    if not 0 <= share <= 0.5:
        raise ValueError(
            f"{key} must be in [0, 0.5], as in a bath, got {value!r}: add % if meant, or write "
            "initial_bias below 0 for an inverted start"
        )
    return excited_qubit(share, hertz, **options)


def _lowest_excitation(key: str, share: float, spacings: list[float]) -> float:
    """P1/(P0 + P1) of a thermal qudit whose P1, or else whose 1 − P0, is `share`."""
    from scipy.optimize import brentq

    energies = np.cumsum(spacings)

    def share_at(gap: float) -> float:  # in kT
        weights = np.exp(-gap * energies)
        return (weights[0] if key.endswith("p1") else weights.sum()) / (1 + weights.sum())

    warmest = max(np.linspace(0, 2, 201), key=share_at)  # P1 falls again when it is warmer still
    if share > share_at(warmest):
        raise ValueError(
            f"{key} must be at most {share_at(warmest):.4g} for these levels in a bath, got "
            f"{share:g}: correct it, or give a bias"
        )
    coldest = math.log(2 * len(spacings)) - math.log(share)
    ratio = math.exp(-brentq(lambda gap: share_at(gap) - share, warmest, coldest, xtol=1e-15))
    return ratio / (1 + ratio)


def _start(table: Table, member: Member, spacings: list[float]) -> float | None:
    key = keys.one_of(table, keys.START, "its start")
    if key is None:
        return None
    value, inverted = table[key], False
    if key == "initial_bias":
        bias = checks.real(key, to_si(key, value, FRACTION), least=-1.0, most=1.0)
        return float(xi_of_bias(bias))
    if key != "initial_temperature" and not isinstance(member, Qudit):
        share = checks.real(key, to_si(key, value, FRACTION), most=1.0)
        value, inverted = min(share, 1 - share), share > 0.5
    xi = _qubit(key, value, member.frequency, spacings).xi
    return -xi if inverted else xi


def _readout(table: Table, member: Member, doubts: list[str]) -> Readout:
    error = time = None
    if (given := table.get("readout_error")) is not None:
        pair = given if isinstance(given, list) else [given, given]
        shares = [to_si("readout_error", value, FRACTION) for value in pair]
        if len(shares) != 2 or not all(0 <= share <= 1 for share in shares):
            raise ValueError(
                "readout_error must be one probability in [0, 1], or the pair [P(read 1 | 0), "
                f"P(read 0 | 1)], got {checks.show(given)}: add % if meant"
            )
        error = (shares[0], shares[1])
        if sum(error) >= 1:
            doubts.append(
                f"readout_error = {given!r} is no better than a guess: add % if meant, and give "
                "the error and not the fidelity"
            )
    if (given := table.get("readout_time")) is not None:
        time = checks.duration("readout_time in seconds", to_si("readout_time", given, TIME))
        if is_plain(given) and time >= min(1.0, member.t1):
            doubts.append(
                f"readout_time is in seconds, got {time:g}, which is very long for a readout: give "
                f'it with its unit, as in "{time:g} us"'
            )
    return Readout(error, time)


def _is_reset(table: Table) -> bool:
    by_role = keys.word("role", table.get("role", _ROLES[0]), _ROLES) == "reset"
    reset = keys.flag("reset", table.get("reset", by_role))
    if "role" in table and reset != by_role:
        raise ValueError(
            f"role and reset must agree, got {table['role']!r} and {table['reset']!r}: keep one"
        )
    return reset


def _seconds(key: str, value: object) -> float:
    return checks.lifetime(f"{key} in seconds", to_si(key, value, TIME))


def _is_spin(table: Table) -> bool:
    return "nucleus" in table or "gamma" in table


def _lifetimes(table: Table, levels: int) -> tuple[float, ...]:
    """Each transition's T1. A spin's one `t1` is that of its magnetization."""
    given = table.get("t1", math.inf)
    if isinstance(given, list):
        return Qudit(levels, 0.0, t1=[_seconds("t1", value) for value in given]).lifetimes
    t1 = _seconds("t1", given)
    if _is_spin(table):  # a rate is in proportion to |<m + 1| I+ |m>|^2 = (j + 1)(d - 1 - j)
        return tuple(t1 / ((j + 1) * (levels - 1 - j)) for j in range(levels - 1))
    return Qudit(levels, 0.0, t1=t1).lifetimes


def _doubts_on_lifetimes(table: Table, lifetimes: tuple[float, ...], magnetic: bool) -> list[str]:
    """Where a spin's measured T1 may have been given in a form that means something else."""
    if len(lifetimes) == 1 or math.isinf(lifetimes[0]):
        return []
    if _is_spin(table) and isinstance(table["t1"], list) and len(set(lifetimes)) == 1:
        slowest = lifetimes[0] / (1 - math.cos(math.pi / (len(lifetimes) + 1)))
        return [
            f"t1 lists {lifetimes[0]:g} s for each transition, so the magnetization recovers in "
            f"about {slowest:.3g} s: for the T1 of the magnetization, give one t1 and no list"
        ]
    unmarked = not (_is_spin(table) or isinstance(table["t1"], list) or "anharmonicity" in table)
    if magnetic and unmarked:
        return [
            "t1 is taken as an oscillator's, since there is no nucleus or gamma: add one of them "
            "if this is a spin, or else list a t1 for each transition"
        ]
    return []


def _t2_star(table: Table, member: Member) -> float | None:
    t2_star = _seconds("t2_star", table.get("t2_star", member.t2))
    if t2_star > member.t2 * (1 + 1e-12):
        raise ValueError(
            f"t2_star must be at most T2 = {member.t2!r} s, got {table['t2_star']!r}: correct one "
            "of the two, or leave t2_star out"
        )
    return t2_star if t2_star < member.t2 * (1 - 1e-12) else None


def _t2(table: Table, t1: float) -> float:
    t2 = _seconds("t2", table.get("t2", 2 * t1))
    if t2 > 2 * t1:
        raise ValueError(
            f"t2 must be at most 2*t1 = {2 * t1!r} s, got {table['t2']!r}: correct t1 or t2, or "
            "leave t2 out to use 2*t1"
        )
    return t2
