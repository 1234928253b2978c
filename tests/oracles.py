"""Slow, plain ways to solve and check games. They share no code with the product."""

import itertools
import time
from typing import NamedTuple

import numpy as np
import pyscipopt
from scipy.optimize import linprog


class Bounds(NamedTuple):
    value: float
    upper_bound: float
    design: tuple | None
    """The attacker's rewards and penalties."""


def lp_value(game, margin=0.0, reward=None, penalty=None):
    """The equilibrium value by one LP for each target; -inf if no target can lead by `margin`."""
    reward = np.asarray(game.attacker_reward if reward is None else reward)
    penalty = np.asarray(game.attacker_penalty if penalty is None else penalty)
    kept = np.isfinite(penalty)
    reward, spread, best = reward[kept], (reward - penalty)[kept], -np.inf
    for attacked, (gain, loss) in enumerate(zip(game.defender_reward[kept], game.defender_penalty[kept], strict=True)):
        rows = -np.diag(spread)
        rows[:, attacked] += spread[attacked]
        limits = reward[attacked] - reward - margin
        rows[attacked], limits[attacked] = 1, game.resources
        found = linprog(-np.eye(reward.size)[attacked], A_ub=rows, b_ub=limits, bounds=(0, 1))
        assert found.status in (0, 2), found.message
        if found.status == 0:
            best = max(best, loss + (gain - loss) * found.x[attacked])
    return best


def enumerate_l0(game, budget, margin=0.0):
    """Every way to remove targets and to zero penalties."""
    options, best = (-np.inf,) if budget.deter_only else (-np.inf, 0.0), -np.inf
    for count in range(min(budget.count, game.n_targets) + 1):
        for targets in itertools.combinations(range(game.n_targets), count):
            for values in itertools.product(options, repeat=count):
                penalty = game.attacker_penalty.copy()
                penalty[list(targets)] = values
                if np.isfinite(penalty).any():
                    best = max(best, lp_value(game, margin, penalty=penalty))
    return best


def enumerate_linf(game, budget, margin=0.0):
    """Every way to take each target to one end of its ranges."""
    best = -np.inf
    for signs in itertools.product((-1, 0 if budget.deter_only else 1), repeat=game.n_targets):
        reward = np.maximum(game.attacker_reward + np.multiply(signs, budget.reward_range), 0)
        penalty = np.minimum(game.attacker_penalty + np.multiply(signs, budget.penalty_range), 0)
        best = max(best, lp_value(game, margin, reward, penalty))
    return best


def lowest_payoffs(game, budget):
    """The least reward and the least penalty that the caps of an L1 budget allow each target."""
    return np.minimum(game.attacker_reward, budget.min_reward), np.minimum(game.attacker_penalty, -budget.max_fine)


def enumerate_steps(game, budget, margin=0.0):
    """Every affordable way to raise one target and lower the others in whole steps, each solved by bisection."""
    before = np.array([game.attacker_reward, game.attacker_penalty])
    costs = np.array([np.broadcast_to(cost, game.n_targets) for cost in (budget.reward_cost, budget.penalty_cost)])
    lowest, best = np.array(lowest_payoffs(game, budget)), -np.inf
    for attacked in range(game.n_targets):
        designs, money = np.zeros((1, 0)), np.zeros(1)
        for row, target in np.ndindex(before.shape):
            moves = budget.step * np.arange(int(budget.total / costs[row, target] / budget.step + 1e-9) + 1)
            after = before[row, target] + (moves * (not budget.deter_only) if target == attacked else -moves)
            allowed = (after >= lowest[row, target] - 1e-9) & (after <= (1e-9 if row else np.inf))
            prices = np.append(0, costs[row, target] * moves[1:])
            old, new = np.nonzero(allowed & (money[:, None] + prices <= budget.total * (1 + 1e-12)))
            designs, money = np.column_stack([designs[old], after[new].round(9)]), money[old] + prices[new]
        guarded = _most_coverage(*np.split(designs.T, 2), attacked, game.resources, margin)
        if guarded >= 0:
            best = max(best, guarded * game.defender_reward[attacked] + (1 - guarded) * game.defender_penalty[attacked])
    return best


def _most_coverage(reward, penalty, attacked, resources, margin):
    """The most coverage with which `attacked` leads in any of the games, one to a column; -1 if it never does."""

    def leads(guarded):
        level = (1 - guarded) * reward[attacked] + guarded * penalty[attacked] - margin + 1e-12
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.delete(np.where(reward > level, (reward - level) / (reward - penalty), 0), attacked, axis=0)
        return ((needed <= 1).all(axis=0) & (needed.sum(axis=0) + guarded <= resources + 1e-12)).any()

    guarded = 0.0
    for halving in range(1, 35):
        guarded += 0.5**halving * leads(guarded + 0.5**halving)
    return guarded if leads(0.0) else -1


def scip_l1(game, budget, margin=0.0, seconds=60.0, tolerance=1e-8):
    """One global bilinear program for each target, the most rewarding first, each cut by the best so far."""
    deadline, best = time.perf_counter() + seconds, Bounds(-np.inf, -np.inf, None)
    for attacked in np.argsort(-game.defender_reward, kind="stable"):
        if game.defender_reward[attacked] > best.value:
            seconds_left = max(0.0, deadline - time.perf_counter())
            found = _scip_attack(game, budget, margin, attacked, best.value, seconds_left, tolerance)
            bound = max(best.upper_bound, found.upper_bound)
            best = (found if found.value > best.value else best)._replace(upper_bound=bound)
    return best


