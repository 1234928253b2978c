"""Designers by name. A designer is a callable `(game, budget, attacker=None) -> designed game`."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from agents import importing
from payoff_env.families import NORMS
from payoff_env.files import FilePath, read_bytes
from solvers import Budget, Game, solve
from solvers.methods import METHODS, method_names
from solvers.opposition import Opposition
from solvers.problem import Problem
from solvers.support.validation import whole_number

Designer = Callable[..., Game]

RULES = ("none", "random", "look_ahead", "hill_climb", "paper_optimum")


class Entry(NamedTuple):
    """A contestant, and what a benchmark must know of it."""

    player: Callable[..., Any]
    """A designer, or what makes a new defender."""
    norms: tuple[str, ...] = NORMS
    n_targets: int | None = None
    """The only size that it takes, if there is one."""
    files: tuple[Path, ...] = ()
    """Its weights or its source."""
    method: str | None = None
    """The method of `solve` that it is, if any."""

    def applies(self, game: Game, budget: Budget, attacker: object = None) -> bool:
        fits = budget.norm in self.norms and self.n_targets in (None, game.n_targets)
        return fits and (self.method is None or _can_solve(self.method, game, budget, attacker))

    def checksum(self) -> str | None:
        """Tells two versions of a policy, or of a user's module, apart."""
        return hashlib.sha256(b"".join(map(read_bytes, self.files))).hexdigest() if self.files else None


def designer(name: FilePath, seed: int = 0) -> Designer:
    """The designer with this name.

    | Name | Design |
    |---|---|
    | `none` | The game as it is |
    | `random` | Moves of `SequentialDesign` at random |
    | `look_ahead` | The moves that the look-ahead columns point to, with no search |
    | `hill_climb` | The best single move, repeated |
    | `paper_optimum` | The optimum against a best-responding attacker, whichever one the game has |
    | A method of `solve` | That method's |
    | `learned` | One episode of the shipped policy for the budget |
    | A checkpoint's path | One episode of that policy |
    | `module:function` | Your own. The module may be in the current folder |

    Parameters
    ----------
    name
        From the table. Your own function is told of the attacker if it has a parameter named `attacker`, or needs a
        third argument.
    seed
        The same seed and game give the same `random` design.

    Returns
    -------
    callable
        `(game, budget, attacker=None) -> designed game`, where None stands for a best response.

    Examples
    --------
    >>> import agents
    >>> from payoff_env import Game, L0Budget, Quantal
    >>> game = Game([1, 1, 1], [-9, -1, -1], [4, 1, 1], [-1, -1, -1])
    >>> agents.designer("exact")(game, L0Budget(1), Quantal(0.76)).attacker_penalty
    array([-inf,  -1.,  -1.])
    """
    return find(name, seed).player


def find(name: FilePath, seed: int = 0, folder: Path | None = None) -> Entry:
    """Look a designer up. Modules and relative paths are sought in `folder`, by default the current one."""
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a designer's name must be text or a path, not {type(name).__name__}")
    seed, folder, methods = whole_number("seed", seed), folder or Path.cwd(), method_names(*NORMS)
    if name == "none":
        return Entry(_unchanged)
    if name == "paper_optimum":
        return Entry(partial(_untold, partial(_solved, method="exact")))
    if name in ("random", "hill_climb"):
        from agents.climbing import hill_climb, random_moves

        return Entry(with_attacker(partial(random_moves, seed=seed) if name == "random" else hill_climb))
    if name == "look_ahead":
        from agents.look_ahead import look_ahead

        return Entry(with_attacker(look_ahead))
    if name == "learned":
        from agents.learning.designer import SHIPPED, policy_designer

        return Entry(with_attacker(policy_designer()), files=tuple(sorted(SHIPPED.glob("*.safetensors"))))
    if isinstance(name, str) and name in methods:
        return _method(name)
    if isinstance(name, str) and importing.REFERENCE.fullmatch(name):
        function, files = importing.load_function(name, folder)
        return Entry(with_attacker(function), files=files)
    if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return _checkpoint(folder / name)
    names = ", ".join([*RULES, *methods, "learned"])
    raise ValueError(
        f"unknown designer {os.fspath(name)!r}: choose from {names}, a checkpoint's path or module:function"
    )


def with_attacker(design: Designer) -> Designer:
    """`design` as a callable `(game, budget, attacker=None)`. One of two arguments is not told of the attacker."""
    try:
        parameters = inspect.signature(design).parameters
    except (TypeError, ValueError):  # some built-in functions have no signature
        return partial(_untold, design)
    if "attacker" in parameters and parameters["attacker"].kind != inspect.Parameter.POSITIONAL_ONLY:
        return partial(_told_by_name, design)
    in_order = [each for each in parameters.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    wants_third = len(in_order) > 2 and (
        in_order[2].name == "attacker" or in_order[2].default is inspect.Parameter.empty
    )
    return partial(_told_third if wants_third else _untold, design)


def _untold(design: Designer, game: Game, budget: Budget, attacker: object = None) -> Game:
    return design(game, budget)


def _told_by_name(design: Designer, game: Game, budget: Budget, attacker: object = None) -> Game:
    return design(game, budget, attacker=attacker)


def _told_third(design: Designer, game: Game, budget: Budget, attacker: object = None) -> Game:
    return design(game, budget, attacker)


def _unchanged(game: Game, budget: Budget, attacker: object = None) -> Game:
    return game


def _solved(game: Game, budget: Budget, attacker: object = None, *, method: str) -> Game:
    return solve(game, budget, method, attacker=attacker).game


def _method(name: str) -> Entry:
    norms = tuple(norm for norm in NORMS if name in method_names(norm))
    return Entry(partial(_solved, method=name), norms, method=name)


def _can_solve(name: str, game: Game, budget: Budget, attacker: object) -> bool:
    problem = Problem(game, budget, 0.0, 0.0, Opposition.of(attacker).for_design())
    wanted = (name, budget.norm, problem.attacker.solvers)
    return any(
        (each.name, each.norm, each.attacker) == wanted and set(problem.demands()) <= set(each.honours)
        for each in METHODS
    )


def _checkpoint(path: Path) -> Entry:
    from agents.learning.checkpoint import load_checkpoint
    from agents.learning.designer import checkpoint_designer

    if path.suffix.lower() == ".zip":
        raise ValueError(
            f"{path.name} looks like a Stable-Baselines3 model, which the benchmark does not open. Load it in Python "
            "and save it with agents.learning.save_model(model, 'policy.safetensors'), or play it in a function "
            "(game, budget) -> designed game, and name that as module:function"
        )
    checkpoint = load_checkpoint(path, "designer")
    settings = checkpoint.settings
    n_targets = settings.sizes[0] if settings.policy == "mlp" else None
    return Entry(with_attacker(checkpoint_designer(checkpoint, path)), (settings.norm,), n_targets, (path,))
