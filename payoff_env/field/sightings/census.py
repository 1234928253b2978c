"""Sightings counted on a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from payoff_env.field.sightings import flags, positions
from payoff_env.field.sightings.areas import NO_ZONE, read_areas
from payoff_env.field.sightings.boxes import KM_PER_DEGREE, Box, checked_box, grown, size_km
from payoff_env.field.sightings.selection import SPECIES, Conditions, Values, other_species, out_of_time
from payoff_env.field.sightings.survey import Groups, Lattice, Survey
from payoff_env.field.sightings.tally import Tally, skip_notes
from payoff_env.files.disk import MAX_ROWS
from payoff_env.files.tables import times
from payoff_env.files.tables.headers import DEPLOYMENT, Schema
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.table import Table, no_column
from solvers.support.validation import Floats, flag, number, whole_number

EVENED = "Each animal has the same weight, however often it was recorded."

_ANIMALS = {
    "animal": ("animal id", "individual local identifier", "individual id", "organism id", "subject name"),
    "collar": ("animal", "animal name", "individual", "tag local identifier", "collar id", "tag id"),
}
_CAMERAS = {"deployment": DEPLOYMENT, "camera": ("deployment start", "camera id", "placename")}
_ERRORS = {"uncertainty": ("coordinate uncertainty in meters", "public positional accuracy", "positional accuracy")}


@dataclass(frozen=True, eq=False)
class Census:
    """Sightings counted on a grid, whose first row is the northernmost and first column the westernmost."""

    box: Box
    counts: NDArray[np.intp] | Floats
    skipped: dict[str, NDArray[np.intp]]
    """The numbers of the file's rows that were not counted, by reason."""
    remarks: tuple[str, ...] = ()
    """What was counted, but may mislead."""
    row_word: str = "row"
    survey: Survey | None = None
    """The sightings themselves."""
    zones: list[str] | None = None
    choices: tuple[str, ...] = ()
    """How the rows were weighed and spread, for a report."""

    @classmethod
    def of(cls, survey: Survey, lattice: Lattice) -> "Census":
        """These sightings on these cells."""
        counts = survey.counts(lattice).reshape(lattice.shape)
        return cls(
            lattice.box, counts.astype(np.intp) if (counts == counts.round()).all() else counts, {}, survey=survey
        )

    @property
    def lattice(self) -> Lattice:
        """The cells."""
        return Lattice(self.box, (len(self.counts), self.counts.shape[1]))

    @cached_property
    def density(self) -> Floats:
        """What each cell's reward is in proportion to."""
        return self.counts.ravel().astype(float) if self.survey is None else self.survey.density(self.lattice)

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        """The cells that reach inside the boundary, if there is one."""
        if self.survey is None or self.survey.boundary is None:
            return np.arange(self.counts.size)
        inside = np.not_equal(self.survey.boundary.labels_of(self.lattice.bounds), NO_ZONE)
        return np.flatnonzero(inside | (self.counts.ravel() > 0))

    @property
    def dominance(self) -> dict[str, str]:
        """Words for an animal, and for a month, that makes most of the top cell."""
        top = self.cells[self.density[self.cells].argmax()]
        return {} if self.survey is None else self.survey.dominance(self.lattice, top)

    @property
    def notes(self) -> list[str]:
        """What was skipped, and the remarks."""
        return [*skip_notes(self.skipped, self.row_word), *self.remarks]


def count_sightings(
    path: Source,
    rows: int | None = None,
    cols: int | None = None,
    box: Sequence[float] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    *,
    cell_km: float | None = None,
    count: str | None = None,
    keep_flagged: bool = False,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    since: object = None,
    until: object = None,
    date_order: str | None = None,
    species: Values | None = None,
    where: Mapping[str, Values] | None = None,
    unless: Mapping[str, Values] | None = None,
    equal_animals: bool = False,
    smooth_km: float | None = None,
    boundary: Source | None = None,
    zones: Source | None = None,
) -> Census:
    """Count each record in the cell where it lies. The arguments are those of `grid_sightings`."""
    if cell_km is None and rows is not None and cols is not None:
        shape = _checked_shape(whole_number("rows", rows, least=1), whole_number("cols", cols, least=1))
    elif cell_km is None or rows is not None or cols is not None:
        raise ValueError("give either --rows and --cols, or --cell-km")
    else:
        cell_km = _checked_km("cell-km", cell_km)
    smooth_km = None if smooth_km is None else _checked_km("smooth-km", smooth_km)
    named, conditions = positions.checked_columns(columns, ["animal", "species", "zone"]), Conditions(where, unless)
    if "zone" in named and zones is None:
        raise ValueError("the column zone is a property of the polygons in --zones, which is not given")
    zoning = None if zones is None else read_areas(zones, labelled=True, title=named.pop("zone", None))
    outline = None if boundary is None else read_areas(boundary)
    area = None if box is None else checked_box(box)
    schema = _schema(count, named | conditions.titles)
    table = read_table(path, schema, encoding, sheet)
    for field in named.keys() - schema.named_columns(list(table.titles.values())).keys():
        raise no_column(table, repr(named[field]))
    with table.faults.gathered():
        tally = Tally(table)
        tally.skip_flagged(flag("keep_flagged", keep_flagged))
        tally.skip_rows(other_species(table, species))
        tally.skip_rows(conditions.failures(table))
        if (since, until) != (None, None):
            tally.skip_rows(out_of_time(times.read_times(table, date_order), since, until))
        weights = tally.weights(count, decimal)
    labels = _labels(table, tally, date_order)
    if flag("equal_animals", equal_animals):
        weights = _evened(table, tally, labels, weights)
    tally.require_some()
    surveyed = tally.kept.copy()
    if outline is not None:
        tally.skip("outside the boundary", ~outline.hold(tally.latitude, tally.longitude))
        tally.require_some()

    if area is None:
        advice = "" if outline else tally.warn_of_far_points()
        area = outline.box if outline else tally.extent()
        if cell_km is not None:
            height, width = size_km(area)
            shape = _checked_shape(np.ceil(height / cell_km), np.ceil(width / cell_km), advice)
            area = grown(area, shape[0] * cell_km, shape[1] * cell_km)
        elif area.south == area.north or area.west == area.east:
            raise tally.refusal(f"the sightings span no area ({area}), so give a --box or --cell-km")
    else:
        tally.skip_outside(area)
        if cell_km is not None:
            shape = _checked_shape(*(np.round(side / cell_km) for side in size_km(area)))
    tally.note_repeats()
    tally.warn_of_crowding(lattice := Lattice(area, shape))
    tally.warn_of_vague_places(lattice)
    groups = {kind: Groups.of(each[surveyed]) for kind, each in labels.items() if len(set(each[tally.kept])) > 1}
    latitude, longitude, inside = tally.latitude[surveyed], tally.longitude[surveyed], tally.kept[surveyed]
    survey = Survey(latitude, longitude, weights[surveyed], inside, groups, smooth_km, outline)
    census = Census.of(survey, lattice)
    remarks = (*tally.remarks, *_doubts(table, census, survey, equal_animals))
    zone_of = zoning and zoning.labels_of(lattice.bounds)
    choices = {
        f"Each row is weighed by its {count}.": count,
        EVENED: equal_animals,
        f"Each sighting is spread around its place, with a standard deviation of {smooth_km or 0:g} km.": smooth_km,
    }
    made = tuple(choice for choice, given in choices.items() if given)
    return replace(census, skipped=tally.skipped, remarks=remarks, row_word=table.row_word, zones=zone_of, choices=made)


