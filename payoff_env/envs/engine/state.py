"""The state of a batch of design episodes, as kernels take it: one record an episode, and one a target."""

import numpy as np

from payoff_env.envs.engine.response import attack, hold_at, lowest_level
from payoff_env.families import NORMS, Games
from payoff_env.families.packing import blank
from solvers.attackers import Logit, logit_weights
from solvers.best_response.levels import equilibrium_coverage
from solvers.changes import whole_steps
from solvers.game import Payoffs
from solvers.logit.fixed import ACCURACY, ScoreLines, best_value, fill_lines, value_of
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import Floats
from solvers.ties import defender_utility

L1, LINF, L0 = (NORMS.index(norm) for norm in ("l1", "linf", "l0"))
FEWEST_SLICES = 10

LOGIT_FIELD = ("logit", "f8", (len(Logit._fields),))
"""How a record holds a `Logit`. Kernels read it with `logit_in`."""

TARGET = np.dtype(
    [
        ("defender_reward", "f8"),
        ("defender_penalty", "f8"),
        ("old_reward", "f8"),  # the attacker's, before design
        ("old_penalty", "f8"),
        ("reward", "f8"),  # the attacker's, as designed so far
        ("penalty", "f8"),
        ("reward_limit", "f8"),  # the cost (L1) or range (L∞)
        ("penalty_limit", "f8"),
        ("reward_move", "f8"),  # how far one move takes the payoff
        ("penalty_move", "f8"),
        ("reward_floor", "f8"),  # the least that the payoff may be made
        ("penalty_floor", "f8"),
        ("coverage", "f8"),
        ("attack_probability", "f8"),
        ("in_attack_set", "?"),
        ("best_so_far", "f8"),  # scratch, for `response.attack`
    ],
    align=True,
)
EPISODE = np.dtype(
    [
        ("norm", "i8"),
        ("resources", "f8"),
        ("total", "f8"),  # money (L1), or a number of targets
        ("left", "f8"),
        ("step", "f8"),  # 0 if there is none
        ("deter_only", "?"),
        ("turns", "i8"),
        ("turns_left", "i8"),  # 0 once the episode is over
        LOGIT_FIELD,  # the attacker; a best response has an infinite sharpness
        ("level", "f8"),  # against a best response only
        ("price", "f8"),  # against a logit attacker: the log price of guards, or NaN before the first coverage
        ("attacked", "i8"),
        ("value", "f8"),
        ("baseline", "f8"),
        ("payoff_range", "f8"),
        ("attacker_scale", "f8"),  # the size of his largest payoff before design
        ("attacker_unit", "f8"),  # his largest reward before design, or else his largest fine, or else 1
    ],
    align=True,
)


@kernel
def start(
    episodes: Records,
    targets: Records,
    slots: Indices,
    payoffs: Floats,
    limits: Floats,
    terms: Floats,
    floors: Floats,
    logits: Floats,
    slices: int,
) -> None:
    """Begin an episode in each of `slots`, on a `Games` and its attackers. `slices` is 0 for the default."""
    for game, slot in enumerate(slots):
        episode, row = episodes[slot], targets[slot]
        _set_terms(episode, terms[game], row.size, slices)
        episode.price = np.nan
        for field in range(logits.shape[1]):
            episode.logit[field] = logits[game, field]
        best, worst, largest_reward, largest_fine = 0.0, 0.0, 0.0, 0.0
        for index, target in enumerate(row):
            target.defender_reward, target.defender_penalty, target.reward, target.penalty = payoffs[game, :, index]
            target.old_reward, target.old_penalty = target.reward, target.penalty
            target.reward_limit, target.penalty_limit = limits[game, :, index]
            target.reward_floor, target.penalty_floor = floors[game, :, index]
            target.reward_move = _move_size(episode, target.reward_limit) if episode.norm != L0 else 0.0
            target.penalty_move = _move_size(episode, target.penalty_limit) if episode.norm != L0 else np.inf
            best, worst = max(best, target.defender_reward), min(worst, target.defender_penalty)
            if not removed(target):
                largest_reward, largest_fine = max(largest_reward, target.reward), max(largest_fine, -target.penalty)
        episode.attacker_scale = max(largest_reward, largest_fine)
        episode.attacker_unit = largest_reward if largest_reward else largest_fine if largest_fine else 1.0
        episode.payoff_range = best - worst if best > worst else 1.0
        settle(episode, row)
        episode.baseline = episode.value


