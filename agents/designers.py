"""Designers by name. A designer is a callable `(game, budget) -> designed game`."""

import hashlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from agents import importing
from payoff_env.families import NORMS
from payoff_env.io import FilePath, read_bytes
from solvers import Budget, Game, solve
from solvers.methods import method_names
from solvers.support.validation import whole_number

Designer = Callable[[Game, Budget], Game]


class Entry(NamedTuple):
    """A designer, and what a benchmark must know of it."""

    design: Designer
    norms: tuple[str, ...] = NORMS
    n_targets: int | None = None
    """The only size that it takes, if there is one."""
    files: tuple[Path, ...] = ()
    """Its weights or its source."""

    def applies(self, game: Game, budget: Budget) -> bool:
        return budget.norm in self.norms and self.n_targets in (None, game.n_targets)

    def checksum(self) -> str | None:
        """Tells two versions of a policy, or of a user's module, apart."""
        return hashlib.sha256(b"".join(map(read_bytes, self.files))).hexdigest() if self.files else None


def designer(name: FilePath, seed: int = 0) -> Designer:
    """The designer with this name, as a callable `(game, budget) -> designed game`.

    | Name | Design |
    |---|---|
    | `none` | The game as it is |
    | `random` | Moves of `SequentialDesign-v0` at random. The same `seed` and game give the same design |
    | `hill_climb` | The best single move, repeated |
    | A method of `solve` | That method's |
    | `learned` | One episode of the shipped policy for the budget |
    | A checkpoint's path | One episode of that policy |
    | `module:function` | Your own. The module may be in the current folder |
    """
    return find(name, seed).design


def find(name: FilePath, seed: int = 0, folder: Path | None = None) -> Entry:
    """Look a designer up. Modules and relative paths are sought in `folder`, by default the current one."""
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a designer's name must be text or a path, not {type(name).__name__}")
    seed, folder, methods = whole_number("seed", seed), folder or Path.cwd(), method_names(*NORMS)
    if name == "none":
        return Entry(_unchanged)
    if name in ("random", "hill_climb"):
        from agents.climbing import hill_climb, random_moves

        return Entry(partial(random_moves, seed=seed) if name == "random" else hill_climb)
    if name == "learned":
        from agents.learning.designer import SHIPPED, policy_designer

        return Entry(policy_designer(), files=tuple(sorted(SHIPPED.glob("*.safetensors"))))
    if isinstance(name, str) and name in methods:
        return _method(name)
    if isinstance(name, str) and importing.REFERENCE.fullmatch(name):
        function, source = importing.load_function(name, folder)
        return Entry(function, files=(source,) if source else ())
    if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return _checkpoint(folder / name)
    names = ", ".join(["none", "random", "hill_climb", *methods, "learned"])
    raise ValueError(
        f"unknown designer {os.fspath(name)!r}: choose from {names}, a checkpoint's path or module:function"
    )


def _unchanged(game: Game, budget: Budget) -> Game:
    return game


def _solved(game: Game, budget: Budget, method: str) -> Game:
    return solve(game, budget, method).game


def _method(name: str) -> Entry:
    return Entry(partial(_solved, method=name), tuple(norm for norm in NORMS if name in method_names(norm)))


def _checkpoint(path: Path) -> Entry:
    from agents.learning.checkpoint import load_checkpoint
    from agents.learning.designer import checkpoint_designer

    checkpoint = load_checkpoint(path)
    settings = checkpoint.settings
    n_targets = settings.sizes[0] if settings.policy == "mlp" else None
    return Entry(checkpoint_designer(checkpoint, path), (settings.norm,), n_targets, (path,))
