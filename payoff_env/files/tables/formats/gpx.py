"""GPX as a table: a row for each point of one layer, with the texts in it as columns. Other XML is told apart here."""

import logging
import re
from collections import defaultdict
from functools import cache
from itertools import repeat, zip_longest
from xml.etree.ElementTree import Element

from payoff_env.files.disk import MAX_CELLS, MAX_ROWS, require_within
from payoff_env.files.safe_xml import local_name, parse_xml
from payoff_env.files.tables.formats.decoding import encoding_of
from payoff_env.files.tables.formats.smart import read_patrol
from payoff_env.files.tables.geography import AS_POINTS
from payoff_env.files.tables.headers import NoHeaderError, Schema
from payoff_env.files.tables.table import CHUNK, Table, collect

_LAYERS = {"wpt": "waypoints", "trkpt": "tracks", "rtept": "routes"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)

_log = logging.getLogger(__name__)


def read_xml(data: bytes, source: str, schema: Schema, encoding: str | None, wanted: str | None) -> Table:
    """The `wanted` layer, or the first that has points: beside waypoints, a track is the observer's own path."""
    declared = _DECLARED.match(data)
    code = encoding_of(data, encoding or (declared[1].decode() if declared else None), source)
    points = _Points(schema, source)
    root = parse_xml(data.decode(code).lstrip("\ufeff \t\r\n"), source, points.take)
    if (kind := local_name(root)) == "patrol" and wanted is None:
        return read_patrol(root, schema, source)
    if kind == "kml":
        raise ValueError(f"{source} is KML, which is not read. {AS_POINTS}")
    if kind != "gpx":
        raise NoHeaderError(
            f"{source} is XML of the kind <{kind[:40]}>, which is not read: save it as CSV, xlsx or GPX"
        )
    if not (filled := [name for name in _LAYERS.values() if points.layers[name]]):
        raise ValueError(f"{source} is GPX, but has no waypoints, tracks or routes")
    if wanted is not None and wanted not in filled:
        raise ValueError(f"{source} has no layer {wanted!r}: choose from {', '.join(map(repr, filled))}")
    if wanted is None and schema.paths and "tracks" in filled:
        wanted = "tracks"
    for other in filled[1:] if wanted is None else ():
        message = "%s: its %s are read, and not the %s point(s) of its %s. For those, give --sheet %s"
        _log.warning(message, source, filled[0], f"{len(points.layers[other]['lat']):,}", other, other)
    columns = points.layers[wanted or filled[0]]
    return collect(list(columns), zip_longest(*columns.values()), 1, schema, source, "gpx")


class _Points:
    """Each layer's points, held by column, since a file may have a million."""

    def __init__(self, schema: Schema, source: str) -> None:
        self.layers: dict[str, dict[str, list[object]]] = defaultdict(lambda: defaultdict(list))
        self._schema, self._source = schema, source
        self._segments: dict[Element, int] = {}
        self._name = cache(lambda tag: tag.rpartition("}")[2])
        self._is_read = cache(self._is_wanted)

    def take(self, element: Element, parent: Element) -> bool:
        if (name := self._name(element.tag)) not in _LAYERS:
            return False
        columns = self.layers[_LAYERS[name]]
        if not (row := len(columns["lat"])) % CHUNK:
            require_within(row, MAX_ROWS, "rows", self._source)
            require_within(row * len(columns), MAX_CELLS, "cells", self._source)
        columns["lat"].append(element.get("lat", "?"))
        columns["lon"].append(element.get("lon", "?"))
        if self._schema.paths:
            columns["segment"].append(self._segments.setdefault(parent, len(self._segments)))
        for part in element.iter():
            if part.text and not len(part) and self._is_read(title := self._name(part.tag)):
                column = columns[title]
                if len(column) < row:
                    column.extend(repeat(None, row - len(column)))
                column[row:] = [part.text.strip()]
        return True

    def _is_wanted(self, title: str) -> bool:
        field = self._schema.field(title)
        return field not in ("latitude", "longitude") and (field is not None or not self._schema.paths)
