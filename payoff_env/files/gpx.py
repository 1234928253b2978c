"""Patrols for a GPS unit, as GPX 1.1. Its schema fixes the order of the elements."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from payoff_env.files.disk import FilePath, atomic_write
from payoff_env.play.routes import Patrol
from payoff_env.text import visible

NAMESPACE = "http://www.topografix.com/GPX/1/1"
DECIMALS = 7


def write_gpx(path: FilePath, patrols: Iterable[Patrol]) -> None:
    """Write each team's day as one route. The stops must be in degrees."""
    root = Element("gpx", version="1.1", creator="payoff-env", xmlns=NAMESPACE)
    for number, patrol in enumerate(patrols, 1):
        route = SubElement(root, "rte")
        _describe(route, name=f"{patrol.date} {patrol.team}", number=str(number))
        for stop in patrol.stops:
            assert stop.x is not None
            longitude = (round(stop.x, DECIMALS) + 180) % 360 - 180  # 180 itself is not allowed
            point = SubElement(route, "rtept", lat=f"{stop.y:.{DECIMALS}f}", lon=f"{longitude:.{DECIMALS}f}")
            _describe(point, name=stop.name, type=stop.role)
    indent(root)
    with atomic_write(path) as file:
        ElementTree(root).write(file, "UTF-8", xml_declaration=True)


def _describe(element: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(element, tag).text = re.sub("[\ufffe\uffff]", "?", visible(text))  # XML has no such characters
