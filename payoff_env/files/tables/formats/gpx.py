"""GPX as a table: a row for each point of one layer, with the texts in it as columns."""

import logging
import re
from functools import cache
from xml.etree.ElementTree import Element

from payoff_env.files.disk import MAX_ROWS, require_within
from payoff_env.files.safe_xml import local_name, parse_xml
from payoff_env.files.tables.formats.decoding import encoding_of
from payoff_env.files.tables.geography import AS_POINTS
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect_records

_LAYERS = {"wpt": "waypoints", "trkpt": "tracks", "rtept": "routes"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)

_log = logging.getLogger(__name__)


def read_gpx(data: bytes, source: str, schema: Schema, encoding: str | None, wanted: str | None) -> Table:
    """The `wanted` layer, or the first that has points: beside waypoints, a track is the observer's own path."""
    declared = _DECLARED.match(data)
    text = data.decode(encoding_of(data, encoding or (declared[1].decode() if declared else None), source))
    layers: dict[str, list[dict[str, str]]] = {name: [] for name in _LAYERS.values()}
    is_axis = cache(lambda title: schema.field(title) in ("latitude", "longitude"))

    def take(element: Element) -> bool:
        if layer := _LAYERS.get(local_name(element)):
            texts = {local_name(part): part.text.strip() for part in element.iter() if part.text and not len(part)}
            place = {axis: element.get(axis, "?") for axis in ("lat", "lon")}
            layers[layer].append(place | {title: text for title, text in texts.items() if not is_axis(title)})
            require_within(len(layers[layer]), MAX_ROWS, "rows", source)
        return bool(layer)

    kind = local_name(parse_xml(text.lstrip("\ufeff \t\r\n"), source, take))
    if kind == "kml":
        raise ValueError(f"{source} is KML, which is not read. {AS_POINTS}")
    if kind != "gpx":
        raise ValueError(f"{source} is XML of the kind <{kind[:40]}>, which is not read: save it as CSV, xlsx or GPX")
    if not (filled := [name for name, points in layers.items() if points]):
        raise ValueError(f"{source} is GPX, but has no waypoints, tracks or routes")
    if wanted is not None and wanted not in filled:
        raise ValueError(f"{source} has no layer {wanted!r}: choose from {', '.join(map(repr, filled))}")
    for other in filled[1:] if wanted is None else ():
        message = "%s: its %s are read, and not the %s point(s) of its %s. For those, give --sheet %s"
        _log.warning(message, source, filled[0], f"{len(layers[other]):,}", other, other)
    return collect_records(layers[wanted or filled[0]], schema, source, "gpx")
