"""A qubit's frequencies: as they are given, or from a nucleus and a field."""

import math
import re
import unicodedata
from fractions import Fraction

from ..model.members import MAX_RUNGS
from ..model.nuclei import STRONGEST_FIELD, hertz_per_tesla, isotope, levels_of_spin
from ..support import checks
from . import keys
from .keys import Table
from .quantities import FIELD, FRACTION, FREQUENCY, is_plain, to_si

_MAX_LEVELS = MAX_RUNGS // 4
_PER_FIELD = re.compile(r"(.*hz)\s*/\s*(\w+)", re.IGNORECASE)
_ANGULAR = re.compile(r"(.*?)\s*rad(?:/s/T|/T/s|/\(s[ *·]?T\)|[ *·]s\^?-1[ *·]T\^?-1)")


def read_field(value: object) -> float:
    """A field in tesla. A spectrometer's proton frequency stands for its field."""
    if isinstance(value, str) and "hz" in value.lower():
        hertz = to_si("field", value, FREQUENCY)
        if not 0 < hertz < 2e9:
            raise ValueError(
                f"field as a frequency is that of protons, and must be from 0 to 2 GHz, got "
                f"{value!r}: give the field in tesla, or give the qubit a frequency"
            )
        return hertz / hertz_per_tesla("1H")
    tesla = checks.real("field in tesla", to_si("field", value, FIELD), above=True)
    if tesla > STRONGEST_FIELD and is_plain(value):
        raise ValueError(
            f"field above {STRONGEST_FIELD:g} T must have a unit, got {tesla:g}: write "
            f'"{tesla:g} MHz" for a proton frequency, "{tesla:g} mT" or "{tesla:g} G"'
        )
    return tesla


def read_nucleus(table: Table) -> str | None:
    """The standard name of a qubit's nucleus, if it has one."""
    advice = "for any other, give its gamma or its frequency, and levels = 2I + 1 for a spin I"
    return isotope(table["nucleus"], advice) if "nucleus" in table else None


def read_gamma(table: Table) -> float | None:
    """Its frequency over the field, with the sign of γ, if it has a nucleus or a gamma."""
    nucleus = read_nucleus(table)
    return hertz_per_tesla(nucleus) if nucleus else _gamma(table.get("gamma"))


def read_frequencies(
    table: Table, field: float | None, doubts: list[str]
) -> tuple[list[float], int]:
    """The positive frequencies that the table lists or implies, if any, and the sign of γ."""
    keys.one_of(table, ("nucleus", "gamma"), "its gyromagnetic ratio")
    keys.one_of(table, ("frequency", "field"), "its gap")
    keys.one_of(table, ("frequency", "shift"), "its place in the spectrum")
    ratio = read_gamma(table)
    field = read_field(table["field"]) if "field" in table else field
    larmor = abs(ratio * field) if ratio and field else None
    if "frequency" in table:
        given = table["frequency"]
        listed = given if isinstance(given, list) and given else [given]
        hertz = [_hertz("frequency", value) for value in listed]
        if not (min(hertz) > 0 or (max(hertz) < 0 and (ratio or -1) < 0)):
            raise ValueError(
                f"frequency must be above 0, or below 0 throughout for a negative gamma, got "
                f"{checks.show(given)}: correct it, or leave out the sign"
            )
        if larmor and not math.isclose(abs(hertz[0]), larmor, rel_tol=0.02):
            doubts.append(
                f"frequency is {abs(hertz[0]):g} Hz and is used, but the file's field would give "
                f"{larmor:g} Hz: check both, or leave the frequency out"
            )
        return [abs(value) for value in hertz], -1 if min(ratio or 0, hertz[0]) < 0 else 1
    if larmor is None and (key := next((k for k in ("field", "shift") if k in table), None)):
        raise ValueError(
            f"{key} needs {'a field' if ratio else 'a nucleus or a gamma'}, got none: add it, as "
            'in nucleus = "13C" and field = "11.7 T"'
        )
    sign = -1 if (ratio or 0) < 0 else 1
    return ([] if larmor is None else [_shifted(larmor, table.get("shift"))]), sign


