"""Several faults of a table in one error, so that it can be mended in one sitting."""

from collections.abc import Iterator
from contextlib import contextmanager

MAX_FAULTS = 10


class TableError(ValueError):
    """What is wrong in a table's rows. `lines` holds one message a fault."""

    def __init__(self, *lines: str) -> None:
        super().__init__(*lines)
        self.lines = lines

    def __str__(self) -> str:
        return "\n".join(self.lines)


class Faults:
    """The faults found so far: at most one for a cell, and none for the cells of a row that is wrong as a whole."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._messages: dict[tuple[int, str | None], str] = {}
        self._gathering = False

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, row: int, field: str | None, message: str) -> None:
        """Keep a fault. A check may stop once it has met more than `MAX_FAULTS`."""
        self._messages.setdefault((row, field), message)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Let the checks in the block go on past a fault. The outermost such block raises them all as it ends."""
        if self._gathering:
            yield
            return
        self._gathering, last = True, []
        try:
            yield
        except ValueError as error:
            if not self:
                raise
            last = [str(error)]
        finally:
            self._gathering = False
        if self:
            raise TableError(*self._lines(last)) from None

    def _lines(self, last: list[str]) -> list[str]:
        places = [(row, field) for row, field in self._messages if field is None or (row, None) not in self._messages]
        lines = last + [self._messages[place] for place in sorted(places, key=lambda place: place[0])]
        more = [f"{self._source} has more faults than these {MAX_FAULTS}"] * (len(lines) > MAX_FAULTS)
        return lines[:MAX_FAULTS] + more
