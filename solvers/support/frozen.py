"""Value semantics for frozen dataclasses that hold arrays."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Frozen:
    """Compares and hashes by value. Copies go through the constructor, so their arrays are read-only too."""

    _rules: ClassVar[dict[str, object]] = {}
    """The fields that only some methods can honour, each with the value at which it asks for nothing."""

    def _in_force(self) -> list[str]:
        """Those of the rules that ask for something."""
        state = vars(self)
        return [rule for rule, off in self._rules.items() if np.ndarray is type(state[rule]) or state[rule] != off]

    def _settings(self) -> dict[str, Any]:
        """The arguments, less the rules that ask for nothing."""
        idle = self._rules.keys() - self._in_force()
        return {field: value for field, value in self._arguments().items() if field not in idle}

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _with(self, **changes: Any) -> Self:
        return type(self)(**self._arguments() | changes)

    def _values(self) -> tuple[Any, ...]:
        return tuple(self._arguments().values())

    def _key(self) -> tuple[Any, ...]:
        return tuple(map(_hashable, self._values()))

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._values()


def _hashable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return tuple(value.tolist()) if value.dtype == object else value.tobytes()
    return value