def read_spacings(table: Table, hertz: list[float], doubts: list[str]) -> list[float]:
    """Each transition's frequency over the lowest one's. A qubit has a single transition."""
    usual = len(hertz) + 1 if len(hertz) > 1 else 2 + ("anharmonicity" in table)
    nucleus = read_nucleus(table)
    natural = levels_of_spin(nucleus) if nucleus else 2
    usual = max(usual, natural) if len(hertz) < 2 else usual
    levels = keys.whole("levels", table.get("levels", usual), 2, _MAX_LEVELS)
    if nucleus not in (None, "electron") and levels != natural:  # electrons may add up to more
        doubts.append(
            f"{nucleus} has {natural} levels, got {levels}, so it is taken as a spin "
            f"{Fraction(levels - 1, 2)}: correct that, or give its gamma in place of its name"
        )
    if isinstance(table.get("frequency"), list) and len(hertz) not in (1, levels - 1):
        raise ValueError(
            f"frequency must list the {levels - 1} transitions 0-1, 1-2, ... of {levels} levels, "
            f"got {len(hertz)}: correct the list, or leave levels out"
        )
    if "anharmonicity" not in table:
        return [f / hertz[0] for f in hertz] if len(hertz) > 1 else [1.0] * (levels - 1)
    given = table["anharmonicity"]
    if len(hertz) != 1:
        raise ValueError(
            f"anharmonicity needs a single frequency, got {len(hertz)}: give that of 0-1, or list "
            "every transition and leave anharmonicity out"
        )
    step = _hertz("anharmonicity", given)
    if hertz[0] + (levels - 2) * step <= 0:
        raise ValueError(
            f"anharmonicity must leave every transition above 0 Hz, got {given!r} with "
            f"{hertz[0]:g} Hz and {levels} levels: check its unit, or use fewer levels"
        )
    if levels == 2:
        doubts.append("anharmonicity has no effect on 2 levels: write levels = 3 to use it")
    elif step > 0 and 3e9 <= hertz[0] <= 9e9 and "+" not in str(given)[:2]:
        doubts.append(
            f"anharmonicity is f12 - f01, which is negative for a transmon, got {given!r}: add a "
            "minus sign, or write it as text that starts with + if that is meant"
        )
    return [1 + j * step / hertz[0] for j in range(levels - 1)]


def _hertz(key: str, value: object) -> float:
    hertz = checks.real(f"{key} in hertz", to_si(key, value, FREQUENCY), least=-math.inf)
    if 0 < abs(hertz) < 1e3 and not isinstance(value, str):
        unit = "GHz" if abs(hertz) < 20 else "MHz"
        raise ValueError(
            f"{key} below 1 kHz must have a unit, got {hertz:g}: write "
            f'"{hertz:g} {unit}", or "{hertz:g} Hz" if that is meant'
        )
    return hertz


def _gamma(value: object) -> float | None:
    """γ/2π in hertz per tesla. Tables differ by 2π, so the unit must be given."""
    if value is None:
        return None
    text, ratio = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip(), 0.0
    if match := _PER_FIELD.fullmatch(text):
        ratio = to_si("gamma", match[1], FREQUENCY) / to_si("gamma", f"1 {match[2]}", FIELD)
    elif (match := _ANGULAR.fullmatch(text)) and is_plain(match[1]):
        ratio = to_si("gamma", match[1], FREQUENCY) / math.tau
    if not 0 < abs(ratio) < math.inf:
        raise ValueError(
            f"gamma must have its unit and not be 0, got {checks.show(value)}: write it as in "
            '"-4.317 MHz/T" or "-2.713e7 rad/s/T"'
        )
    return ratio


def _shifted(larmor: float, shift: object) -> float:
    if shift is None:
        return larmor
    if is_plain(shift) and (number := to_si("shift", shift, FRACTION)):
        raise ValueError(
            f'shift must have a unit, got {shift!r}: write "{number:g} ppm" or "{number:g} Hz"'
        )
    in_hertz = "hz" in str(shift).lower()
    offset = to_si("shift", shift, FREQUENCY if in_hertz else FRACTION)
    hertz = larmor + offset * (1 if in_hertz else larmor)
    return checks.real("the frequency in hertz with its shift", hertz, above=True)
