"""A base for immutable values whose constructors differ from what they store."""

from dataclasses import FrozenInstanceError
from typing import Any, Self, TypeVar

import numpy as np

A = TypeVar("A", bound=np.ndarray)


def read_only(array: A) -> A:
    """Lock an array against writing, and return it."""
    array.flags.writeable = False
    return array


class Frozen:
    """Attributes are set once, through `_set`. Values with the same `_key` are equal."""

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    @classmethod
    def _trusted(cls, **values: Any) -> Self:
        """Build from attributes that are known to be valid, without the constructor's checks."""
        self = object.__new__(cls)
        vars(self).update(values)
        return self

    def _key(self) -> tuple[Any, ...]:
        return tuple(value for _, value in sorted(vars(self).items()))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a {type(self).__name__} is frozen: cannot set {name!r}")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"a {type(self).__name__} is frozen: cannot delete {name!r}")
