"""A patrol as SMART exports it in XML, as a table with the titles of SMART's own queries."""

import logging
import re
from xml.etree.ElementTree import Element

from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect_records

_log = logging.getLogger(__name__)


def read_patrol(patrol: Element, schema: Schema, source: str) -> Table:
    """A row for each observation. Where paths are wanted, one for each day's track, or else for each waypoint."""
    paths, observations, waypoints = [], [], []
    for number, leg in enumerate(patrol.iterfind("{*}legs")):
        for day in leg.iterfind("{*}days"):
            date = re.sub(r"(Z|[-+]\d\d:\d\d)$", "", day.get("date", ""))  # XML's dates may end in a zone
            shared = {"Patrol ID": patrol.get("id"), "Patrol Leg ID": number, "Waypoint Date": date}
            stops = []
            for waypoint in day.iterfind("{*}waypoints"):
                place = {"Longitude": waypoint.get("x"), "Latitude": waypoint.get("y")}
                stops.append(shared | place | {"Waypoint Time": waypoint.get("time")})
                for seen in waypoint.iterfind(".//{*}observations"):
                    observations.append(stops[-1] | {"Category": seen.get("categoryKey")} | _attributes(seen))
            waypoints += stops
            shapes = (track.get("geom") or track.findtext("{*}geom") for track in day.iterfind("{*}track"))
            paths += [shared | {"Geometry": shape} for shape in shapes if shape] or stops
    if not (rows := paths if schema.paths else observations or waypoints):
        raise ValueError(f"{source} is a SMART patrol, but has no waypoints{' and no track' * schema.paths}")
    if rows is observations:
        bare = sum(waypoint.find(".//{*}observations") is None for waypoint in patrol.iterfind(".//{*}waypoints"))
        if bare:
            _log.warning("%s: skipped %s waypoint(s) without an observation.", source, f"{bare:,}")
    return collect_records(rows, schema, source, "smart")


def _attributes(observation: Element) -> dict[str, str]:
    """The park's own attributes. Each holds its value in a child, whose tag depends on its type."""
    return {
        key: " ".join("".join(attribute.itertext()).split())
        for attribute in observation.iterfind("{*}attributes")
        if (key := attribute.get("attributeKey"))
    }
