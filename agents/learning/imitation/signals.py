"""The network's fixed first layer: ratios, logarithms, ranks and pooled sums of the plain observation.

Each move is described by its first-order effect at the present level.
"""

from typing import NamedTuple

import numpy as np

from agents.learning.imitation.state import HUGE, TINY, Array, Moves, State, most, total

PIECE = 1 / 32
"""The share of the money that stands for a marginal move."""
DEPTHS = np.array([0.15, 0.4, 0.7, 1], np.float32)[:, None, None]
"""Shares of the way from the level down to the lightest fine."""
LEAST_GAIN = 1e-3
"""Of the defender's payoff range. It is added to the best gain in sight, by which values are divided."""
LATER_SIGNALS = {"l1": 7}
"""So many signals, at the end, are newer than some saved policies, which do without them."""


class Inputs(NamedTuple):
    """What the network takes."""

    rows: Array
    """(game, target, signal)."""
    pools: Array
    """(game, 2, target): the weights of two means over targets, by coverage and by the chance of an attack."""
    affordable: Array
    """(game, target, move): under L1, the share of the remaining money that each move could take."""


def _log(values: Array, least: float = 1e-4) -> Array:
    return np.log(np.clip(values, least, 1 / least)) / 3


def _soft(values: Array) -> Array:
    """Linear near 0, and logarithmic beyond."""
    return np.copysign(np.log1p(np.minimum(np.abs(values), 1e3)), values) / 2


def inputs(observations: Array, norm: str) -> Inputs:
    """The signals of a batch of plain observations."""
    state = State(observations)
    deterring, luring, affordable = _money_moves(state) if norm == "l1" else _switch_moves(state, norm)
    deterrence, freed, deterring_gains = _deterrence(state, deterring)
    attraction, unit = _attraction(state, luring, freed, deterring_gains, 0.5 if norm == "l1" else 1)
    signals = [
        *_own(state, unit),
        *deterrence,
        *attraction,
        *([] if norm != "l1" else [_log(affordable), *_prices(state, deterring), *_lightest_fine(state)]),
    ]
    shape = state.coverage.shape
    rows = np.concatenate(
        [np.broadcast_to(one, (len(one) if one.ndim == 3 else 1, *shape)) for one in signals], dtype=np.float32
    )
    pools = np.stack([(state.coverage + 1e-6) / total(state.coverage + 1e-6), state.chance], axis=1)
    return Inputs(rows.transpose(1, 2, 0), pools, affordable.transpose(1, 2, 0))


def _money_moves(state: State) -> tuple[Moves, Moves, Array]:
    """Small and large cuts and fines; then all the money on a lure, by the reward, the fine, or both."""
    reward, fine, for_reward, for_fine = (
        state.reward,
        state.fine,
        state.size("reward_reach"),
        state.size("penalty_reach"),
    )
    may_lure = 1 - state.seen["deter_only"]
    cut, deepen = np.minimum(for_reward, state.size("reward_room")), np.minimum(for_fine, state.size("penalty_room"))
    rise, ease = may_lure * for_reward, may_lure * np.minimum(for_fine, fine)
    per_reward, per_fine, none = 1 / (for_reward + TINY), 1 / (for_fine + TINY), np.zeros_like(reward)

    def moves(on_reward: list[Array], on_fine: list[Array]) -> Moves:
        rewards, fines = np.stack(on_reward), np.stack(on_fine)
        return Moves(
            *state.line(reward + rewards, fine + fines), np.abs(rewards) * per_reward + np.abs(fines) * per_fine
        )

    # The large cut and fine are those that free all of a target's guards or, where no fine can, half of them.
    excess = state.height - state.held + state.errs / state.sharpness
    large_cut = np.minimum(cut, np.maximum(excess, 0) / np.where(state.expects, 1, state.weights[1] + TINY))
    on_fine = np.where(state.expects, 1, state.weights[2] + TINY)
    large_fine = np.minimum(deepen, np.where(state.fines_steepen, state.slope, np.maximum(excess, 0)) / on_fine)
    small_cut, small_fine = np.minimum(large_cut, PIECE * for_reward), np.minimum(large_fine / 8, PIECE * for_fine)
    deterring = moves([-large_cut, none, -small_cut, none], [none, large_fine, none, small_fine])
    luring = moves([rise, none, rise * (1 - ease * per_fine)], [none, -ease, -ease])
    return deterring, luring, np.stack([cut * per_reward, deepen * per_fine, rise * per_reward, ease * per_fine])


