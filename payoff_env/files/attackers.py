"""Attackers as they are saved: within a design, or in a file of their own with the payoffs that they were fitted on."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from payoff_env.files.disk import FilePath
from payoff_env.files.strict_json import check_format_version, read_json, write_json
from payoff_env.play.kinds import MEMORYLESS, arguments_of, kind_of, listed, parameters
from payoff_env.play.memoryless import Memoryless
from payoff_env.play.mixtures import AttackerType, Mixture
from payoff_env.text import rounded
from solvers import Game
from solvers.game import PAYOFF_FIELDS
from solvers.support.validation import require_choice, require_type, signed_number, target_label

FORMAT_VERSION = 2
"""Version 2 added the kinds `deterrable`, `type` and `mixture`, and `covariance`. Version 1 reads as it is."""

NEAR = 1e-3
"""A payoff this near to the range that was seen, as a share of that range, gets no warning."""

Storable = Memoryless | AttackerType | Mixture
STORABLE = (*MEMORYLESS, "type", "mixture")
"""Their kinds. Training takes only those of `MEMORYLESS`."""


@dataclass(frozen=True)
class Seen:
    """The lowest and the highest of each payoff in some records."""

    attacker_reward: tuple[float, float]
    attacker_penalty: tuple[float, float]


@dataclass(frozen=True)
class SavedAttacker:
    """What an attacker's file holds. `seen` and `covariance` are None if he was not fitted."""

    attacker: Storable
    seen: Seen | None = None
    covariance: Any = None
    """That of his weights, as the file has it. Fits in version 1 have none."""


def attacker_to_json(attacker: object) -> dict[str, object]:
    """His kind and his arguments."""
    if type(attacker) is Mixture:
        members = list(map(attacker_to_json, attacker.attackers))
        return {"kind": "mixture", "attackers": members, "weights": attacker.weights}
    if type(attacker) is AttackerType:
        own = attacker._types[0].own
        return {"kind": "type", "name": attacker.name, "attacker": attacker_to_json(attacker.attacker), **own}
    if type(attacker) not in MEMORYLESS.values():
        kinds = f"{listed(MEMORYLESS)}, or types and mixtures of those,"
        raise ValueError(f"only {kinds} can be saved, not {reprlib.repr(attacker)}")
    return {"kind": kind_of(attacker), **arguments_of(attacker)}


def attacker_from_json(document: object, place: str, kinds: Sequence[str] = tuple(MEMORYLESS)) -> Any:
    """The attacker that `attacker_to_json` described, if he is of these `kinds`. Each error starts with `place`."""
    if not isinstance(document, Mapping) or "kind" not in document:
        raise ValueError(f"{place} must be an object with a kind: {', '.join(kinds)}")
    try:
        kind = require_choice("kind", document["kind"], kinds)
        if kind == "mixture":
            given = _arguments(document, ("attackers", "weights"))
            members = enumerate(require_type("attackers", given["attackers"], list))
            attackers = [attacker_from_json(each, f"attacker {index}", kinds[:-1]) for index, each in members]
            return Mixture(attackers, given["weights"])
        if kind == "type":
            given = _arguments(document, ("attacker",), ("name", *PAYOFF_FIELDS))
            return AttackerType(attacker_from_json(given.pop("attacker"), "attacker"), **given)
        return MEMORYLESS[kind](**_arguments(document, parameters(kind)))
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def attacker_document(attacker: Storable, seen: Seen | None = None) -> dict[str, object]:
    """What an attacker's file holds. Other entries may be added: `load_attacker` passes them over."""
    return {"format_version": FORMAT_VERSION, "attacker": attacker_to_json(attacker), "seen": seen and asdict(seen)}


