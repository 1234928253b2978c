"""The results file: JSON lines. The first holds a run's settings, and each of the others one attempt."""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents.benchmarking.attempts import Attempt
from agents.suites import PLAIN_SUITES, matching
from payoff_env.files import atomic_write, check_format_version, parse_json, read_bytes

FORMAT_VERSION = 1

Attempts = defaultdict[tuple[str, str], dict[int, Attempt]]
"""By designer and suite, then by game."""


def read_results(path: Path) -> tuple[dict[str, Any], Attempts]:
    """The settings and the attempts in a file. A last line that was cut off is passed over."""
    first, *lines = read_bytes(path).split(b"\n")
    try:
        header = parse_json(first, path)
    except ValueError:
        header = None
    check_format_version(header, path, "benchmark results", FORMAT_VERSION)
    if not lines or not isinstance(header.get("settings"), dict):
        raise ValueError(f"{path} is not a benchmark results file: its first line does not hold a run's settings")
    attempts: Attempts = defaultdict(dict)
    for number, line in enumerate(lines[:-1], start=2):
        try:
            record = json.loads(line)
            attempt = _checked(Attempt(*(record[field] for field in Attempt._fields)))
            attempts[record["designer"], record["suite"]][attempt.game] = attempt
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise ValueError(f"line {number} of {path} is damaged: delete that line to run its game again") from None
    return header["settings"], attempts


def begin_results(path: Path, settings: Mapping[str, Any], designs: Mapping[str, int]) -> Attempts:
    """Make the file ready for more attempts, and return those it holds. A file of another run is left untouched.

    `designs` counts those that each designer makes in the whole run.
    """
    if not path.is_file() or not path.stat().st_size:
        with atomic_write(path) as file:
            file.write(_line({"format_version": FORMAT_VERSION, "settings": settings}))
        return defaultdict(dict)
    stored, attempts = read_results(path)
    for key, wanted in _allowing_upgrades(path, settings, stored, attempts, designs).items():
        if stored.get(key) != wanted:
            change = _difference(key, stored.get(key), wanted)
            raise ValueError(f"{path} belongs to another run ({change}): delete it, or name another file")
    with path.open("r+b") as file:
        file.truncate(file.read().rfind(b"\n") + 1)
    return attempts


def suites_to_run(path: Path | None, patterns: Sequence[str]) -> list[str]:
    """The suites that `patterns` match, or those that they matched in the first release, if that began `path`."""
    names = matching(patterns)
    if path is not None and path.is_file() and path.stat().st_size:
        with suppress(ValueError):  # a pattern that matched nothing then, or a file that `begin_results` will refuse
            earlier = matching(patterns, PLAIN_SUITES)
            if earlier != names and read_results(path)[0].get("suites") == sorted(earlier):
                logging.getLogger("agents").info(f"{path} was begun without the newer suites, which are left out.")
                return earlier
    return names


def append_results(path: Path, designer: str, suite: str, attempts: Iterable[Attempt]) -> None:
    """Add attempts to the file."""
    with path.open("ab") as file:
        file.write(b"".join(_line({"designer": designer, "suite": suite, **each._asdict()}) for each in attempts))


def _allowing_upgrades(
    path: Path, settings: Mapping[str, Any], stored: Mapping[str, Any], attempts: Attempts, designs: Mapping[str, int]
) -> dict[str, Any]:
    """`settings`, but as stored where only an upgrade has changed them. Two sets of shipped policies never mix."""
    log, designers = logging.getLogger("agents"), dict(settings["designers"])
    if stored.get("release") != settings["release"]:
        log.info(f"{path} was begun by release {stored.get('release')}, and this is {settings['release']}.")
    shipped = stored["designers"].get("learned") if isinstance(stored.get("designers"), dict) else None
    done = sum(len(games) for (designer, _), games in attempts.items() if designer == "learned")
    if shipped != designers.get("learned", shipped) and done == designs["learned"]:
        log.info(f"The scores of learned in {path} are those of earlier shipped policies.")
        designers["learned"] = shipped
    return {**settings, "release": stored.get("release"), "designers": designers}


def _line(record: Mapping[str, object]) -> bytes:
    return json.dumps(record, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def _checked(attempt: Attempt) -> Attempt:
    whole = isinstance(attempt.error, str) if attempt.value is None else math.isfinite(attempt.value)
    if not whole or type(attempt.game) is not int or not math.isfinite(attempt.seconds):
        raise ValueError
    return attempt


def _difference(key: str, stored: Any, wanted: Any) -> str:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        if stored.keys() == wanted.keys():
            return f"{next(name for name in wanted if stored[name] != wanted[name])} has changed since"
        stored, wanted = sorted(stored), sorted(wanted)
    return f"its {key}: {json.dumps(stored)}; now: {json.dumps(wanted)}"
