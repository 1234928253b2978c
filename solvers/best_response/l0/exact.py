"""The optimal L0 design, by selection at pivot levels.

An optimal design removes `count` targets, or one fewer and sets the attacked target's penalty to 0. So there are
2n *candidates*: each target, as it is or zeroed. At any level, the best targets to remove are those that need
the most coverage, which one O(n) selection finds.

1. Pick a live candidate, and as pivot the level at which it would just beat the best design so far.
2. At the pivot M, a candidate's coverage has two limits, with r guards:
       by its own utility:  (R − margin − M) / (R − P),  which falls with M;
       by the guards left:  r − Σ (R_i − M)⁺ / (R_i − P_i) over the others that stay,  which rises with M.
   Its best coverage is where they cross, so the smaller is achievable and the larger is a bound.
3. Drop the candidates whose bound is too low, and solve the best achievable one exactly. Repeat.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.best_response.levels import coverage_for_value, coverage_needed, generous, value_if_attacked
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import L0Budget, locks
from solvers.game import Payoffs, payoffs_of
from solvers.problem import VISITS_BETWEEN_CLOCK_CHECKS, Problem, Proposal
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices, select_largest
from solvers.support.tolerances import ROUNDING, SEARCH
from solvers.support.validation import Floats
from solvers.ties import defender_utility, prospect

AS_IT_IS, ZEROED = 0, 1
VARIANTS = 2
"""A candidate is numbered VARIANTS · target + variant, so that the live ones fit in one array."""

NONE = -1
"""In place of a candidate or a target."""

UNHOLDABLE = 2.0
"""The need of a target whose penalty is above the level: more than any real need, yet finite, so that sums hold."""

# How many targets go, as places in the arrays of `_rests`.
ONE_FEWER, ALL_REMOVALS, ONE_MORE = 0, 1, 2

# In tolerances: a pivot aims this far above the incumbent, and a candidate that gains the smaller share wins.
AIMED_GAIN, LEAST_GAIN = 1 / 2, 1 / 4

SCRAMBLE = 2654435761
"""A prime near 2³² / φ, whose multiples pick pivots evenly and repeatably."""


class Search(NamedTuple):
    """The problem, and working arrays that are allocated once."""

    game: Payoffs
    trial: Payoffs
    removals: int
    margin: float
    tolerance: float
    needs: Floats
    """The coverage that each target needs at the pivot, or `UNHOLDABLE`."""
    order: Indices
    """The targets that are not locked, with the neediest first as far as the selection has ordered them."""
    locked: NDArray[np.bool_]


def design(problem: Problem[L0Budget]) -> Proposal:
    game = problem.game
    size = game.n_targets
    locked = locks(problem.budget, game)
    changeable = (~locked).nonzero()[0]
    count = min(problem.budget.count, changeable.size)
    tolerance = SEARCH * game.payoff_range
    search = Search(
        game=payoffs_of(game),
        trial=payoffs_of(game),
        removals=count,
        margin=problem.margin,
        tolerance=tolerance,
        needs=np.empty(size),
        order=changeable,
        locked=locked,
    )
    is_candidate = np.ones((size, VARIANTS), bool)
    is_candidate[:, ZEROED] = ~locked & (count > 0 and not problem.budget.deter_only)
    live = is_candidate.ravel().nonzero()[0]
    best = payoffs_of(game)
    attacked, value = NONE, -np.inf
    while live.size and problem.seconds_left():
        live, attacked, value = _advance(search, live, best, attacked, value, 1 + VISITS_BETWEEN_CLOCK_CHECKS // size)
    if attacked != NONE:
        undo_idle_changes(search.game, best, attacked, problem.margin)
    bound = game.defender_reward[live // VARIANTS].max(initial=value + tolerance)
    return Proposal(best.attacker_reward, best.attacker_penalty, bound, bool(live.size))


@kernel
def _advance(
    search: Search, live: Indices, best: Payoffs, attacked: int, value: float, pivots: int
) -> tuple[Indices, int, float]:
    """Try up to `pivots` pivots, writing better designs to `best`. Returns the live candidates and the incumbent."""
    for turn in range(pivots):
        if not live.size:
            break
        chosen = live[(turn + 1) * SCRAMBLE % live.size]
        level = _pivot(search, chosen, value + AIMED_GAIN * search.tolerance)
        live, winner = _screen(search, live, chosen, level, value)
        if winner != NONE:
            _remove_neediest(search, winner)
            reached = value_if_attacked(search.trial, winner // VARIANTS, search.margin)
            if reached <= value + LEAST_GAIN * search.tolerance:  # it passed the screen by rounding alone
                live = _without(live, winner)
            if reached > value:
                attacked, value = winner // VARIANTS, reached
                for target in range(search.needs.size):
                    best.attacker_penalty[target] = search.trial.attacker_penalty[target]
    return live, attacked, value


@kernel
def _own_penalty(search: Search, candidate: int) -> float:
    target, variant = candidate // VARIANTS, candidate % VARIANTS
    return 0.0 if variant == ZEROED else search.game.attacker_penalty[target]


@kernel
def _pivot(search: Search, candidate: int, value: float) -> float:
    """The highest level at which `candidate` gives the defender `value`."""
    target = candidate // VARIANTS
    coverage = min(1.0, coverage_for_value(search.game, target, value))
    own = prospect(search.game.attacker_reward[target], _own_penalty(search, candidate), coverage)
    return own.utility - search.margin + ROUNDING * own.size


@kernel
def _screen(search: Search, live: Indices, chosen: int, level: float, value: float) -> tuple[Indices, int]:
    """The candidates that may still beat `value`, and the best one that does so at `level` (or `NONE`)."""
    game = search.game
    rests, largest = _rests(search, level)
    locked_need, unholdable = _locked_needs(search)
    aim = value + AIMED_GAIN * search.tolerance
    to_win = value + LEAST_GAIN * search.tolerance
    winner, winning = NONE, to_win
    kept = 0
    for candidate in live:
        target, variant = candidate // VARIANTS, candidate % VARIANTS
        case = ONE_FEWER if variant == ZEROED else ALL_REMOVALS
        own = search.needs[target]
        own_locked = own if search.locked[target] else 0.0  # that need is in `locked_need`, and not in `rests`
        others = _others_need(own - own_locked, rests, largest, case) + locked_need - own_locked
        by_guards = generous(game.resources) - others if unholdable <= (own_locked > 1) else -np.inf
        by_utility = _coverage_allowed(
            game.attacker_reward[target], _own_penalty(search, candidate), level, search.margin
        )
        achieved = min(by_guards, by_utility, 1.0)
        bound = min(max(by_guards, by_utility), 1.0)
        # The pivot is the one level that matters to the chosen candidate, and to its twins.
        if candidate == chosen or (by_guards < 0 and _pivot(search, candidate, aim) == level):
            achieved = min(by_guards, 1.0, coverage_for_value(game, target, aim))
            wins = achieved >= 0 and defender_utility(game, target, achieved) > to_win
            if not wins:
                continue
            winner = candidate if winner == NONE else winner
        elif bound < 0 or defender_utility(game, target, bound) <= value + search.tolerance:
            continue
        if achieved >= 0 and defender_utility(game, target, achieved) > winning:
            winner, winning = candidate, defender_utility(game, target, achieved)
        live[kept] = candidate
        kept += 1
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
    needs, order, size = search.needs, search.order, search.order.size
    for target in range(needs.size):
        reward, penalty = search.game.attacker_reward[target], search.game.attacker_penalty[target]
        needs[target] = UNHOLDABLE if penalty > level else coverage_needed(reward, penalty, level)
    # Only three ranks need be exact. Each selection works within the front that the last one left.
    last_rank = min(search.removals + 1, size - 1)
    for rank in range(last_rank, max(search.removals - 2, -1), -1):
        select_largest(needs, order[: size if rank == last_rank else rank + 1], rank)
    rests, largest = np.empty(ONE_MORE + 1), np.empty(ONE_MORE + 1)
    rest = 0.0
    for place in range(search.removals + 2, size):
        rest += needs[order[place]]
    for case in (ONE_MORE, ALL_REMOVALS, ONE_FEWER):
        place = search.removals + case - ALL_REMOVALS
        largest[case] = needs[order[place]] if 0 <= place < size else 0.0
        rest += largest[case]
        rests[case] = rest
    return rests, largest


@kernel
def _locked_needs(search: Search) -> tuple[float, int]:
    """The coverage that the locked targets need at the pivot, and how many of them no coverage holds."""
    need, unholdable = 0.0, 0
    if search.order.size < search.needs.size:
        for target in range(search.needs.size):
            if search.locked[target]:
                need, unholdable = need + search.needs[target], unholdable + (search.needs[target] > 1)
    return need, unholdable


@kernel
def _others_need(own: float, rests: Floats, largest: Floats, case: int) -> float:
    """The coverage that the others need when the target that needs `own` is attacked, and so is not removed."""
    if own >= largest[case]:  # it would have gone, so the next in line goes too
        return rests[case + 1] if largest[case + 1] <= 1 else np.inf
    return rests[case] - own if largest[case] <= 1 else np.inf


@kernel
def _remove_neediest(search: Search, candidate: int) -> None:
    """Write the design of `candidate` at the last pivot to `search.trial`."""
    penalty = search.trial.attacker_penalty
    attacked, variant = candidate // VARIANTS, candidate % VARIANTS
    left = search.removals - 1 if variant == ZEROED else search.removals
    for target in range(penalty.size):
        penalty[target] = search.game.attacker_penalty[target]
    for target in search.order:
        if left > 0 and target != attacked:
            penalty[target], left = -np.inf, left - 1
    penalty[attacked] = _own_penalty(search, candidate)


@kernel
def _without(live: Indices, candidate: int) -> Indices:
    for place in range(live.size):
        if live[place] == candidate:
            live[place] = live[-1]
    return live[:-1]
