"""The marks by which an export says that a row is no sighting: GBIF's, Movebank's, iNaturalist's and others'."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.tables.notation import FALSE, TRUE
from payoff_env.files.tables.table import Table

_OUTLIERS = ("manually marked outlier", "algorithm marked outlier", "import marked outlier")
_GEOSPATIAL_ISSUES = "ZERO_COORDINATE|COORDINATE_INVALID|COORDINATE_OUT_OF_RANGE|COUNTRY_COORDINATE_MISMATCH"
_MOVED = "moved to hide its place"
_NO_ANIMAL = (
    r"blank|empty|misfire|no cv result|unknown|(.* )?vehicle|car|truck|(motor|bi)cycle|atv|boat|human\b.*|setup.pickup"
    r"|calibration|measurement scale|trash|timelapse"
)

# For each column: the cells that mark a row, and what they say of it.
_FLAGS = {
    "occurrence status": (r"(.*[/#:])?(absent|absence|not.?detected|ausente)", "an absence"),
    "individual count": (r"0([.,]0*)?", "an absence"),
    "visible": (FALSE, "an outlier"),
    **dict.fromkeys((*_OUTLIERS, "outlier", "is outlier"), (TRUE, "an outlier")),
    "has geospatial issues": (TRUE, "misplaced"),
    **dict.fromkeys(("issue", "issues"), (rf".*\b({_GEOSPATIAL_ISSUES})\b.*", "misplaced")),
    "exclusion flags": (r"[1-9][0-9]*([.,]0*)?", "excluded"),
    "junk status": (TRUE, "excluded"),
    **dict.fromkeys(("valid", "is valid"), (FALSE, "invalid")),
    "fix": ("none", "invalid"),
    **dict.fromkeys(("coordinates obscured", "obscured", "fuzzed"), (TRUE, _MOVED)),
    **dict.fromkeys(("geoprivacy", "taxon geoprivacy"), ("obscured|private", _MOVED)),
    "information withheld": ("coordinate uncertainty increased.*", _MOVED),  # iNaturalist's, by way of GBIF
    "is blank": (TRUE, "no animal"),
}
# Elsewhere than from a camera, a person or a vehicle may be just what is to be counted.
_CAMERA_FLAGS = {
    "observation type": ("blank|empty|vehicle|human|unknown|unclassified", "no animal"),
    "common name": (_NO_ANIMAL, "no animal"),
    "scientific name": ("homo sapiens", "no animal"),
    "genus": ("homo", "no animal"),
}
# For some columns: another, whose cells can overrule the mark.
_OVERRULED = {
    "individual count": ("occurrence status", r"(.*[/#:])?(present|detected)"),
    **dict.fromkeys(_OUTLIERS, ("manually marked valid", TRUE)),
    **dict.fromkeys(("geoprivacy", "taxon geoprivacy"), ("coordinates obscured", FALSE)),
}

TITLES = (*_FLAGS, *_CAMERA_FLAGS, "manually marked valid", "observation level")


def flagged_rows(table: Table) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """For each column of marks that the table has: what it says, and of which rows."""
    for field, (pattern, meaning) in (_FLAGS | _CAMERA_FLAGS if table.has("deployment") else _FLAGS).items():
        if table.has(field):
            marked = table.matches(field, pattern)
            if field in _OVERRULED and table.has(_OVERRULED[field][0]):
                marked &= ~table.matches(*_OVERRULED[field])
            if meaning == _MOVED and table.has("private latitude", "private longitude"):
                marked &= table.matches("private latitude", "")
            yield f"marked as {meaning} in the column {table.titles[field]!r}", marked
    if table.has("deployment", "observation level") and table.matches("observation level", "event").any():
        yield "marked as one picture of an event that has its own row", table.matches("observation level", "media")
