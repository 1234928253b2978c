"""Compiled kernels on disk, which are never stale and never trusted when damaged.

Numba keys its cache on a function's own file, so it misses a change to a kernel that this one calls, or to a constant.
It names the files after the function. Giving that name a digest of all our source makes the key complete.
"""

import functools
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

LAYERS = ("solvers", "payoff_env", "agents")
"""A kernel can use only its own package and those before it. The first one states the release's version."""

_MARK = ".kernel_"


@functools.cache
def source_digest(package: str) -> str:
    """Changes with any source file that a kernel of `package` could depend on."""
    place = LAYERS.index(package)
    digest = hashlib.sha256(source_digest(LAYERS[place - 1]).encode() if place else b"")
    for path in sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
        with suppress(OSError):  # an editor's lock file, say
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class CacheEntry:
    """One kernel's `dispatcher`, and its files. A seal beside them holds their checksum."""

    def __init__(self, function: Any, digest: str, njit: Callable[..., Any]) -> None:
        keyed = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        keyed.__qualname__ = f"{function.__name__}{_MARK}{digest}"
        self._prefix = f"{Path(function.__code__.co_filename).stem}.{function.__name__}{_MARK}"
        self._digest = digest
        self._folder: Path | None = None
        self.is_stored = False
        try:
            self.dispatcher = njit(keyed, cache=True)
            self._folder = Path(self.dispatcher.stats.cache_path)
            self._discard_unsealed(self._folder)
        except (RuntimeError, OSError):  # there is no folder to write in, or it holds files that cannot be removed
            self.dispatcher, self._folder = njit(keyed), None

    @staticmethod
    def holds(dispatcher: Any) -> bool:
        """Whether `dispatcher` is one of ours, and not a user's."""
        return _MARK in dispatcher.py_func.__qualname__

    def seal(self) -> None:
        """Vouch for the files, if this process has written any."""
        if self._folder is not None and self.dispatcher.stats.cache_misses:
            with suppress(OSError):
                self._seal(self._folder).write_bytes(self._checksum(self._folder))

    def _discard_unsealed(self, folder: Path) -> None:
        """Machine code with a flipped bit would crash on loading, so it is checked first. Stale files go too."""
        with suppress(OSError):
            if self._seal(folder).read_bytes() == self._checksum(folder):
                self.is_stored = True
                return
        for path in folder.glob(f"{self._prefix}*"):
            if path.suffix in (".nbi", ".nbc", ".seal"):
                path.unlink(missing_ok=True)

    def _seal(self, folder: Path) -> Path:
        return folder / f"{self._prefix}{self._digest}.seal"

    def _checksum(self, folder: Path) -> bytes:
        files = sorted(folder.glob(f"{self._prefix}{self._digest}-*.nb[ic]"))
        return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()
