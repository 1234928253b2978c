"""What the rangers found: which rows count, by their kind."""

import re
import unicodedata
from collections import Counter

import numpy as np

from payoff_env.field.patrols.reading import Reader
from payoff_env.field.sightings.selection import Conditions
from payoff_env.field.sightings.tally import Tally
from payoff_env.files.tables.opening import Source
from payoff_env.files.tables.table import Table, first_few, no_column, quoted
from solvers.support.validation import Floats

_CATEGORIES = ("observation category {}", "catégorie d'observation {}", "categoría de observación {}")
_KINDS = {
    **{f"category {level}": tuple(title.format(level) for title in _CATEGORIES) for level in range(5)},
    **{title: (title,) for title in ("kind", "category", "report type", "event type", "observation", "type")},
    "find": ("find", "find type", "finding", "trap type", "typeoftrap", "sign", "sign type"),
}
_REMARKS = {title: (title,) for title in ("name", "title", "desc", "description", "cmt", "sym")}


def read_finds(
    source: Source, reader: Reader, sheet: str | None, kinds: list[str], conditions: Conditions
) -> tuple[Table, Tally, Floats, Counter[str]]:
    """The table, the points that count, each point's second, and how many rows there are of each kind."""
    table = reader.table(source, _KINDS | _REMARKS, sheet, paths=False)
    tally, when = reader.dated_points(table)
    fields = ["kind"] if "kind" in reader.named else list(_KINDS)
    if kinds and "kind" not in reader.named and (table.form == "gpx" or not any(map(table.has, fields))):
        fields += _REMARKS
    columns = [table.texts(field) for field in fields if table.has(field)]
    if kinds and not columns:
        raise no_column(table, "of kinds (name it with --column kind=TITLE)")
    labels = [" / ".join(filter(None, row)) for row in zip(*columns, strict=True)] or [""] * table.rows.size
    if kinds:
        wanted = {label for label in set(labels) if any(is_of_kind(label, kind) for kind in kinds)}
        tally.skip_rows([("of another kind", np.array([label not in wanted for label in labels]))])
    elif table.has("category 0"):  # SMART also lists the waypoints at which nothing was seen
        tally.skip_rows([("with no observation", np.equal(labels, ""))])
    tally.skip_rows(conditions.failures(table))
    if counted := Counter(labels[row] for row in tally.owners[tally.kept]):
        if kinds:
            tally.remarks.append(f"Took as finds: {kinds_text(counted)}")
        elif len(counted) > 1:
            tally.remarks.append(f"Warning: every kind counts as a find. Choose with --kind: {kinds_text(counted)}")
    return table, tally, when.seconds[tally.owners], Counter(labels)


def is_of_kind(label: str, kind: str) -> bool:
    """Whether the words of `kind` stand together in `label`, whatever their case, accents or plural."""
    if re.match(r"([a-z0-9_]+\.)+( |$)", label):  # SMART's XML gives keys, such as "humanactivity.trap. / wiresnare"
        return _words(kind).replace(" ", "") in label
    return _words(kind) in _words(label) + _words(re.sub("(?<=[a-z])(?=[A-Z])", " ", label))


def kinds_text(counted: Counter[str]) -> str:
    """The commonest kinds, and how many there are of each."""
    return first_few([f"{quoted(label)} ({count:,})" for label, count in counted.most_common()])


def _words(text: str) -> str:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    words = (word.removesuffix("s") for word in re.findall(r"[^\W\d_]+|\d+", plain))  # a GPS unit writes SNARE12
    return f" {' '.join(words)} "