def _prices(state: State, moves: Moves) -> list[Array]:
    """Ample money takes the level far from where first-order effects hold. These are ratios to some lower levels."""
    mean_slope = total(state.chance * state.slope) + 1e-4
    least_fine = -most(np.where(state.kept, -state.fine, -HUGE))
    levels = state.level - DEPTHS * np.where(state.expects, np.maximum(state.level + least_fine, 0), mean_slope)
    excess = np.maximum(state.height - levels, 0) * state.kept
    needed = np.minimum(excess / state.slope, 1)
    edges = np.where(excess > 0, state.edge_at(needed), -1)

    # What a unit of height costs by cuts, and one of slope (or of a Subjective's height) by fines.
    on_reward, on_fine = (np.where(state.expects, 1, weight + TINY) for weight in state.weights[1:])
    for_reward, for_fine = on_reward * state.size("reward_reach"), on_fine * state.size("penalty_reach")
    cut = np.minimum(excess, on_reward * state.size("reward_room")) * (for_reward > 0.02 * excess)
    cuts = cut / (for_reward + TINY)
    per_fine = (for_fine > 0.02 * excess) * (state.seen["penalty_room"] > 0) / (for_fine + TINY)
    roots = np.where(state.fines_steepen, np.sqrt(excess * per_fine), excess * per_fine)  # fines are best shared so
    fines = np.where(state.fines_steepen, total(roots) ** 2 / (state.guards + TINY), total(roots))
    return [
        _log(needed, 1e-2),
        _soft(10 * (edges - edges.max(-1, keepdims=True)) / (np.abs(edges.max(-1, keepdims=True)) + 0.01)),
        _log(total(needed) / (state.guards + TINY)),
        _log(total((excess - cut) / state.slope) / (state.guards + TINY), 1e-2),
        _log(total(cuts)),
        _log(fines),
        _log(cuts[1::2]),
        _log(roots[1::2] / (total(roots[1::2]) + TINY)),
        _log(moves.cost[:2] / (total(moves.cost[:2]) + TINY)),
    ]


def _lightest_fine(state: State) -> list[Array]:
    """No guards take the level below the lightest fine. So where they abound, money goes on raising the light ones."""
    fine, per_fine = np.where(state.kept, state.fine, HUGE), 1 / (state.size("penalty_reach") + TINY)
    order = np.argsort(fine, axis=1)
    costs, paid = (np.take_along_axis(each, order, 1).cumsum(1) for each in (per_fine, per_fine * fine))
    by_money = -most(-np.minimum((1 + paid) / costs, fine + state.size("penalty_room")))
    rates = state.kept / (state.reward + np.maximum(state.fine, by_money) + 1e-4)
    by_guards = (state.guards - total(rates * state.reward)) / total(rates)

    # How deep the level can go under an attack on each target, and what the best of those attacks takes.
    depths = np.minimum(state.fine, np.minimum(by_money, by_guards))
    coverage = np.clip((state.reward + depths) / (state.reward + state.fine + TINY), 0, 1)
    edges = np.where(state.kept, state.edge_at(coverage), -1)
    short = np.take_along_axis(depths, edges.argmax(1)[:, None], 1) - fine
    signals = [
        coverage,
        _soft(30 * (edges - most(edges)) / (np.abs(most(edges)) + LEAST_GAIN)),
        _soft(30 * most(edges)),
        _soft(30 * short),
        _log(short * per_fine),
        _soft(5 * (by_guards - by_money)),
        _soft(30 * (fine + state.level)),
    ]
    return [signal * (state.expects & (by_guards > 0)) for signal in signals]


