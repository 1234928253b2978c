"""What a budget lets the defender do to one target, as a short list of *legs*.

A leg is a straight line in the attacker's two payoffs, along which the *spend*, a share of the budget, runs from
`start` to `end`. Under L∞ and L0 each is one point. Some optimal design has every target on one of its legs, because:

1. At its coverage, a target should either repel him or attract him, as far as its money allows.
2. Money then buys score at two constant rates, and the better goes first. Which is better turns at one coverage.
3. What attracting earns is convex in the money. So all targets that attract but one, the *lure*, have their penalty
   eased to 0 and nothing more.
"""

from typing import Any

import numpy as np

from solvers.attackers import Logit, origin_of, payoff_weights
from solvers.budgets import Budget, L0Budget, L1Budget, floors, limits
from solvers.changes import PENALTY, REWARD, changed
from solvers.game import Game, Payoffs
from solvers.logit.fixed import LARGEST_SCORE, ScoreLines, score_line
from solvers.support.compiled import Records, kernel
from solvers.support.validation import Floats

LEG = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),  # below `start` if the target has no such leg
        ("reward_change", "f8"),  # at the start
        ("penalty_change", "f8"),
        ("reward_pace", "f8"),  # the further change for each unit of spend
        ("penalty_pace", "f8"),
        ("best_from", "f8"),  # the coverages at which this leg can be best
        ("best_to", "f8"),
        ("lures", "?"),
        ("counted", "?"),
        # The score is score − slope·c + (spend − start) · (rate + rate_slope·c).
        ("score", "f8"),
        ("slope", "f8"),
        ("rate", "f8"),
        ("rate_slope", "f8"),
        ("stake", "f8"),
        # The spends, and the coverages, that the present node of the search allows.
        ("least", "f8"),
        ("most", "f8"),
        ("low", "f8"),
        ("high", "f8"),
    ],
    align=True,
)

FASTEST_PACE = 1e100
"""A budget that could move a score further is taken to move it this far, so that none overflows."""


def fastest_pace(logit: Logit) -> float:
    """`FASTEST_PACE`, as a change of a payoff."""
    return FASTEST_PACE / max(logit.sharpness, 1e-200)


def largest_raise(logit: Logit) -> float:
    """No leg raises a reward further, or floats could not follow his choice."""
    return 10 * LARGEST_SCORE / max(logit.sharpness * logit.reward_weight, 1e-290)


def holds_every_optimum(game: Game, budget: Budget, logit: Logit) -> bool:
    """Whether `largest_raise` and `fastest_pace` leave the budget all that it can do to a score."""
    reach = limits(budget, game)
    if isinstance(budget, L1Budget):
        with np.errstate(over="ignore"):
            reach = budget.total / reach
        weights = (
            np.array([logit.reward_weight, logit.penalty_weight + logit.expectation + logit.enforcement])
            * logit.sharpness
        )
        is_slowed = (reach.max(axis=1) > fastest_pace(logit)) & (weights > 0)
        if (weights[is_slowed] * fastest_pace(logit) < FASTEST_PACE**0.5).any():
            return False
    return bool(budget.deter_only or reach[0].max() <= largest_raise(logit))


