"""JSON that any reader takes, and the check of a stored format's version."""

import json
import math
import os
import reprlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from payoff_env.files.disk import MAX_CELLS, FilePath, atomic_write, read_bytes, require_within


def read_json(path: FilePath) -> Any:
    """The document in a JSON file."""
    return parse_json(read_bytes(path), path)


def parse_json(data: bytes, path: FilePath, encoding: str | None = None) -> Any:
    """The document in `data`. A repeated key is refused, because one of its values would be lost."""
    require_within(sum(map(data.count, b",[{")), MAX_CELLS, "values", path)
    try:
        return json.loads(data.decode(encoding) if encoding else data, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None


def check_format_version(document: object, path: FilePath, kind: str, newest: int) -> int:
    """The version of a `kind` of file ("design", say). Refuses other documents, and versions past `newest`."""
    version = document.get("format_version") if isinstance(document, Mapping) else None
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is not a {kind} file: it has no valid format_version")
    if version > newest:
        raise ValueError(
            f"{path} has format_version {version}, but this release reads up to {newest}: upgrade payoff-env"
        )
    return version


def json_text(document: object) -> str:
    """Strict JSON: infinities become "inf" and "-inf", and NaN null. Arrays become lists, each on one line."""
    return _indented(_strict(document), "\n")


def json_bound(upper_bound: float) -> float | None:
    """A bound as JSON holds it: null where nothing is proved."""
    return upper_bound if math.isfinite(upper_bound) else None


def write_json(path: FilePath, document: object) -> None:
    """Write `document` as strict JSON."""
    with atomic_write(path) as file:
        file.write(json_text(document).encode() + b"\n")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {reprlib.repr(key)} appears twice in one object")
    return result


def _strict(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if finite else _strict(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _indented(value: object, newline: str) -> str:
    inner = newline + "  "
    if isinstance(value, dict) and value:
        entries = (f"{inner}{json.dumps(key)}: {_indented(item, inner)}" for key, item in value.items())
        return "{" + ",".join(entries) + newline + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[" + ",".join(inner + json.dumps(item, allow_nan=False) for item in value) + newline + "]"
    return json.dumps(value, allow_nan=False)
