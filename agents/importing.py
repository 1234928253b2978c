"""A user's `module:function`, from the current folder or from wherever Python finds it."""

import importlib
import inspect
import re
import sys
import zlib
from collections.abc import Callable
from functools import reduce
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

REFERENCE = re.compile(r"\w[\w.]*:\w[\w.]*")

_sources: dict[str, bytes] = {}  # of each module, as it was when it was loaded


def load_function(reference: str, folder: Path, role: str = "designer") -> tuple[Callable[..., Any], tuple[Path, ...]]:
    """The function, and its module's file if there is one. Raises `ValueError` if it cannot be loaded."""
    module_name, function_name = reference.split(":")
    try:
        module = _current(_importable_name(module_name, folder))
        function = reduce(getattr, function_name.split("."), module)
    except (Exception, SystemExit) as error:
        hint = "; leave out the .py" if module_name.endswith(".py") else ""
        raise ValueError(f"cannot load the {role} {reference}: {type(error).__name__}: {error}{hint}") from error
    if not callable(function):
        raise ValueError(f"the {role} {reference} must be a function, not {type(function).__name__}")
    return function, (file,) if (file := _file(module)) else ()


def load_class(reference: str, folder: Path, role: str, move: str) -> tuple[Callable[..., Any], tuple[Path, ...]]:
    """What makes a user's player from those keywords that the class takes. `move` is one of the player's methods."""
    own, files = load_function(reference, folder, role)

    def make(**offered: object) -> Any:
        try:
            made = own(**{name: offered[name] for name in inspect.signature(own).parameters if name in offered})
        except Exception as error:
            raise ValueError(f"cannot make the {role} {reference}: {type(error).__name__}: {error}") from error
        if not all(hasattr(made, method) for method in ("reset", move, "observe")):
            raise ValueError(f"the {role} {reference} must have reset, {move} and observe methods")
        return made

    return make, files


def _importable_name(module_name: str, folder: Path) -> str:
    """The name under which the module in `folder` can be imported, if it is there."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that a user's agents.py or random.py hides nothing
    importlib.invalidate_caches()
    top, dot, rest = module_name.partition(".")
    local = PathFinder.find_spec(top, [str(folder)])
    if local is None or local.origin is None or _is_found_first(top, local):
        return module_name
    alias = f"{top}_{zlib.crc32(local.origin.encode('utf-8', 'surrogateescape')):08x}"
    if _AliasFinder not in sys.meta_path:
        sys.meta_path.append(_AliasFinder)
    _AliasFinder.origins[alias] = local.origin
    return alias + dot + rest


def _is_found_first(name: str, local: ModuleSpec) -> bool:
    found = find_spec(name)
    return found is not None and Path(found.origin or "").resolve() == Path(local.origin or "").resolve()


class _AliasFinder:
    """Finds, under another name, a user's module whose own name is taken."""

    origins: dict[str, str] = {}  # noqa: RUF012

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, cls.origins[name]) if name in cls.origins else None


def _current(name: str) -> ModuleType:
    """The module, read again if its file has changed: a cluster's workers outlive many edits."""
    module = importlib.import_module(name)
    if (file := _file(module)) is not None:
        source = file.read_bytes()
        if _sources.setdefault(name, source) != source:
            module = importlib.reload(module)
            _sources[name] = source
    return module


def _file(module: ModuleType) -> Path | None:
    file = Path(getattr(module, "__file__", None) or "")
    return file if file.is_file() else None
