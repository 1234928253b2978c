"""Draws the paper's games, and times one method on one of them."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from agents.parallel import on_cores
from agents.reproduction.plan import PlannedRun
from payoff_env.families import draw_game
from solvers import Budget, Game, equilibrium, methods, solve

PAPER_GAP = 0.01


class Run(NamedTuple):
    """One row of runs.csv."""

    experiment: str
    targets: int
    trial: int
    method: str
    time_limit: float
    seconds: float
    status: str
    value: float
    upper_bound: float
    baseline_value: float
    worst_penalty: float


def run_all(runs: Sequence[PlannedRun], seed: int, jobs: int) -> Iterator[Run]:
    """The runs as they end, from `jobs` processes."""
    for experiment, method in dict.fromkeys((each.experiment, each.method) for each in runs):
        _warm_up(experiment, method)  # compiles once for all workers, and meets a missing extra before the work
    yield from on_cores(partial(run, seed=seed), runs, jobs, batch_size=1)


def run(planned: PlannedRun, seed: int) -> Run:
    _warm_up(planned.experiment, planned.method)
    game, budget = draw(planned.experiment, planned.targets, planned.trial, seed)
    found = solve(game, budget, planned.method, time_limit=planned.time_limit, **options(game, budget, planned.method))
    scale = equilibrium(game).defender_value, float(game.defender_penalty.min())
    return Run(*planned, found.seconds, found.status, found.value, found.upper_bound, *scale)


def draw(experiment: str, targets: int, trial: int, seed: int) -> tuple[Game, Budget]:
    game, budget = draw_game("paper", experiment[:2], targets, np.random.default_rng([seed, targets, trial]))
    return game.replace(resources=targets / 10) if experiment == "l0-tenth" else game, budget


def options(game: Game, budget: Budget, method: str) -> dict[str, Any]:
    """The paper's ρ0 and gap, for the L1 methods that solve MILPs."""
    if "grid" not in methods.option_names(budget.norm, method):
        return {}
    return {"grid": (game.attacker_reward / (game.defender_reward - game.defender_penalty)).min() / 4, "gap": PAPER_GAP}


@cache
def _warm_up(experiment: str, method: str) -> None:
    """Load a method's libraries and kernels, so that no run is charged for them."""
    solve(*draw(experiment, 2, 0, 0), method)
