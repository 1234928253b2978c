"""The optimal L0 design, by selection at pivot levels.

An optimal design removes `count` targets, or one fewer and sets the attacked target's penalty to 0. So there are
2n *candidates*: each target, as it is or zeroed. At any level, the best targets to remove are those that need
the most coverage, which one O(n) selection finds.

1. Pick a live candidate, and as pivot the level at which it would just beat the best design so far.
2. At the pivot, each candidate's coverage is limited by its own utility and by the guards that the others leave.
   One limit falls with the level and the other rises, so the smaller is achievable and the larger is a bound.
3. Drop the candidates whose bound is too low, and solve the best achievable one exactly. Repeat.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.levels import coverage_for_value, coverage_needed, generous, value_if_attacked
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import L0Budget
from solvers.game import Payoffs, payoffs_of
from solvers.problem import VISITS_BETWEEN_CLOCK_CHECKS, Problem, Proposal
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices, select_largest
from solvers.support.tolerances import ROUNDING, SEARCH
from solvers.support.validation import Floats
from solvers.ties import defender_utility, prospect


class Search(NamedTuple):
    """Candidate 2i is target i as it is; candidate 2i + 1 is target i with a penalty of 0."""

    game: Payoffs
    trial: Payoffs
    removals: int
    margin: float
    tolerance: float
    needs: Floats
    """The coverage that each target needs at the pivot; 2 if no coverage is enough."""
    order: Indices
    """The targets, with the neediest first as far as the selection has ordered them."""


def design(problem: Problem[L0Budget]) -> Proposal:
    game, count = problem.game, min(problem.budget.count, problem.game.n_targets)
    size, tolerance = game.n_targets, SEARCH * game.payoff_range
    search = Search(
        payoffs_of(game), payoffs_of(game), count, problem.margin, tolerance, np.empty(size), np.arange(size)
    )
    live = np.arange(0, 2 * size, 1 if count and not problem.budget.deter_only else 2)
    best, attacked, value = payoffs_of(game), -1, -np.inf
    while live.size and problem.seconds_left():
        live, attacked, value = _advance(search, live, best, attacked, value, 1 + VISITS_BETWEEN_CLOCK_CHECKS // size)
    if attacked >= 0:
        undo_idle_changes(search.game, best, attacked, problem.margin)
    bound = game.defender_reward[live // 2].max(initial=value + tolerance)
    return Proposal(best.attacker_reward, best.attacker_penalty, bound, bool(live.size))


@kernel
def _advance(
    search: Search, live: Indices, best: Payoffs, attacked: int, value: float, pivots: int
) -> tuple[Indices, int, float]:
    """Try up to `pivots` pivots, writing better designs to `best`. Returns the live candidates and the incumbent."""
    for turn in range(pivots):
        if not live.size:
            break
        chosen = live[(turn + 1) * 2654435761 % live.size]
        level = _pivot(search, chosen, value + search.tolerance / 2)
        live, winner = _screen(search, live, chosen, level, value)
        if winner >= 0:
            _remove_neediest(search, winner)
            reached = value_if_attacked(search.trial, winner // 2, search.margin)
            if reached <= value + search.tolerance / 4:  # it passed the screen by rounding alone
                live = _without(live, winner)
            if reached > value:
                attacked, value = winner // 2, reached
                for target in range(search.needs.size):
                    best.attacker_penalty[target] = search.trial.attacker_penalty[target]
    return live, attacked, value


@kernel
def _own_penalty(search: Search, candidate: int) -> float:
    return 0.0 if candidate % 2 else search.game.attacker_penalty[candidate // 2]


@kernel
def _pivot(search: Search, candidate: int, value: float) -> float:
    """The highest level at which `candidate` gives the defender `value`."""
    coverage = min(1.0, coverage_for_value(search.game, candidate // 2, value))
    own = prospect(search.game.attacker_reward[candidate // 2], _own_penalty(search, candidate), coverage)
    return own.utility - search.margin + ROUNDING * own.size


@kernel
def _screen(search: Search, live: Indices, chosen: int, level: float, value: float) -> tuple[Indices, int]:
    """The candidates that may still beat `value`, and the best one that does so at `level` (or -1)."""
    game = search.game
    rests, largest = _rests(search, level)
    kept, winner, winning = 0, -1, value + search.tolerance / 4
    for candidate in live:
        target, zeroed = candidate // 2, candidate % 2
        by_guards = generous(game.resources) - _others_need(search.needs[target], rests, largest, 1 - zeroed)
        by_utility = _coverage_allowed(
            game.attacker_reward[target], _own_penalty(search, candidate), level, search.margin
        )
        achieved, bound = min(by_guards, by_utility, 1.0), min(max(by_guards, by_utility), 1.0)
        # The pivot is the one level that matters to the chosen candidate, and to its twins.
        if candidate == chosen or (by_guards < 0 and _pivot(search, candidate, value + search.tolerance / 2) == level):
            achieved = min(by_guards, 1.0, coverage_for_value(game, target, value + search.tolerance / 2))
            wins = achieved >= 0 and defender_utility(game, target, achieved) > value + search.tolerance / 4
            if not wins:
                continue
            winner = candidate if winner < 0 else winner
        elif bound < 0 or defender_utility(game, target, bound) <= value + search.tolerance:
            continue
        if achieved >= 0 and defender_utility(game, target, achieved) > winning:
            winner, winning = candidate, defender_utility(game, target, achieved)
        live[kept], kept = candidate, kept + 1
    return live[:kept], winner


@kernel
def _coverage_allowed(reward: float, penalty: float, level: float, margin: float) -> float:
    """The most coverage that leaves a target `margin` above `level`; negative if none does."""
    room = reward - margin - level + 2 * ROUNDING * (reward + margin)
    return room / (reward - penalty) if room else (np.inf if reward == penalty else 0.0)


@kernel
def _rests(search: Search, level: float) -> tuple[Floats, Floats]:
    """The coverage needed at `level` after the `removals` - 1, `removals` and `removals` + 1 neediest targets go.

    Also the largest need that is left in each of those three cases.
    """
    needs, order, size = search.needs, search.order, search.needs.size
    for target in range(size):
        reward, penalty = search.game.attacker_reward[target], search.game.attacker_penalty[target]
        needs[target] = 2.0 if penalty > level else coverage_needed(reward, penalty, level)
    for rank in range(min(search.removals + 1, size - 1), max(search.removals - 2, -1), -1):
        select_largest(needs, order[: size if rank >= min(search.removals + 1, size - 1) else rank + 1], rank)
    rests, largest, rest = np.empty(3), np.empty(3), 0.0
    for place in range(search.removals + 2, size):
        rest += needs[order[place]]
    for case in range(2, -1, -1):
        place = search.removals - 1 + case
        largest[case] = needs[order[place]] if 0 <= place < size else 0.0
        rest += largest[case]
        rests[case] = rest
    return rests, largest


@kernel
def _others_need(own: float, rests: Floats, largest: Floats, case: int) -> float:
    """The coverage that the others need when the target that needs `own` is attacked, and so is not removed."""
    if own >= largest[case]:
        return rests[case + 1] if largest[case + 1] <= 1 else np.inf
    return rests[case] - own if largest[case] <= 1 else np.inf


@kernel
def _remove_neediest(search: Search, candidate: int) -> None:
    """Write the design of `candidate` at the last pivot to `search.trial`."""
    penalty, left = search.trial.attacker_penalty, search.removals - candidate % 2
    for target in search.order:
        removed = left > 0 and target != candidate // 2
        penalty[target] = -np.inf if removed else search.game.attacker_penalty[target]
        left -= removed
    penalty[candidate // 2] = _own_penalty(search, candidate)


@kernel
def _without(live: Indices, candidate: int) -> Indices:
    for place in range(live.size):
        if live[place] == candidate:
            live[place] = live[-1]
    return live[:-1]
