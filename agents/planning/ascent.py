"""The plan with the best mean value against many attackers at once, by projected gradient ascent.

The mean is not concave, so several plans climb side by side. A plan is two rows: its spending and its coverage.
"""

import numpy as np

from payoff_env.envs.engine import Scores, SeasonGames
from solvers.support.compiled import kernel
from solvers.support.validation import Floats

FIRST_STEP = 0.1
LONGEST_STEP = 1e4
LOWEST_SCORE = -1e30


@np.errstate(all="ignore")  # a step that overflows is not taken
def climb(games: SeasonGames, draws: Scores, weights: Floats, starts: Floats, steps: int) -> Floats:
    """The plans that `starts` lead to, best first. `draws` has one row for each of `weights`, which sum to 1."""
    objective = _Objective(games, draws, weights)
    limits, supplies = np.array([games.limit, games.kept]), np.append(1.0, games.guards)
    plans, lengths = _projected(starts, limits, supplies), np.full((len(starts), 2, 1), FIRST_STEP)
    values, gradients = objective(plans)
    lengths /= np.abs(gradients).max(axis=2, keepdims=True) + 1 / LONGEST_STEP
    for _ in range(steps):
        tried = _projected(plans + lengths * gradients, limits, supplies)
        new_values, new_gradients = objective(tried)
        # Barzilai and Borwein's length, for the money and for the guards apart, or else a shorter one.
        moved, better = tried - plans, new_values > values
        bend = (moved * (gradients - new_gradients)).sum(axis=2, keepdims=True)
        spectral = np.where(bend > 0, (moved**2).sum(axis=2, keepdims=True) / bend, np.inf)
        lengths = np.where(better[:, None, None], spectral.clip(lengths / 3, 3 * lengths), lengths / 3)
        plans[better], values[better], gradients[better] = tried[better], new_values[better], new_gradients[better]
    return plans[np.argsort(-values, kind="stable")]


class _Objective:
    """The mean value of each plan, over the payoff range, and its gradient. The axes are (target, plan, draw)."""

    def __init__(self, games: SeasonGames, draws: Scores, weights: Floats) -> None:
        self._parts = np.array(draws, np.float32).clip(LOWEST_SCORE).transpose(2, 0, 1).copy()
        unit = (games.floor + games.stake).max() - games.floor.min() or 1
        self._floor, self._stake = np.array([games.floor / unit, games.stake / unit], np.float32)[..., None]
        self._weights = weights.astype(np.float32)

    def __call__(self, plans: Floats) -> tuple[Floats, Floats]:
        spending, coverage = plans.astype(np.float32).transpose(1, 2, 0)
        scores = np.stack([np.ones_like(coverage), -coverage, -spending, -spending * coverage], axis=2) @ self._parts
        chances = np.exp(scores - scores.max(axis=0))
        chances /= chances.sum(axis=0)
        utility = (self._floor + self._stake * coverage)[..., None]
        values = (chances * utility).sum(axis=0)
        by_scores = (chances * (utility - values) * self._weights) @ self._parts[:, 1:].mT
        slope, per_spending, per_enforced = by_scores.transpose(2, 0, 1)
        by_coverage = self._stake * (chances @ self._weights) - slope - per_enforced * spending
        gradients = np.array([-per_spending - per_enforced * coverage, by_coverage], float).transpose(2, 0, 1)
        return values @ self._weights, np.nan_to_num(gradients)


def _projected(plans: Floats, limits: Floats, supplies: Floats) -> Floats:
    return _project(np.ascontiguousarray(plans), limits, supplies)


@kernel
def _project(plans: Floats, limits: Floats, supplies: Floats) -> Floats:
    """The nearest feasible plans. Each row is lowered by the least price at which its supply suffices."""
    feasible = np.empty(plans.shape)
    for plan in range(len(plans)):
        for row in range(2):
            cheap, dear = 0.0, 0.0
            for wanted in plans[plan, row]:
                dear = max(dear, wanted)
            for turn in range(41):
                price, demand = dear if turn == 40 else (cheap + dear) / 2 if turn else 0.0, 0.0
                for target in range(plans.shape[2]):
                    feasible[plan, row, target] = min(limits[row, target], max(0.0, plans[plan, row, target] - price))
                    demand += feasible[plan, row, target]
                if demand <= supplies[row] and not turn:
                    break
                cheap, dear = (price, dear) if demand > supplies[row] else (cheap, price)
    return feasible
