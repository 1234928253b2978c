"""What commands print. Results go to stdout, and all else to stderr. Users' text is never read as markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

MAX_PRINTED = 60
"""The most targets that a table lists."""


def say(line: str = "") -> None:
    """Print one line of the result."""
    from payoff_env.text import visible

    print(visible(line))


def note(line: str) -> None:
    """Print one line that is not part of the result."""
    from payoff_env.text import visible

    print(visible(line), file=sys.stderr)


def print_json(document: object) -> None:
    """Print the result as strict JSON."""
    from payoff_env.files.strict_json import json_text

    print(json_text(document))


def print_csv(columns: Mapping[str, Iterable[object]]) -> None:
    """Print the result as CSV."""
    from payoff_env.files.safe_csv import csv_text

    print(*csv_text(list(columns), zip(*columns.values(), strict=True)).splitlines(), sep="\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    """Print a table whose first `text_columns` are set left. Floats are rounded, and None stays empty."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from payoff_env.text import rounded, visible

    def shown(cell: object) -> Text:
        return Text("" if cell is None else rounded(cell) if isinstance(cell, float) else visible(str(cell), 60))

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(header):
        lines = Text("\n").join(map(shown, title.split("\n")))
        table.add_column(lines, justify="left" if column < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(shown, row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Show a bar while the block runs, if stderr is a terminal. Yields `advance(steps=1)`."""
    if not sys.stderr.isatty():  # some releases of rich end even a disabled bar with an empty line
        yield lambda steps=1: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    from payoff_env.text import visible

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(visible(description)), total=total)
        yield lambda steps=1: bar.advance(task, steps)


@contextmanager
def tasks_shown() -> Iterator[Callable[[str, float], None] | None]:
    """While the block runs, show a bar for the task that last reported its progress, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from payoff_env.files.progress import listening
    from payoff_env.text import visible

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        line = bar.add_task("Starting", total=None)

        def show(task: str, share: float) -> None:
            # The bar never fills, or rich would take it for finished when the next task begins.
            bar.update(line, description=escape(visible(task, 50)), completed=share, total=1.001)

        with listening(show):
            yield show
