"""Argument checks. Every message names the argument, the rule and the value."""

import math
import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import units
from .warning import warn

T = TypeVar("T")

# Within these, no sum of durations and no rate overflows.
_SHORTEST_LIFETIME, _LONGEST_DURATION = 1e-200, 1e200
_FLOATS = (float, np.float64)


def show(value: object) -> str:
    """A short rendering of a value for a message."""
    if isinstance(value, np.generic) and not isinstance(value, np.timedelta64):
        value = value.item()
    if isinstance(value, str):
        return repr(value)
    return reprlib.repr(value)


def _scalar(name: str, value: object, measure: units.Measure, kind: type, noun: str) -> Any:
    """A number of a `kind` from `numbers`, with its unit converted or else warned of."""
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    number, doubts = units.read(name, value, measure)
    # NumPy counts a timedelta64 as an integer, but only the finest units give one.
    if isinstance(number, np.ndarray | np.timedelta64) and number.ndim == 0:
        number = number.item()
    if isinstance(number, bool) or not isinstance(number, kind):
        rule = noun if units.unit_of(value) is None else f"{noun} with {measure.wanted}"
        raise TypeError(f"{name} must be {rule}, got {show(value)}")
    warn(*doubts)
    return number


def real(
    name: str,
    value: Any,
    *,
    least: float = 0.0,
    most: float = math.inf,
    above: bool = False,
    below: bool = False,
    finite: bool = True,
    measure: units.Measure = units.NUMBER,
) -> float:
    """A real number from `least` to `most`; `above` and `below` exclude those ends.

    A value with a unit of `measure` is converted to the SI unit.
    """
    if type(value) in _FLOATS:
        if least < value < most:
            return float(value) + 0.0
    else:
        value = _scalar(name, value, measure, numbers.Real, "a real number")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} must fit a float, got {show(value)}") from None
    inside = (number > least if above else number >= least) and (
        number < most if below else number <= most
    )
    if not inside and least > -math.inf:
        if most < math.inf:
            rule = f"in {'(' if above else '['}{least:g}, {most:g}{')' if below else ']'}"
        else:
            rule = f"{'above' if above else 'at least'} {least:g}"
        raise ValueError(f"{name} must be {rule}, got {show(value)}")
    if not inside or (finite and math.isinf(number)):
        raise ValueError(f"{name} must be finite, got {show(value)}")
    return number + 0.0  # turns -0.0 into 0.0


def bias(name: str, value: object) -> float:
    """A bath's bias, from 0 to 1."""
    return real(name, value, most=1.0)


def duration(name: str, value: object) -> float:
    """A length of time."""
    number = real(name, value, measure=units.TIME)
    if number > _LONGEST_DURATION:
        raise ValueError(f"{name} must be at most {_LONGEST_DURATION:g}, got {show(value)}")
    return number


def lifetime(name: str, value: object) -> float:
    """A relaxation time, which may be infinite."""
    number = real(name, value, above=True, finite=False, measure=units.TIME)
    if number < _SHORTEST_LIFETIME:
        raise ValueError(f"{name} must be at least {_SHORTEST_LIFETIME:g}, got {show(value)}")
    return number


def frequency(name: str, value: object) -> float:
    """A frequency in hertz."""
    return real(name, value, above=True, measure=units.FREQUENCY)


def temperature(name: str, value: object) -> float:
    """A temperature in kelvin, which may be 0 or infinite."""
    return real(name, value, finite=False, measure=units.TEMPERATURE)


def precision(value: object) -> float:
    """A relative precision, between 0 and 1."""
    return real("precision", value, most=1.0, above=True, below=True)


def integer(name: str, value: Any, *, least: int = 0, most: int | None = None) -> int:
    """An integer from `least` to `most`."""
    number = value
    if type(value) is not int:
        number = int(_scalar(name, value, units.NUMBER, numbers.Integral, "an integer"))
    if number < least or (most is not None and number > most):
        rule = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {rule}, got {show(number)}")
    return number


def count(name: str, value: object, *, most: int | None = None) -> int | None:
    """A number of rounds or cycles, from 1; None leaves it open."""
    return None if value is None else integer(name, value, least=1, most=most)


def flag(name: str, value: object) -> bool:
    """True or False, and nothing that merely converts to them."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {show(value)}")
    return bool(value)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {', '.join(map(repr, options))}, got {show(value)}")
    return value


def path(name: str, value: object) -> Path:
    """A path, with a leading ~ expanded."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a str or a Path, got {show(value)}")
    return Path(value).expanduser()


def instance(name: str, value: object, kind: type[T]) -> T:
    """An instance of a class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {show(value)}")
    return value


def items(name: str, value: object, of: str, *, most: int | None = None) -> list[Any]:
    """The items of an ordered collection; `of` says what they should be.

    With `most`, an iterator that never ends is refused too.
    """
    if type(value) is list and (most is None or len(value) <= most):
        return value.copy()
    unordered = isinstance(value, str | bytes | Mapping | set | frozenset)
    scalar = getattr(value, "ndim", None) == 0
    if unordered or scalar or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a sequence of {of}, got {show(value)}")
    found = list(value if most is None else islice(value, most + 1))
    if most is not None and len(found) > most:
        raise ValueError(f"{name} must hold at most {most:,} items, got more: give fewer")
    return found


def indices(name: str, value: object) -> tuple[int, ...]:
    """Distinct indices, at least one. A single integer stands for a sequence of one."""
    if isinstance(value, numbers.Integral):
        value = [value]
    found = tuple(integer(f"each of {name}", item) for item in items(name, value, "indices"))
    if not found or len(set(found)) < len(found):
        raise ValueError(f"{name} must be one or more distinct indices, got {found}")
    return found
