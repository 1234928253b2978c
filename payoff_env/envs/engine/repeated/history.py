"""What the defender has seen of a series of attacks, as one row of features a target.

Every feature is fixed or a running mean, so the rows are their own state. A *view* is a coverage that the attacker
might be answering, and a target's *lag* is how far his utility there falls behind the best one under that view.
"""

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.engine.repeated.attackers import game_at
from payoff_env.families.packing import PayoffRows
from solvers.best_response.levels import cover_by_newton
from solvers.game import PAYOFF_FIELDS
from solvers.strategy import Flags
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

Rows = NDArray[np.float32]

N_VIEWS = 5
LAST_COVERAGE, MEAN_COVERAGE, FEW_PATROLS, RECENT_PATROLS, ALL_PATROLS = range(N_VIEWS)
WEIGHT_OF_LAST = (1.0, 0.0, 0.35, 0.1, 0.0)
"""In each view. It is never less than in a plain mean."""

# The columns. Each of the first four starts a run of N_VIEWS.
VIEWS, LAGS, LAGS_OF_ATTACKS, RISES_AT_ATTACKS = range(0, 4 * N_VIEWS, N_VIEWS)
ATTACKS, RECENT_ATTACKS, CATCH_RATE, RISE_WHEN_ATTACKED = range(20, 24)
DEFENDER_REWARD, DEFENDER_PENALTY, ATTACKER_REWARD, ATTACKER_PENALTY = range(24, 28)
REMOVED, EQUILIBRIUM, GUARDS, EXPERIENCE, ROUNDS_LEFT = range(28, 33)

_VIEW_NAMES = ("last_coverage", "mean_coverage", "few_patrols", "recent_patrols", "all_patrols")
COLUMNS = (
    *(
        prefix + view
        for prefix in ("", "lag_under_", "lag_of_attacks_under_", "rise_at_attacks_of_")
        for view in _VIEW_NAMES
    ),
    *("attacks", "recent_attacks", "catch_rate", "rise_when_attacked"),
    *PAYOFF_FIELDS,
    *("removed", "equilibrium", "guards", "experience", "rounds_left"),
)
N_COLUMNS = len(COLUMNS)

WEIGHT_OF_LAST_ATTACK = 0.15
HALF_LAG = 0.25
"""The lag that shows as −1/2, in mean rewards."""
HALF_EXPERIENCE = 10
HUGE = 1e30


class History:
    """The histories of `size` series. Without `rounds`, the share of the rounds left stays 1."""

    def __init__(self, size: int, n_targets: int, rounds: float = np.inf) -> None:
        self.rounds = float(rounds)
        self.rows = np.zeros((size, n_targets, N_COLUMNS), np.float32)
        self.played = np.zeros(size, np.int64)
        self.equilibrium = np.zeros((size, n_targets))
        self._stakes = np.zeros((size, 2, n_targets))  # his reward and what a guard takes off it, in mean rewards

    def start(self, slots: Indices, games: PayoffRows) -> None:
        """Begin anew in `slots`. `games` has a row for every series."""
        self.rows[slots], self.played[slots] = 0, 0
        _start(self.rows, self._stakes, self.equilibrium, slots, games)

    def record(self, slots: Indices, coverage: Floats, patrols: Flags, attacked: Indices) -> None:
        """Add a round in `slots`. The other arguments have an entry for every series."""
        _record(self.rows, self._stakes, self.played, self.rounds, slots, coverage, patrols, attacked)


@kernel
def _start(rows: Rows, stakes: Floats, equilibrium: Floats, slots: Indices, games: PayoffRows) -> None:
    n = rows.shape[1]
    for slot in slots:
        game = game_at(games, slot)
        coverage = cover_by_newton(game)
        best, worst, mean_reward, mean_fine, kept = 0.0, 0.0, 0.0, 0.0, 0
        for target in range(n):
            best, worst = max(best, game.defender_reward[target]), min(worst, game.defender_penalty[target])
            if game.attacker_penalty[target] > -np.inf:
                kept += 1
                mean_reward += (game.attacker_reward[target] - mean_reward) / kept
                mean_fine += (-game.attacker_penalty[target] - mean_fine) / kept
        her_unit = best - worst if best > worst else 1.0
        his_unit = mean_reward if mean_reward > 0 else mean_fine if mean_fine > 0 else 1.0
        even = min(1.0, game.resources / kept)
        for target in range(n):
            row, removed = rows[slot, target], game.attacker_penalty[target] == -np.inf
            reward = 0.0 if removed else game.attacker_reward[target] / his_unit
            fine = min(HUGE, -game.attacker_penalty[target] / his_unit)
            stakes[slot, 0, target] = -HUGE if removed else reward
            stakes[slot, 1, target] = reward + fine
            equilibrium[slot, target] = coverage[target]
            row[DEFENDER_REWARD] = game.defender_reward[target] / her_unit
            row[DEFENDER_PENALTY] = game.defender_penalty[target] / her_unit
            row[ATTACKER_REWARD], row[ATTACKER_PENALTY] = reward / (1 + reward), -fine / (1 + fine)
            row[REMOVED], row[EQUILIBRIUM], row[GUARDS], row[ROUNDS_LEFT] = removed, coverage[target], even, 1.0
            for view in range(N_VIEWS):
                row[VIEWS + view] = coverage[target] if view < FEW_PATROLS else 0.0 if removed else even
        _fill_lags(rows[slot], stakes[slot])