def legs_of(game: Game, budget: Budget, logit: Logit) -> Records:
    """A row of legs for each target, with those of the lure last. `score_legs` completes them."""
    if isinstance(budget, L1Budget):
        return _l1_legs(game, budget, logit)
    if isinstance(budget, L0Budget):
        spend = 1 / max(min(budget.count, game.n_targets - 1), 0.5)  # one target stays
        removed: dict[str, Any] = {"start": spend, "end": np.where(budget.locked, -1, spend), "penalty_change": -np.inf}
        eased = removed | {"penalty_change": -game.attacker_penalty}
        eased["end"] = np.where((game.attacker_penalty < 0) & (not budget.deter_only), removed["end"], -1)
        if budget.count < game.n_targets:
            return _table(game, [{}, removed, eased])
        # Every target may be eased, so only removals need counting.
        return _table(game, [{}, removed, eased | {"start": 0, "end": np.minimum(eased["end"], 0)}])
    on_reward, on_penalty = limits(budget, game)
    raised = {"reward_change": np.minimum(on_reward, largest_raise(logit)), "penalty_change": on_penalty}
    return _table(
        game, [{"reward_change": -on_reward, "penalty_change": -on_penalty}, {} if budget.deter_only else raised]
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _l1_legs(game: Game, budget: L1Budget, logit: Logit) -> Records:
    matters = np.array([[logit.reward_weight > 0], [logit.penalty_weight + logit.expectation + logit.enforcement > 0]])
    paces = np.minimum(budget.total / limits(budget, game) * matters, fastest_pace(logit))
    (reward_pace, penalty_pace), (has_reward, has_penalty) = paces, paces > 0
    rooms = np.array([game.attacker_reward, game.attacker_penalty]) - floors(budget, game)
    cut, fine = np.where(paces > 0, rooms, 0)
    to_cut, to_fine = np.where(paces > 0, rooms / paces, 0)
    ease = np.where(has_penalty, -game.attacker_penalty, 0)
    to_ease = np.where(has_penalty, ease / penalty_pace, 0)
    to_raise = np.minimum(largest_raise(logit) / reward_pace, 1)

    lead = reward_pace * logit.reward_weight - penalty_pace * logit.penalty_weight
    gain = logit.expectation * (reward_pace + penalty_pace) + logit.enforcement * penalty_pace
    turn = np.maximum(np.fmin(lead / gain, 1), 0)  # 1 where both are 0
    reward_first, penalty_first, attracts = turn > 0, turn < 1, not budget.deter_only

    def leg(exists: Any, start: Any, length: Any, **fields: Any) -> dict[str, Any]:
        return {"start": start, "end": np.where(exists, np.minimum(start + length, 1), -1), **fields}

    cutting, fining = {"reward_pace": -reward_pace}, {"penalty_pace": -penalty_pace}
    raising, eased = {"reward_pace": reward_pace, "lures": True}, {"penalty_change": ease, "best_from": turn}
    eases = attracts & penalty_first & (ease > 0)
    legs = [
        leg(reward_first, 0, to_cut, best_to=turn, **cutting),
        leg(reward_first & (fine > 0), to_cut, to_fine, best_to=turn, reward_change=-cut, **fining),
        leg(penalty_first, 0, to_fine, best_from=turn, **fining),
        leg(penalty_first & (cut > 0), to_fine, to_cut, best_from=turn, penalty_change=-fine, **cutting),
        leg(eases, to_ease, 0, **eased),
        leg(attracts & reward_first & has_reward, 0, to_raise, best_to=turn, **raising),
        leg(eases, 0, to_ease, best_from=turn, penalty_pace=penalty_pace, lures=True),
        leg(attracts & penalty_first & has_reward, to_ease, to_raise, **eased, **raising),
    ]
    return _table(game, [each for each in legs if np.count_nonzero(each["start"] <= each["end"])])


@np.errstate(invalid="ignore")  # legs that a target lacks may start at inf
def with_counted_legs(legs: Records, thresholds: Floats) -> Records:
    """`legs`, each cut in two at its target's threshold, past which a spend is counted. The lure's stay whole."""
    ordinary = legs[:, ~legs["lures"][0]]
    below, above, threshold = ordinary.copy(), ordinary.copy(), np.minimum(thresholds, 2)[:, None]
    below["end"], above["start"] = np.minimum(below["end"], threshold), np.maximum(above["start"], threshold)
    above["counted"] = True
    for payoff in ("reward", "penalty"):
        above[f"{payoff}_change"] += (above["start"] - below["start"]) * above[f"{payoff}_pace"]
    table = np.empty((len(legs), legs.shape[1] + ordinary.shape[1]), LEG)
    halves = 2 * ordinary.shape[1]
    table[:, 0:halves:2], table[:, 1:halves:2], table[:, halves:] = below, above, legs[:, ordinary.shape[1] :]
    return table


def _table(game: Game, legs: list[dict[str, Any]]) -> Records:
    table = np.zeros((game.n_targets, len(legs)), LEG)
    table["best_to"] = 1
    for index, fields in enumerate(legs):
        for name, values in fields.items():
            table[name][:, index] = values
    return table


@kernel
def score_legs(legs: Records, payoffs: Payoffs, lowest: Floats, lines: ScoreLines, logit: Logit) -> None:
    """Work out what each leg does to the score."""
    on_reward, on_penalty = payoff_weights(logit, 0.0)
    origin = origin_of(logit, payoffs.attacker_reward, payoffs.attacker_penalty)
    for target in range(legs.shape[0]):
        for index in range(legs.shape[1]):
            leg = legs[target, index]
            reward, penalty = moved(payoffs, lowest, target, leg.reward_change, leg.penalty_change)
            leg.score, leg.slope = score_line(logit, origin, reward, penalty)
            leg.rate = logit.sharpness * (on_reward * leg.reward_pace + on_penalty * leg.penalty_pace)
            leg.rate_slope = logit.sharpness * logit.expectation * (leg.penalty_pace - leg.reward_pace)
            leg.rate_slope += logit.sharpness * logit.enforcement * leg.penalty_pace
            leg.stake, leg.best_to = lines.stake[target], min(leg.best_to, lines.guards)
            leg.end = leg.end if leg.best_from <= leg.best_to else -1.0


@kernel
def moved(payoffs: Payoffs, lowest: Floats, target: int, on_reward: float, on_penalty: float) -> tuple[float, float]:
    """The attacker's payoffs at `target` after these changes, which rounding never carries below `lowest`."""
    reward = changed(payoffs.attacker_reward[target], on_reward, REWARD)
    penalty = changed(payoffs.attacker_penalty[target], on_penalty, PENALTY)
    return max(reward, lowest[0, target]), max(penalty, lowest[1, target])