def undesigned(episode: Record, targets: Records) -> Games:
    """The game and the budget that `start` was given."""
    games = blank(1, targets.size)
    games.attacker_reward[:], games.attacker_penalty[:] = targets["old_reward"], targets["old_penalty"]
    for name in (
        "defender_reward",
        "defender_penalty",
        "reward_limit",
        "penalty_limit",
        "reward_floor",
        "penalty_floor",
    ):
        getattr(games, name)[:] = targets[name]
    for name in ("resources", "total", "step", "deter_only"):
        getattr(games, name)[:] = episode[name]
    return games


@kernel
def _set_terms(episode: Record, terms: Floats, n_targets: int, slices: int) -> None:
    episode.resources, episode.total, episode.step, deter_only = terms
    episode.deter_only = deter_only > 0
    if episode.norm == L1:
        episode.turns = max(n_targets, FEWEST_SLICES)
    else:
        episode.total = n_targets if episode.norm == LINF else min(episode.total, n_targets)
        episode.turns = max(1, int(episode.total))
    if slices:
        episode.turns = slices
    episode.left, episode.turns_left = episode.total, episode.turns


@kernel
def _move_size(episode: Record, limit: float) -> float:
    if episode.norm == LINF:
        return limit
    size = episode.total / (episode.turns * limit)
    return max(episode.step, whole_steps(size, episode.step)) if limit < np.inf else 0.0


@kernel
def settle(episode: Record, targets: Records) -> None:
    """Find the best coverage of the game as designed so far, and the attacker's answer."""
    if errs(episode):
        _settle_logit(episode, targets)
        return
    episode.level = lowest_level(targets, episode.resources)
    if episode.level > 0:
        hold_at(targets, episode.level)
    else:
        _cover_with_guards_to_spare(episode, targets)
    episode.attacked, episode.value = attack(targets)


@kernel
def _payoffs(episode: Record, targets: Records) -> Payoffs:
    return Payoffs(
        targets.defender_reward, targets.defender_penalty, targets.reward, targets.penalty, episode.resources
    )


@kernel
def _cover_with_guards_to_spare(episode: Record, targets: Records) -> None:
    coverage = equilibrium_coverage(_payoffs(episode, targets), episode.level)
    for index in range(targets.size):
        targets[index].coverage = coverage[index]


@kernel
def _settle_logit(episode: Record, targets: Records) -> None:
    payoffs, logit = _payoffs(episode, targets), logit_in(episode)
    coverage = _cover_again(episode, targets, payoffs, logit)
    weights = logit_weights(logit, payoffs.attacker_reward, payoffs.attacker_penalty, coverage)
    total, episode.value, episode.attacked = 0.0, 0.0, 0
    for index in range(targets.size):
        total += weights[index]
        episode.attacked = index if weights[index] > weights[episode.attacked] else episode.attacked
    for index, target in enumerate(targets):
        target.coverage, target.attack_probability = coverage[index], weights[index] / total
        target.in_attack_set = not removed(target)
        episode.value += target.attack_probability * defender_utility(payoffs, index, coverage[index])


@kernel
def _cover_again(episode: Record, targets: Records, payoffs: Payoffs, logit: Logit) -> Floats:
    """The best coverage. The last one is still feasible, so the search may start from its value and its price."""
    rows = np.empty((5, targets.size))
    lines, coverage, to_beat = ScoreLines(rows[0], rows[1], rows[2], rows[3], episode.resources), rows[4], -np.inf
    fill_lines(lines, payoffs, logit)
    if not np.isnan(episode.price):
        for index in range(targets.size):
            coverage[index] = targets[index].coverage
        to_beat = value_of(lines, coverage)[0] - 100 * ACCURACY
    value, episode.price = best_value(lines, to_beat, episode.price, coverage)
    if not value > to_beat:  # against a very sharp attacker, rounding can flatter the last coverage
        value, episode.price = best_value(lines, -np.inf, np.nan, coverage)
    return coverage


@kernel
def logit_in(record: Record) -> Logit:
    """The one place in the engine that counts the fields of a `Logit`."""
    return Logit(record.logit[0], record.logit[1], record.logit[2], record.logit[3], record.logit[4], record.logit[5])


@kernel
def errs(episode: Record) -> bool:
    return logit_in(episode).sharpness < np.inf


@kernel
def removed(target: Record) -> bool:
    return target.penalty == -np.inf


@kernel
def count_kept(targets: Records) -> int:
    kept = 0
    for target in targets:
        kept += not removed(target)
    return kept


@kernel
def room(payoff: float, bound: float, step: float) -> float:
    """How far `payoff` can move towards `bound`."""
    return whole_steps(abs(payoff - bound) + step * OVERSPEND / 2, step)
