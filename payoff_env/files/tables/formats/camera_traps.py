"""Camera-trap archives, from Wildlife Insights or as Camtrap DP: one table places the cameras, and another says what
each one saw."""

import posixpath
import re
from collections.abc import Callable
from dataclasses import replace

from payoff_env.files.strict_json import parse_json
from payoff_env.files.tables.headers import DEPLOYMENT, LATITUDE, LONGITUDE, Schema
from payoff_env.files.tables.table import Table, quoted

_KEYS = {"deployment": DEPLOYMENT, "project": ("project id",)}
_PLACES = {"latitude": LATITUDE, "longitude": LONGITUDE, "fuzzed": ("fuzzed",)}
# A project of sequences also lists each one's images, which would count an animal many times.
_SEEN = ("observations", "sequences", "images")


def camera_files(names: list[str], read: Callable[[str], bytes], source: str) -> tuple[list[str], list[str]] | None:
    """The files of the deployments and of what was seen, if the archive has both."""
    roles = {name: re.split(r"[^a-z]", posixpath.basename(name).lower())[0] for name in names}
    for package in (name for name in names if posixpath.basename(name) == "datapackage.json"):
        document = parse_json(read(package), f"{source}, file {quoted(package)}")
        resources = document.get("resources") if isinstance(document, dict) else None
        for part in resources if isinstance(resources, list) else ():
            if isinstance(part, dict):
                path = posixpath.normpath(posixpath.join(posixpath.dirname(package), str(part.get("path"))))
                roles[path] = str(part.get("name"))
    cameras, *seen = ([name for name in names if roles[name] == role] for role in ("deployments", *_SEEN))
    return (cameras, next(filter(None, seen))) if cameras and any(seen) else None


def read_camera_traps(cameras: list[str], seen: list[str], read: Callable[..., Table], schema: Schema) -> Table:
    """What was seen, each row at its camera's place. `read` gives the table in some files."""
    places = read(cameras, Schema(_KEYS | _PLACES, required=("deployment", "latitude", "longitude")))
    own = replace(schema, titles={**schema.titles, **_KEYS}, required=("deployment",), instead=())
    table = read(seen, own)
    keys = [key for key in _KEYS if places.has(key) and table.has(key)]
    rows = {key: row for row, key in enumerate(zip(*map(places.texts, keys), strict=True))}
    found = [rows.get(key, -1) for key in zip(*map(table.texts, keys), strict=True)]
    for field in filter(places.has, _PLACES):
        cells = [*places.column(field), ""]
        table = table.with_column(field, [cells[row] for row in found])
    return table
