"""Finding the header row, and what each of its titles means."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as default
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import NamedTuple

MAX_TITLE_ROWS = 100

Row = Sequence[object]

LONGITUDE = ("longitude", "lon", "long", "lng", "location long", "decimal longitude")
LATITUDE = ("latitude", "lat", "location lat", "decimal latitude")
GEOMETRY = ("geometry", "wkt", "geom", "the geom", "wkt geom", "geometry wkt", "footprint wkt")
DEPLOYMENT = ("deployment id",)

_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|\b(?:gmt|utc) ?[-+][\d:]+")
_SHAPE = re.compile(r"point ?z?m? ?\(\s*-?[\d.]+ ", re.IGNORECASE)  # a cell of WKT, and no title with an aside
_FILLERS = re.compile(r"['’]s\b|\b(?:of|the)\b")


@dataclass(frozen=True)
class Schema:
    """The columns that one kind of table may have. Any others are passed over."""

    titles: Mapping[str, tuple[str, ...]]
    """For each field, the titles that it goes by."""
    required: tuple[str, ...]
    names: tuple[str, ...] = ()
    """The titles of a column that names the rows, the likeliest first."""
    guarded: tuple[str, ...] = ()
    """Optional fields whose misspelling would change the result unnoticed."""
    lenient: tuple[str, ...] = ()
    """Optional fields that several columns may give. The first is read."""
    instead: tuple[tuple[str, ...], ...] = ()
    """Sets of fields, any of which can stand for the required ones."""
    serials: tuple[str, ...] | None = None
    """To have each row fingerprinted, the titles of the running numbers that do not tell two rows apart."""
    named: Mapping[str, str] = default(default_factory=dict)
    """The titles that a user gave for some fields. They overrule the others, and such a column may give two fields."""
    endings: Mapping[str, str] = default(default_factory=dict)
    """Words that give a field wherever they end a title, such as that of "where_seen_latitude"."""
    fallback: "Schema | None" = None
    """A looser schema, for a file in which this one finds no header."""
    paths: bool = False
    """Whether a file that holds both is read for its paths, rather than for the places beside them."""

    @cached_property
    def leading(self) -> set[str]:
        """The fields by which a header is known."""
        return set(self.required).union(*self.instead)

    def missing(self, fields: Collection[str | None]) -> list[str]:
        """The required fields that are neither among `fields` nor stood in for."""
        if any(all(field in fields for field in others) for others in self.instead):
            return []
        return [field for field in self.required if field not in fields]

    @cached_property
    def _fields(self) -> dict[str, str]:
        known = {key: field for field, titles in self.titles.items() for title in titles for key in _keys(title)}
        return {key: field for field, title in self.named.items() for key in _keys(title)[:1]} | known

    def named_columns(self, titles: Row) -> dict[str, int]:
        """The position of each `named` field that is among `titles`."""
        found = {field: _first_titled(titles, [title]) for field, title in self.named.items()}
        return {field: position for field, position in found.items() if position is not None}

    def field(self, title: object) -> str | None:
        """The field that `title` stands for, whatever its case, spacing, word order or unit in brackets."""
        found = next((self._fields[key] for key in _keys(title) if key in self._fields), None)
        if found is None and self.endings and _keys(title) and not re.search("[{}]", str(title)):  # JSON is no title
            words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", _ASIDE.sub(" ", str(title)))
            return self.endings.get("".join(words[-1:]).lower())
        return found


class NoHeaderError(ValueError):
    """A file is not the kind of table that is wanted."""


class Header(NamedTuple):
    """The row that looks most like a header, even if it lacks something."""

    row: int
    titles: Row
    matches: int
    """How many of the required fields it has."""


def find_header(rows: Iterator[Row], schema: Schema) -> Header:
    """Read `rows` up to the header. If there is none, return the closest, for `columns_of` to say what it lacks."""
    best = Header(0, (), -1)
    for number, row in enumerate(islice(rows, MAX_TITLE_ROWS + 1), start=1):
        fields = {*map(schema.field, set(map(str, row))), *schema.named_columns(row)}
        matches = len(schema.required) - len(schema.missing(fields))
        under_title = matches == best.matches and _width(best.titles) < 2 <= _width(row)
        if (matches > best.matches or under_title) and not is_blank(row):
            best = Header(number, row, matches)
        if matches == len(schema.required):
            break
    return best


def columns_of(titles: Row, schema: Schema, source: str) -> dict[str, int]:
    """The position of each field among `titles`."""
    named = schema.named_columns(titles)
    columns = dict(named)
    for position, title in enumerate(titles):
        if (field := schema.field(title)) in columns and field not in (*schema.lenient, *named):
            raise ValueError(f"{source}: the columns {titles[columns[field]]!r} and {title!r} both give {field}")
        if field:
            columns.setdefault(field, position)
    if is_blank(titles):
        raise NoHeaderError(f"{source} is empty")
    if missing := schema.missing(columns):
        found = ", ".join(repr(str(title)[:40]) for title in titles[:12]) + ", ..." * (len(titles) > 12)
        only_places = {"latitude", "longitude"} <= columns.keys() and len(missing) == len(schema.required)
        advice = ". If these are sightings, make sites of them with `payoff-env grid`" * only_places
        if "latitude" in missing or "longitude" in missing:
            advice = ". Name the columns with --column latitude=TITLE --column longitude=TITLE, or position=TITLE"
        raise NoHeaderError(f"{source} has no column {' and no '.join(missing)}: its header has {found}{advice}")
    unknown = {keys[0]: title for title in titles if not schema.field(title) and (keys := _keys(title))}
    for field in schema.guarded:
        if field not in columns and (close := get_close_matches(_keys(field)[0], unknown, n=1, cutoff=0.9)):
            raise ValueError(
                f"{source}: is the column {unknown[close[0]]!r} meant as {field}? "
                "Give it that title, or one less like it"
            )
    return columns


def name_column(titles: Row, schema: Schema) -> int | None:
    """The position of the column whose title says that it names the rows."""
    return _first_titled(titles, schema.names)


def serial_columns(titles: Row, schema: Schema) -> set[int]:
    """The positions of the running numbers, an untitled index among them."""
    serials = {key for title in schema.serials or () for key in _keys(title)}
    return {position for position, title in enumerate(titles) if title == "" or serials.intersection(_keys(title))}


def is_blank(cells: Iterable[object]) -> bool:
    """Whether these cells hold nothing but spaces."""
    return all(isinstance(cell, str) and not cell.strip() for cell in cells)


def _width(row: Row) -> int:
    """How many titles a row has. One with a figure in it has none."""
    texts = [text for cell in row if (text := str(cell).strip())]
    return 0 if any(re.match(r"-?\d", text) for text in texts) else len(texts)


def _first_titled(titles: Row, names: Iterable[str]) -> int | None:
    positions = {key: position for position, title in reversed(list(enumerate(titles))) for key in _keys(title)}
    return next((positions[key] for name in names for key in _keys(name)[:1] if key in positions), None)


def _keys(title: object) -> tuple[str, ...]:
    """The letters and digits of a title, with its words in both orders; then the same without its brackets."""
    if not isinstance(title, str) or len(title) > 200 or _SHAPE.search(title):
        return ()
    text = _FILLERS.sub(" ", unicodedata.normalize("NFKC", title).casefold().replace("_", " "))
    spellings = (re.findall(r"[^\W_]+", spelling) for spelling in (text, _ASIDE.sub(" ", text)))
    return tuple("".join(order) for words in spellings if words for order in (words, reversed(words)))
