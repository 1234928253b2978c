"""One season, on arrays whose last axis is the target.

A plan is a *spending*, the share of the budget that goes on each target's fine, and a coverage.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.envs.engine.source import GameSource
from payoff_env.families.packing import Games, pack
from payoff_env.play import Deterrable, Subjective
from solvers import Budget, Game, L1Budget, Solution, solve
from solvers.budgets import changes
from solvers.game import checked_coverage
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_each, require_type, whole_number

SEASONS, ATTACKS = 12, 20
MOST = {"seasons": 1000, "attacks": 10**7}
LONGEST_REACH = 1e30  # so that no score overflows


class SeasonGames(NamedTuple):
    """Games and their budgets, as a planner needs them."""

    floor: Floats
    """An attack under the coverage c gives the defender `floor + stake·c`."""
    stake: Floats
    reward: Floats
    """The attacker's."""
    fine: Floats
    """The size of his penalty before design, or 0 at a removed target."""
    kept: Floats
    """1, or 0 at a removed target: the most coverage that is of use."""
    reach: Floats
    """The surcharge that the whole budget would buy."""
    limit: Floats
    """The most spending that the target's cap allows."""
    guards: Floats
    """Its last axis has one entry."""

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, games: Games) -> Self:
        kept = games.attacker_penalty > -np.inf
        reach = kept * np.minimum(games.total[:, None] / games.penalty_limit, LONGEST_REACH)
        limit = np.where(reach > 0, np.minimum(1, (games.attacker_penalty - games.penalty_floor) / reach), 0)
        floor, fine = games.defender_penalty.copy(), np.where(kept, -games.attacker_penalty, 0)
        stake, guards = games.defender_reward - floor, games.resources[:, None].copy()
        return cls(floor, stake, games.attacker_reward * kept, fine, 1.0 * kept, reach, limit, guards)

    @classmethod
    def one(cls, game: Game, budget: Budget) -> Self:
        """One game, with no axis before the target's. Rules that seasons cannot honour are refused by name."""
        require_type("the budget of a seasonal design", budget, L1Budget)
        GameSource(game=game, budget=budget, takes_steps=False)
        return cls.of(pack([(game, budget)])).take(0)

    def take(self, which: Any) -> Self:
        return type(self)(*(part[which] for part in self))

    def value(self, chances: Floats, coverage: Floats) -> Floats:
        """The defender's expected payoff from one attack."""
        return (chances * (self.floor + self.stake * coverage)).sum(-1)


class Scores(NamedTuple):
    """How an attacker's score for each target depends on the plan. Every logit attacker has this form."""

    height: Floats
    """-inf at a removed target."""
    slope: Floats
    per_spending: Floats
    per_enforced_spending: Floats

    def take(self, which: Any) -> Self:
        return type(self)(*(part[which] for part in self))

    def at(self, spending: Floats, coverage: Floats) -> Floats:
        deterrence = self.per_spending + self.per_enforced_spending * coverage
        return self.height - self.slope * coverage - deterrence * spending

    def chances(self, spending: Floats, coverage: Floats, axis: int = -1) -> Floats:
        """Each target's probability of attack."""
        scores = self.at(spending, coverage)
        weights = np.exp(scores - scores.max(axis, keepdims=True))
        return weights / weights.sum(axis, keepdims=True)


def checked_count(name: str, count: object) -> int:
    """The argument `seasons` or `attacks`."""
    if (checked := whole_number(name, count, least=1)) > MOST[name]:
        raise ValueError(f"{name} may be at most {MOST[name]:,}, not {checked:,}")
    return checked


def rationed(wanted: Floats, limits: Floats, supply: Floats | float) -> Floats:
    """`wanted`, clipped to [0, `limits`] and then scaled down if its sum passes `supply`."""
    clipped = wanted.clip(0, limits)
    needed = clipped.sum(-1, keepdims=True)
    return clipped * np.divide(supply, needed, out=np.ones_like(needed), where=needed > supply)


def draw_recorded(rng: Generator, attacks: int, chances: Floats, coverage: Floats) -> Indices:
    """The attacks at each target that a guard finds."""
    return rng.binomial(rng.multinomial(attacks, chances), coverage)


def surcharged(game: Game, games: SeasonGames, spending: Floats) -> Game:
    """`game` under this spending. No rounding takes a fine further than was paid for."""
    surcharge = spending * games.reach
    fine = games.fine + surcharge
    fine = np.where(fine - games.fine > surcharge, np.nextafter(fine, 0), fine)
    return game.redesigned(attacker_penalty=np.where(surcharge > 0, -fine, game.attacker_penalty))


def checked_plan(
    game: Game, budget: Budget, reach: Floats, designed: Game, coverage: ArrayLike
) -> tuple[Floats, Floats]:
    """The spending and the coverage of a plan, which may only raise fines within the budget."""
    budget.spent(game, require_type("the designed game", designed, Game))
    of_rewards, of_penalties = changes(game, designed)
    require_each(of_rewards == 0, "the change of attacker_reward", of_rewards, "0 in a seasonal design", game.names)
    require_each(of_penalties <= 0, "the change of attacker_penalty", of_penalties, "<= 0, a surcharge", game.names)
    return -of_penalties / np.where(reach > 0, reach, 1), checked_coverage(coverage, game)


def solve_told(games: SeasonGames, scores: Scores, **options: Any) -> tuple[Floats, Solution]:
    """The best spending in one game against a known attacker, and the solution with its coverage and proved bound.

    This is a plain L1 design against a `Subjective` or a `Deterrable` whose weights are 1, once each target's score is
    its reward, and each fine is measured by how far it lowers that score.
    """
    kept = games.kept > 0
    attacker: Subjective | Deterrable
    if scores.per_spending.any():  # then his slope is the same everywhere, and no fine needs to be enforced
        attacker, fine, rate = Subjective(-scores.slope.max(), 1, 1), 0 * games.fine, scores.per_spending
    else:
        attacker, fine, rate = Deterrable(1, 1), scores.slope, scores.per_enforced_spending
    reward = np.where(kept, scores.height - scores.height[kept].min(), 0)
    game = Game(games.floor + games.stake, games.floor, reward, np.where(kept, -fine, -np.inf), games.guards.item())
    with np.errstate(divide="ignore", over="ignore"):
        cost = 1 / rate
    cap = np.where(games.limit < 1, fine + rate * games.limit, np.inf)
    found = solve(game, L1Budget(1, np.inf, cost, deter_only=True, max_fine=cap), attacker=attacker, **options)
    spending = -changes(game, found.game)[1] * np.where(cost < np.inf, cost, 0)
    return rationed(spending, games.limit, 1), found