def _scip_attack(game, budget, margin, attacked, floor, seconds, tolerance):
    gain, loss = game.defender_reward[attacked], game.defender_penalty[attacked]
    if not seconds:
        return Bounds(-np.inf, gain, None)
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "numerics/feastol": tolerance, "limits/absgap": 1e-7 * game.payoff_range})
    level, money, coverage, payoffs = model.addVar(lb=None), 0, [], []
    costs = [np.broadcast_to(cost, game.n_targets) for cost in (budget.reward_cost, budget.penalty_cost)]
    least_reward, least_penalty = lowest_payoffs(game, budget)
    for target in range(game.n_targets):
        reward, penalty, sign = game.attacker_reward[target], game.attacker_penalty[target], -1
        room = reward - least_reward[target], penalty - least_penalty[target]
        if target == attacked:
            sign, room = 1, (0, 0) if budget.deter_only else (np.inf, -penalty)
        moves = []
        for most, cost in zip(room, costs, strict=True):
            unit = min(1.0, 1 / cost[target])  # a dear change is counted in money, or tolerances would make it free
            amount = model.addVar(ub=min(most, budget.total / cost[target]) / unit if unit else 0)
            moves.append(unit * amount)
            money += min(1.0, cost[target]) * amount
        guard, reward, penalty = model.addVar(ub=1), reward + sign * moves[0], penalty + sign * moves[1]
        utility = (1 - guard) * reward + guard * penalty
        model.addCons(utility >= level + margin if target == attacked else utility <= level)
        coverage.append(guard)
        payoffs.append((reward, penalty))
    model.addCons(pyscipopt.quicksum(coverage) <= game.resources)
    model.addCons(money + 0 * level <= budget.total)
    value = loss + (gain - loss) * coverage[attacked]
    if floor > loss:
        model.addCons(value >= floor)
    model.setObjective(value, "maximize")
    model.optimize()
    if model.getStatus() == "infeasible":
        return Bounds(-np.inf, -np.inf, None)
    bound = min(gain, model.getDualbound())
    if not model.getNSols():
        return Bounds(-np.inf, bound, None)
    design = np.array([[model.getVal(payoff) for payoff in pair] for pair in payoffs]).T
    return Bounds(model.getObjVal(), bound, (np.maximum(design[0], 0), np.minimum(design[1], 0)))


def check_design(game, budget, designed):
    """Assert that `budget` allows `designed`."""
    assert np.array_equal(game.defender_reward, designed.defender_reward)
    assert np.array_equal(game.defender_penalty, designed.defender_penalty)
    assert game.resources == designed.resources
    before = np.array([game.attacker_reward, game.attacker_penalty])
    after = np.array([designed.attacker_reward, designed.attacker_penalty])
    moved = after != before
    change = np.subtract(after, before, out=np.zeros_like(before), where=moved)
    assert after[0].min() >= 0 >= after[1].max()
    assert not budget.deter_only or change.max() <= 0
    if budget.norm == "l0":
        assert not moved[0].any() and moved.sum() <= budget.count
        return
    kind = "cost" if budget.norm == "l1" else "range"
    limits = np.array(
        [np.broadcast_to(getattr(budget, f"{of}_{kind}"), game.n_targets) for of in ("reward", "penalty")]
    )
    if budget.norm == "linf":
        assert (np.abs(change[moved]) <= limits[moved] + 1e-12 * np.abs(before[moved]) + 1e-12 * limits[moved]).all()
    else:
        assert (after >= lowest_payoffs(game, budget)).all()
        assert np.abs(change[moved]) @ limits[moved] <= budget.total * (1 + 1e-9)
        assert not budget.step or np.allclose(change / budget.step, np.round(change / budget.step), rtol=0, atol=1e-7)


def checked_value(game, coverage, attacked, margin=0.0):
    """The defender's value, once the coverage is seen to be feasible and the attack to be a best response."""
    assert coverage.min() >= 0 and coverage.max() <= 1 and coverage.sum() <= game.resources * (1 + 1e-9) + 1e-9
    kept = np.isfinite(game.attacker_penalty)
    assert kept[attacked] and not coverage[~kept].any()
    loss = coverage * np.where(kept, -game.attacker_penalty, 0)
    utility, size = (1 - coverage) * game.attacker_reward - loss, game.attacker_reward + loss
    behind = utility + margin <= utility[attacked] + 2e-9 * np.maximum(size, size[attacked])
    assert np.delete(behind | ~kept, attacked).all()
    guarded = coverage[attacked]
    return guarded * game.defender_reward[attacked] + (1 - guarded) * game.defender_penalty[attacked]


def check_solution(game, budget, solution, margin=0.0):
    """Assert that `solution` keeps to `budget` and is worth what it says."""
    check_design(game, budget, solution.game)
    value = checked_value(solution.game, solution.coverage, solution.attacked, margin)
    assert abs(value - solution.value) <= 1e-9 * game.payoff_range
    assert solution.status != "optimal" or solution.upper_bound - value <= 1.1e-7 * game.payoff_range