def save_attacker(attacker: Storable, path: FilePath) -> None:
    """Write an attacker as JSON, for `load_attacker` and for the option `--attacker`.

    Parameters
    ----------
    attacker
        One without memory, an `AttackerType` or a `Mixture`. A fitted one keeps the range of payoffs in his records.
    path
        The file, which is written whole or not at all.

    Examples
    --------
    >>> from payoff_env import fit_attacker, save_attacker
    >>> save_attacker(fit_attacker("examples/records.csv").attacker, "attacker.json")
    """
    caution = getattr(attacker, "caution", None)
    is_fitted = isinstance(caution, partial) and caution.func is range_warning
    write_json(path, attacker_document(attacker, caution.args[0] if caution and is_fitted else None))


def load_attacker(path: FilePath) -> Storable:
    """The attacker in a file. Raises `ValueError` if the file is damaged.

    Parameters
    ----------
    path
        A file from `save_attacker` or `payoff-env fit --out`.

    Returns
    -------
    Attacker
        If he was fitted, `solve` warns when a design against him leaves the payoffs in his records.

    Examples
    --------
    >>> from payoff_env import Quantal, load_attacker, save_attacker
    >>> save_attacker(Quantal(0.76), "attacker.json")
    >>> load_attacker("attacker.json")
    Quantal(0.76)
    """
    saved = read_attacker_file(path)
    if saved.seen is not None:
        saved.attacker.caution = partial(range_warning, saved.seen)
    return saved.attacker


def read_attacker_file(path: FilePath) -> SavedAttacker:
    """The parts of an attacker's file. The command warns of `seen` in its own way."""
    document = read_json(path)
    if isinstance(document, dict) and "designed_game" in document:
        raise ValueError(f"{path} is a design, not an attacker: save one with fit --out attacker.json")
    check_format_version(document, path, "fitted attacker's", FORMAT_VERSION)
    attacker = attacker_from_json(document.get("attacker"), f"{path}: attacker", STORABLE)
    seen = None if document.get("seen") is None else _seen(document["seen"], f"{path}: seen")
    return SavedAttacker(attacker, seen, document.get("covariance"))


def range_warning(seen: Seen | None, designed: Game) -> str | None:
    """One line, without a leading "Warning:", if a payoff of `designed` lies outside `seen`."""
    if seen is None:
        return None
    kept, departures = np.isfinite(designed.attacker_penalty), []
    for field, (low, high) in vars(seen).items():
        values = getattr(designed, field)
        excess = np.where(kept, np.maximum(low - values, values - high), 0)
        if count := int((excess > max(NEAR * (high - low), 1e-9 * abs(low))).sum()):  # and more than rounding
            farthest = int(excess.argmax())
            known = f"outside {rounded(low)} to {rounded(high)}" if low < high else f"but was always {rounded(low)}"
            departures.append(
                f"{field} is {rounded(values[farthest])} at {target_label(farthest, designed.names)}, {known}"
                + f" (as at {count - 1:,} more)" * (count > 1)
            )
    if not departures:
        return None
    return (
        f"the design leaves the payoffs that the attacker was fitted on: {'; '.join(departures)}. "
        "The records do not show how he acts there"
    )


def _arguments(document: Mapping[str, Any], needed: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    kind, names = document["kind"], (*needed, *optional)
    if stray := [key for key in document if key not in ("kind", *names)]:
        raise ValueError(f"the kind {kind!r} takes {', '.join(names)}, not {reprlib.repr(stray[0])}")
    if missing := [name for name in needed if name not in document]:
        raise ValueError(f"the kind {kind!r} needs {' and '.join(missing)}")
    given = {name: document[name] for name in names if name in document}
    for name, value in given.items():
        if isinstance(value, list) and bool in map(type, value):
            raise ValueError(f"{name} must not hold true or false")
    return given


def _seen(part: Any, place: str) -> Seen:
    ranges = []
    for field in (field.name for field in fields(Seen)):
        ends = part.get(field) if isinstance(part, dict) else None
        if not isinstance(ends, list) or len(ends) != 2:
            raise ValueError(f"{place} must give {field} as [lowest, highest]")
        low, high = (signed_number(f"{place}: each end of {field}", end) for end in ends)
        if low > high:
            raise ValueError(f"{place} must give {field} as [lowest, highest], not [{low:g}, {high:g}]")
        ranges.append((low, high))
    return Seen(*ranges)