def _labels(table: Table, tally: Tally, date_order: str | None) -> dict[str, NDArray[np.object_]]:
    """Each point's animal and month, where the table gives them."""
    labels = {}
    for field in filter(table.has, reversed(_ANIMALS)):
        if any(texts := table.texts(field)):
            labels["animal"] = np.array(texts, object)[tally.owners]
    if times.dating_field(table):
        try:
            seconds = times.read_times(table, date_order).seconds[tally.owners]
            months = np.nan_to_num(seconds).astype("datetime64[s]").astype("datetime64[M]").astype("U7")
            labels["month"] = np.where(np.isnan(seconds), "", months).astype(object)
        except ValueError as error:
            if date_order is not None:
                raise
            tally.remarks.append(f"It was not checked whether one month makes the top cell: {error}")
    return labels


def _evened(table: Table, tally: Tally, labels: dict[str, NDArray[np.object_]], weights: Floats) -> Floats:
    """Weights under which each animal counts alike. One that seldom enters the area still counts for little there."""
    if "animal" not in labels:
        raise no_column(table, "of animals (name it with --column animal=TITLE)")
    tally.skip("with no animal's name", labels["animal"] == "")
    tally.require_some()
    members = Groups.of(labels["animal"]).members
    totals = np.bincount(members, np.where(tally.kept, weights, 0))
    return weights * np.divide(totals[totals > 0].mean(), totals, out=np.zeros(totals.size), where=totals > 0)[members]


def _doubts(table: Table, census: Census, survey: Survey, evened: bool) -> list[str]:
    """Remarks on what the cells' rewards rest on."""
    untried = ["--equal-animals"] * (not evened) + ["--smooth-km"] * (not survey.smooth_km)
    advice = {"animal": untried, "month": ["--since", "--until"]}
    hints = {kind: " and ".join(options) + ", and " * bool(options) for kind, options in advice.items()}
    doubts = [f"Warning: {fact}. See {hints[kind]}`payoff-env stability`." for kind, fact in census.dominance.items()]
    if table.has("deployment", "camera") and not any(map(table.has, (*SPECIES, "observation type", "is blank"))):
        doubts.append("Warning: these rows seem to be cameras, not what they saw. Give the whole archive as a zip.")
    if survey.smooth_km and not survey.inside.all():
        doubts.append("Sightings outside the area still count in the smoothing, as far as it reaches.")
    if survey.smooth_km and survey.smooth_km < 0.49 * census.lattice.cell_km.max():  # cells are not exactly as asked
        doubts.append("Warning: --smooth-km is under half a cell, so the rewards still depend on the cell size.")
    return doubts


def _checked_km(option: str, value: object) -> float:
    if (km := number(option, value, positive=True)) > 360 * KM_PER_DEGREE:
        raise ValueError(f"{option} must be less than the way round the earth, not {km:g}")
    return km


def _schema(count: str | None, named: Mapping[str, str]) -> Schema:
    if count is not None and not (isinstance(count, str) and count.strip()):
        raise ValueError(f"count must be the title of a column, not {count!r}")
    titles = {title: (title,) for title in (*flags.TITLES, *SPECIES)} | times.TITLES | _ANIMALS | _CAMERAS | _ERRORS
    serials = ("gbifID", "event-id", "fid", "objectid", "Unnamed: 0")
    return positions.placed_schema(titles | ({"count": (count,)} if count else {}), named, serials=serials)


def _checked_shape(rows: float, cols: float, advice: str = "") -> tuple[int, int]:
    rows, cols = max(rows, 1), max(cols, 1)
    if max(rows, cols) > MAX_ROWS or rows * cols > MAX_ROWS:
        size = " by ".join(f"{side:.10g}" if isinstance(side, float) else str(side) for side in (rows, cols))
        raise ValueError(f"a grid of {size} is too large: the limit is {MAX_ROWS:,} cells{advice and '. '}{advice}")
    return int(rows), int(cols)
