"""Planners by name."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Protocol, runtime_checkable

from numpy.random import Generator
from numpy.typing import ArrayLike

from agents import importing
from agents.designers import Entry
from agents.planning.bayesian import HedgedPlanner, PriorPlanner, RefitPlanner, ThompsonPlanner
from agents.planning.built_in import Setting
from payoff_env import AttackerPrior
from payoff_env.envs.engine import season
from payoff_env.files import FilePath
from solvers import Budget, Game
from solvers.support.ordering import Indices
from solvers.support.validation import whole_number

BAYESIAN = {"prior": PriorPlanner, "refit": RefitPlanner, "thompson": ThompsonPlanner, "hedged": HedgedPlanner}
BUILT_IN = (*BAYESIAN, "learned")


@runtime_checkable
class Planner(Protocol):
    """Any object with these three methods. Each season she sets fines and a coverage, and then sees what was recorded.

    Examples
    --------
    >>> import agents
    >>> class Even:
    ...     def reset(self, game, budget, rng):
    ...         self.game = game
    ...     def plan(self):
    ...         return self.game, [self.game.resources / self.game.n_targets] * self.game.n_targets
    ...     def observe(self, recorded):
    ...         pass
    >>> agents.score(Even(), "seasonal-fines-10", games=20).share < 0
    True
    """

    def reset(self, game: Game, budget: Budget, rng: Generator, /) -> None:
        """Forget all earlier play, and get ready for `game`. Take random numbers from `rng` only."""

    def plan(self) -> tuple[Game, ArrayLike]:
        """The coming season's designed game, whose fines may be raised within the budget, and its coverage."""

    def observe(self, recorded: Indices, /) -> None:
        """See the number of attacks that were recorded at each target in the season that has just been played."""


def planner(
    name: FilePath,
    seed: int = 0,
    *,
    attacker: object = None,
    seasons: int = season.SEASONS,
    attacks: int = season.ATTACKS,
) -> Planner:
    """A new planner for seasonal design, as in `SeasonalDesign-v0`.

    | Name | Each season's plan |
    |---|---|
    | `prior` | The best in the mean over the prior. She never learns |
    | `refit` | The best against one estimate of the attacker, the mean of the posterior |
    | `thompson` | The best against one draw from the posterior |
    | `hedged` | The best in the mean over the posterior |
    | `learned` | That of the shipped policy, for any number of targets |
    | A checkpoint's path | That of a policy from `payoff-env train --planner` |
    | `module:Class` | Your own. The module may be in the current folder |

    Parameters
    ----------
    name
        One of the above.
    seed
        For your class. The built-in planners draw from the generator that `reset` gives them.
    attacker
        What she knows of him: an `AttackerPrior`, a `Fit`, a `Mixture` or a logit attacker, as the environment takes
        them. A policy knows only the prior that it was trained on, and warns if this is another.
    seasons, attacks
        As in the environment. Your class is given those of `seed`, `attacker`, `seasons` and `attacks` that it takes.

    Returns
    -------
    Planner

    Examples
    --------
    >>> import gymnasium as gym
    >>> import agents
    >>> env, planner = gym.make("payoff_env:SeasonalDesign-v0").unwrapped, agents.planner("learned")
    >>> _ = env.reset(seed=0)
    >>> planner.reset(env.game, env.budget, env.np_random)
    >>> for season in range(12):
    ...     *_, info = env.step(env.action_for(*planner.plan()))
    ...     planner.observe(info["recorded"])
    >>> info["value"] > info["baseline_value"]
    True
    """
    counts = season.checked_count("seasons", seasons), season.checked_count("attacks", attacks)
    return find(name, seed).player(Setting(AttackerPrior.of(attacker), *counts))


def find(name: FilePath, seed: int = 0, folder: Path | None = None) -> Entry:
    """Look a planner up. Its `player` makes one for a `Setting`. Files are sought in `folder`, or the current one."""
    from agents.learning.checkpoint import load_checkpoint
    from agents.planning.learned import SHIPPED, LearnedPlanner

    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a planner's name must be text or a path, not {type(name).__name__}")
    seed, folder = whole_number("seed", seed), folder or Path.cwd()
    if isinstance(name, str) and name in BAYESIAN:
        return Entry(BAYESIAN[name])
    if isinstance(name, str) and importing.REFERENCE.fullmatch(name):
        make, files = importing.load_class(name, folder, "planner", "plan")
        _own(make, seed, Setting(AttackerPrior()))  # a mistake shows at once
        return Entry(partial(_own, make, seed), files=files)
    path = SHIPPED if name == "learned" else folder / name
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return Entry(partial(LearnedPlanner, load_checkpoint(path, "planner")), files=(path,))
    raise ValueError(
        f"unknown planner {os.fspath(name)!r}: choose from {', '.join(BUILT_IN)}, a checkpoint's path or module:Class"
    )


def _own(make: Callable[..., Planner], seed: int, setting: Setting) -> Planner:
    return make(seed=seed, attacker=setting.prior, seasons=setting.seasons, attacks=setting.attacks)
