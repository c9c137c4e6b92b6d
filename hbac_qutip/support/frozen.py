"""A base for immutable values whose constructors differ from what they store."""

from dataclasses import FrozenInstanceError
from typing import Any, TypeVar

import numpy as np

A = TypeVar("A", bound=np.ndarray)
T = TypeVar("T")


def read_only(array: A) -> A:
    """Lock an array against writing, and return it."""
    array.flags.writeable = False
    return array


def assign(value: object, **attributes: Any) -> None:
    """Set attributes of a frozen value that is still being built."""
    value.__dict__.update(attributes)


def unchecked(kind: type[T], **attributes: Any) -> T:
    """A value from attributes that are known to be valid, without its constructor's checks."""
    value = object.__new__(kind)
    object.__setattr__(value, "__dict__", attributes)
    return value


def modified(value: T, **changes: Any) -> T:
    """A copy with some attributes changed, which must be known to be valid."""
    return unchecked(type(value), **vars(value) | changes)


class Frozen:
    """Attributes are set once, through `assign`. Values with the same `_key` are equal."""

    def _key(self) -> tuple[Any, ...]:
        return tuple(sorted(vars(self).items()))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a {type(self).__name__} is frozen: cannot set {name!r}")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"a {type(self).__name__} is frozen: cannot delete {name!r}")
