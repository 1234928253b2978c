"""How every file is opened and written: within limits, whole or not at all, and with users' text kept as text."""

import csv
import io
import json
import math
import os
import re
import reprlib
import secrets
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

FilePath = str | os.PathLike[str]

FORMAT_VERSION = 1
MAX_BYTES = 512 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000

_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")


def read_bytes(path: FilePath) -> bytes:
    """The contents of a file or pipe. Raises `ValueError` if it cannot be read or is too large."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a file, not {reprlib.repr(path)}")
    try:
        with Path(path).open("rb") as file:
            require_within(os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes", path)
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    require_within(len(data), MAX_BYTES, "bytes", path)
    return data


def require_within(count: int, limit: int, things: str, path: FilePath) -> None:
    """Refuse a file that is past one of the limits."""
    if count > limit:
        raise ValueError(f"{path} is too large: the limit is {limit:,} {things}")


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


def check_format_version(document: object, path: FilePath, kind: str) -> None:
    """Refuse a document that is not a `kind` of file ("design", say) in a format that this release can read."""
    version = document.get("format_version") if isinstance(document, Mapping) else None
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is not a {kind} file: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format_version {version}, but this release reads up to {FORMAT_VERSION}: upgrade payoff-env"
        )


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None] = ()) -> None:
    """Before any work, refuse an output that cannot be written, or that is an input or another output."""
    taken = [(Path(path), "an input") for path in inputs if path is not None]
    for path in (Path(path) for path in outputs if path is not None):
        if path.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
        for other, role in taken:
            if path.samefile(other) if path.exists() and other.exists() else path.resolve() == other.resolve():
                raise ValueError(f"will not write {path}: it is also {role}")
        taken.append((path, "another output"))


def require_suffix(path: FilePath, *suffixes: str) -> str:
    """Which of `suffixes` the name of an output ends in."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in suffixes:
        raise ValueError(f"cannot write {path}: its name must end in .{' or .'.join(suffixes)}")
    return suffix


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only once the block has ended without an error."""
    if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced
        with Path(path).open("wb") as file:
            yield file
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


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


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe; None stays empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_guarded, header))
    writer.writerows(map(_guarded, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table as `csv_text` gives it."""
    text = csv_text(header, rows)
    with atomic_write(path) as file:
        # Excel takes a file without a byte-order mark for the local code page.
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def unguarded(text: str) -> str:
    """`text` without the apostrophe that `write_csv` gave it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _guarded(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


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
