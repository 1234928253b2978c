"""Value semantics for frozen dataclasses that hold arrays."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Frozen:
    """Compares and hashes by value. Copies go through the constructor, so their arrays are read-only too."""

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _with(self, **changes: Any) -> Self:
        return type(self)(**self._arguments() | changes)

    def _values(self) -> tuple[Any, ...]:
        return tuple(self._arguments().values())

    def _key(self) -> tuple[Any, ...]:
        # Adding 0 turns -0.0 into 0.0.
        return tuple((value + 0).tobytes() if isinstance(value, np.ndarray) else value for value in self._values())

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self._values()