def _switch_moves(state: State, norm: str) -> tuple[Moves, Moves, Array]:
    for_reward, for_fine, may_lure = (
        state.size("reward_reach"),
        state.size("penalty_reach"),
        1 - state.seen["deter_only"],
    )
    is_open = (for_reward + for_fine > 0).astype(np.float32)[None]
    lured = state.line(state.reward + may_lure * for_reward, np.maximum(state.fine - may_lure * for_fine, 0))
    if norm == "linf":
        deterred, cost = state.line(np.maximum(state.reward - for_reward, 0), state.fine + for_fine), 0 * is_open
    else:
        deterred = state.height - HUGE * is_open[0], state.slope
        cost = is_open / np.maximum(state.seen["budget_left"] * is_open.shape[2], 1)
    return Moves(deterred[0][None], deterred[1][None], cost), Moves(lured[0][None], lured[1][None], cost), is_open


def _deterrence(state: State, moves: Moves) -> tuple[list[Array], Array, Array]:
    """Signals; the guards that each target could get from deterrence elsewhere; and each game's gain from it."""
    needed = np.clip((moves.height - state.held) / moves.slope, 0, state.coverage)
    saving = (state.coverage - needed) * (moves.height - moves.slope < state.height - state.slope)
    plain_gain = state.gain(moves, state.coverage)
    gain = np.maximum(plain_gain, state.gain(moves, needed))
    per_cost = 1 / (moves.cost + 1e-5)
    merit = np.where(state.errs, np.maximum(gain, 0), saving) * per_cost

    # Queue the large moves by merit: how much of the budget goes before each, and how much of it is then paid for?
    large = slice(0, 2)
    merits, costs = (np.concatenate(list(each[large]), axis=1) for each in (merit, moves.cost))
    order, games = np.argsort(-merits, axis=1, kind="stable"), np.arange(len(merits))[:, None]
    ahead = np.empty_like(costs)
    ahead[games, order] = np.cumsum(costs[games, order], axis=1) - costs[games, order]
    ahead = np.stack(np.split(ahead, len(merit[large]), axis=1))
    paid = np.clip((1 - ahead) * per_cost[large], 0, 1) * (merit[large] > 0)
    own = np.minimum((paid * saving[large]).sum(0), state.coverage)
    gains = total((paid * np.maximum(gain[large], 0)).sum(0))
    last_merit = -most(-np.where(paid > 0, merit[large], most(merit)))

    signals = [
        merit / (most(merit) + TINY),
        _log(merit / (most(merit) + TINY)),
        _soft(4 * np.log((merit + TINY) / (last_merit + TINY))),
        saving / (state.coverage + TINY),
        _log(saving / (most(saving) + TINY)),
        _soft(10 * gain / (most(np.abs(gain)) + TINY)),
        _soft(10 * plain_gain[large] / (most(np.abs(gain)) + TINY)),
        _log(moves.cost),
        _log(ahead + 0.03),
        paid,
        _log(total(own) / (state.guards + TINY)),
        total(own) / (state.guards + TINY),
        _log(total(costs * (merits > 0))),
    ]
    return signals, np.maximum(total(own) - own, 0), gains


