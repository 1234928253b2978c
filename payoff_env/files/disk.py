"""How every file is opened and written: within limits, and whole or not at all."""

import os
import reprlib
import secrets
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]

MAX_BYTES = 512 * 2**20
MAX_UNPACKED = 2**30
MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000
MAX_PAYOFF = 1e15
"""For records and grids. Near this size a float stops counting whole units, so a larger figure is a slip."""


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
                draft.chmod(target.stat().st_mode | stat.S_IWUSR)  # Windows cannot delete a read-only draft
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(target, draft)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _replace(target: Path, draft: Path) -> None:
    """Put `draft` in the place of `target`. If that is read-only, it stays so."""
    if not target.exists() or (mode := target.stat().st_mode) & stat.S_IWUSR:
        draft.replace(target)
        return
    try:
        draft.replace(target)
    except PermissionError:  # Windows replaces only a writable file
        target.chmod(mode | stat.S_IWUSR)
        draft.replace(target)
    finally:
        target.chmod(mode)