@kernel
def _record(
    rows: Rows,
    stakes: Floats,
    played: Indices,
    rounds: float,
    slots: Indices,
    coverage: Floats,
    patrols: Flags,
    attacked: Indices,
) -> None:
    for slot in slots:
        played[slot] += 1
        own, count, hit = rows[slot], played[slot], attacked[slot]
        _judge_attack(own, stakes[slot], coverage[slot], hit, patrols[slot, hit], count)
        share, experience, left = 1 / count, count / (count + HALF_EXPERIENCE), 1 - count / rounds
        for target in range(len(own)):
            covered, guarded, struck = coverage[slot, target], 1.0 * patrols[slot, target], 1.0 * (target == hit)
            for view in range(N_VIEWS):
                news = (covered if view < FEW_PATROLS else guarded) - own[target, VIEWS + view]
                own[target, VIEWS + view] += max(share, WEIGHT_OF_LAST[view]) * news
            own[target, ATTACKS] += share * (struck - own[target, ATTACKS])
            own[target, RECENT_ATTACKS] += WEIGHT_OF_LAST_ATTACK * (struck - own[target, RECENT_ATTACKS])
            own[target, EXPERIENCE], own[target, ROUNDS_LEFT] = experience, left
        _fill_lags(own, stakes[slot])


@kernel
def _judge_attack(rows: Rows, stakes: Floats, coverage: Floats, hit: int, caught: bool, count: int) -> None:
    """Attack number `count`, beside what he could know: this round's coverage, and the patrols before it."""
    share, usual, best = 1 / count, rows[hit, VIEWS + MEAN_COVERAGE], -np.inf
    for target in range(len(rows)):
        best = max(best, stakes[0, target] - stakes[1, target] * coverage[target])
    rows[hit, VIEWS + LAST_COVERAGE] = coverage[hit]
    rows[hit, LAGS + LAST_COVERAGE] = _squashed(stakes[0, hit] - stakes[1, hit] * coverage[hit] - best)
    for view in range(N_VIEWS):
        rise = rows[hit, VIEWS + view] - (rows[hit, EQUILIBRIUM] if view == MEAN_COVERAGE else usual)
        rows[0, LAGS_OF_ATTACKS + view] += share * (rows[hit, LAGS + view] - rows[0, LAGS_OF_ATTACKS + view])
        rows[0, RISES_AT_ATTACKS + view] += share * (rise - rows[0, RISES_AT_ATTACKS + view])
    for target in range(1, len(rows)):
        for column in range(LAGS_OF_ATTACKS, RISES_AT_ATTACKS + N_VIEWS):
            rows[target, column] = rows[0, column]
    weight = 1 / (rows[hit, ATTACKS] * (count - 1) + 2)  # as if one earlier attack had shown 0
    rows[hit, CATCH_RATE] += weight * (1.0 * caught - rows[hit, CATCH_RATE])
    rows[hit, RISE_WHEN_ATTACKED] += weight * (coverage[hit] - usual - rows[hit, RISE_WHEN_ATTACKED])


@kernel
def _fill_lags(rows: Rows, stakes: Floats) -> None:
    for view in range(N_VIEWS):
        best = -np.inf
        for target in range(len(rows)):
            best = max(best, stakes[0, target] - stakes[1, target] * rows[target, VIEWS + view])
        for target in range(len(rows)):
            utility = stakes[0, target] - stakes[1, target] * rows[target, VIEWS + view]
            rows[target, LAGS + view] = _squashed(utility - best)


@kernel
def _squashed(lag: float) -> float:
    return lag / (HALF_LAG - lag)
