"""Fresh games for a suite of a user's own, from a family by name or from their `module:function`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from agents import importing
from agents.suites.suite import STREAM, Case, checked_cases
from payoff_env.envs.engine import GameSource
from payoff_env.families.populations import draw_attacker


def family_cases(
    family: str, norm: str | None, n_targets: int | None, attacker: object, count: int, seed: int
) -> tuple[list[Case], tuple[Path, ...]]:
    """`count` games, and the family's file if it has one. `attacker` is one for all, or the name of a population."""
    function, files = None, tuple[Path, ...]()
    if importing.REFERENCE.fullmatch(family):
        with redirect_stdout(sys.stderr):  # what a user's code prints stays out of the results
            function, files = importing.load_function(family, Path.cwd(), "family")
    for_games, for_attackers = np.random.default_rng([seed, STREAM]).spawn(2)
    try:
        with redirect_stdout(sys.stderr):
            source = GameSource(function or family, norm, n_targets)
            games, budgets = zip(*(source.draw(for_games) for _ in range(count)), strict=True)
    except (Exception, SystemExit) as error:
        if function is None:
            raise
        raise ValueError(f"the family {family} failed: {type(error).__name__}: {error}") from error
    if isinstance(attacker, str):
        attacker = [draw_attacker(attacker, for_attackers, game) for game in games]
    return checked_cases(games, budgets, attacker, seed), files
