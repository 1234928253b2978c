"""`payoff-env examples`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from payoff_cli.printing import say

NAMES = (
    "park.csv",
    "records.csv",
    "sightings.csv",
    "sightings.geojson",
    "new_posts.csv",
    "park_posts.csv",
    "posts.csv",
    "routes.csv",
    "stations.csv",
    "tracks.csv",
    "finds.csv",
    "zones.geojson",
)


def examples(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to put them.")] = Path("examples"),
) -> None:
    """Write the made-up tables and sightings that the manual uses."""
    import payoff_env
    from payoff_env.files.disk import atomic_write, read_bytes

    package = Path(payoff_env.__file__).parent
    home = package / "data" if (package / "data").is_dir() else package.with_name("examples")  # a wheel, or a checkout
    shipped = {folder / name: read_bytes(home / name) for name in NAMES}
    for path, data in shipped.items():
        if path.exists() and read_bytes(path) != data:
            raise ValueError(f"will not write over {path}, which differs from the example: name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in shipped.items():
        with atomic_write(path) as file:
            file.write(data)
        say(str(path))
