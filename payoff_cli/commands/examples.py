"""`payoff-env examples`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument

from payoff_cli.printing import say


def examples(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to put them.")] = Path("examples"),
) -> None:
    """Write the made-up tables and sightings that the manual uses."""
    from payoff_env.files.disk import atomic_write, read_bytes

    shipped = {folder / each.name: each.read_bytes() for each in (files("payoff_env") / "data").iterdir()}
    for path, data in shipped.items():
        if path.exists() and read_bytes(path) != data:
            raise ValueError(f"will not write over {path}, which differs from the example: name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in sorted(shipped.items()):
        with atomic_write(path) as file:
            file.write(data)
        say(str(path))