def _attraction(state: State, moves: Moves, freed: Array, gains: Array, share: float) -> tuple[list[Array], Array]:
    """Signals, and the unit of values. A lure and deterrence elsewhere can each have a `share` of the budget."""
    height, slope = state.height[None], state.slope[None]
    both = (1 - share) * height + share * moves.height[-1:], (1 - share) * slope + share * moves.slope[-1:]
    lured = state.coverage_after(moves.height, moves.slope, 0)
    coverages = np.concatenate(
        [lured, state.coverage_after(height, slope, freed), state.coverage_after(*both, share * freed)]
    )
    edges = state.edge_at(np.clip(coverages, 0, 1))
    reached = np.where(coverages >= 0, edges, -1)
    best = np.maximum(most(reached), 0)

    # A logit attacker must be shown a lead in appeal, which takes some of the coverage back.
    per_lead = 1 / (state.sharpness * moves.slope + TINY)
    leads = [np.clip(np.minimum(lured - lead * per_lead, state.guards), 0, 1) for lead in (0.5, 2.5)]
    kept_gain = state.gain(moves, state.coverage)
    lure_gain = np.maximum(kept_gain, np.maximum(*(state.gain(moves, coverage) for coverage in leads)))
    unit = np.where(state.errs, np.maximum(most(lure_gain), gains), best) + LEAST_GAIN

    own_best = coverages.max(0)
    signals = [
        _soft(10 * coverages),
        np.clip(200 * coverages, -1, 1),
        _soft(10 * (edges - best) / (best + LEAST_GAIN)),
        _soft(30 * (reached.max(0) - best) / (best + LEAST_GAIN)),
        _soft(20 * (coverages - own_best) / (np.abs(own_best - state.coverage) + 1e-3)),
        _soft(3 * kept_gain / unit),
        _soft(3 * lure_gain / unit),
        _soft(20 * (lure_gain - most(lure_gain)) / unit),
        _soft(state.sharpness * (moves.height - height - (moves.slope - slope) * state.coverage)) * state.errs,
        _soft(5 * (moves.height - state.level) / (total(state.chance * state.slope) + 1e-4)),
        most(reached[: len(lured)]).clip(0) / (best + LEAST_GAIN),
        most(reached[-2]).clip(0) / (best + LEAST_GAIN),
        most(lure_gain).clip(0) / unit,
        gains / unit,
        _log(best / unit),
    ]
    return signals, unit


def _own(state: State, unit: Array) -> list[Array]:
    """Signals that are of no move."""
    seen, n_targets = state.seen, state.coverage.shape[1]
    mean_slope = total(state.coverage * state.slope) / (total(state.coverage) + TINY) + 1e-4
    fall = state.level + np.where(state.expects, -most(np.where(state.kept, -state.fine, -HUGE)), 0)
    return [
        state.kept,
        state.errs,
        np.where(state.is_deterrable, -1, state.expects),
        seen["deter_only"],
        seen["reward_reach"] > 0,
        seen["penalty_reach"] > 0,
        np.sign(seen["reward_change"]),
        np.sign(seen["penalty_change"]),
        most(np.maximum(seen["reward_change"], seen["penalty_change"])) > 0,
        _log(state.size("step") / (np.maximum(state.size("reward_reach"), state.size("penalty_reach")) + TINY)),
        _log(seen["budget_left"]),
        _log(seen["budget_left"] * n_targets),
        _log(seen["guards"]),
        _log(state.guards),
        total(state.coverage) / (state.guards + TINY),
        _log(total(state.coverage > 0).astype(np.float32)),
        most(state.coverage),
        2 * state.coverage,
        _log(state.coverage / (most(state.coverage) + TINY)),
        state.chance,
        _soft(state.log_chance - most(state.log_chance)) * state.errs,
        _log(state.sharpness * mean_slope) * state.errs,
        _log(state.guard_price / unit),
        _log(unit),
        state.stake,
        _soft(3 * state.edge / unit),
        _soft(10 * state.edge),
        _soft(state.edge_at(np.zeros_like(unit)) / unit),
        _soft(state.edge_at(np.ones_like(unit)) / unit),
        _soft(10 * (state.height - state.held) / state.slope),
        _soft(10 * (state.height - state.level) / mean_slope),
        _soft(10 * state.level / mean_slope) * state.expects,
        _soft(10 * fall / mean_slope) * state.expects,
        _log(state.slope / mean_slope),
        _log(state.others_rate * state.slope),
        state.fine / (state.reward + state.fine + TINY),
        state.reward + state.fine == 0,
    ]
