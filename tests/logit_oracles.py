"""Slow, plain ways to play an attacker who errs. They share no code with the product."""

import itertools

import numpy as np
import pyscipopt
from scipy.optimize import minimize
from scipy.special import softmax

from tests.oracles import Bounds


def scores(attacker, reward, penalty, coverage):
    if hasattr(attacker, "rationality"):
        return attacker.rationality * ((1 - coverage) * reward + coverage * penalty)
    if not hasattr(attacker, "coverage_weight"):
        return attacker.reward_weight * reward + attacker.penalty_weight * coverage * penalty
    return attacker.coverage_weight * coverage + attacker.reward_weight * reward + attacker.penalty_weight * penalty


def logit_value(game, coverage, attacker):
    """The defender's expected value, once the coverage is seen to be feasible."""
    assert coverage.min() >= 0 and coverage.max() <= 1 and coverage.sum() <= game.resources * (1 + 1e-9) + 1e-9
    kept = np.isfinite(game.attacker_penalty)
    chances = softmax(scores(attacker, game.attacker_reward[kept], game.attacker_penalty[kept], coverage[kept]))
    return chances @ (coverage * game.defender_reward + (1 - coverage) * game.defender_penalty)[kept]


def slsqp_coverage(game, attacker, tolerance=1e-12):
    """A local optimum from even coverage, with exact gradients. The value is quasi-concave, so it has no other peak."""
    kept = np.isfinite(game.attacker_penalty)
    reward, penalty, size = game.attacker_reward[kept], game.attacker_penalty[kept], kept.sum()
    floor = game.defender_penalty[kept] / game.payoff_range
    stake = game.defender_reward[kept] / game.payoff_range - floor
    bare = scores(attacker, reward, penalty, 0.0)
    slope = bare - scores(attacker, reward, penalty, 1.0)

    def loss(coverage):
        chances, utility = softmax(bare - slope * coverage), floor + stake * coverage
        value = chances @ utility
        return -value, -chances * (stake - slope * (utility - value))

    guards = {"type": "ineq", "fun": lambda c: game.resources - c.sum(), "jac": lambda c: -np.ones(size)}
    start, options = np.full(size, min(1, game.resources / size)), {"ftol": tolerance, "maxiter": 1000}
    found = minimize(loss, start, jac=True, method="SLSQP", bounds=[(0, 1)] * size, constraints=guards, options=options)
    coverage = np.zeros(game.n_targets)
    coverage[kept] = feasible(found.x, game.resources)
    return coverage


def feasible(coverage, guards):
    coverage = np.clip(coverage, 0, 1)
    return coverage * min(1, guards / (coverage.sum() or 1))


def every_design(game, budget):
    """The designs that hold an optimum under L∞ or L0, and all of them under L1 with a step."""
    before = np.array([game.attacker_reward, game.attacker_penalty])
    if budget.norm == "linf":
        ranges = np.array(
            [np.broadcast_to(each, game.n_targets) for each in (budget.reward_range, budget.penalty_range)]
        )
        for signs in itertools.product((-1, 0 if budget.deter_only else 1), repeat=game.n_targets):
            reward, penalty = before + ranges * signs
            yield game.redesigned(np.maximum(reward, 0), np.minimum(penalty, 0))
    elif budget.norm == "l0":
        options = [{each, -np.inf, each if budget.deter_only else 0.0} for each in game.attacker_penalty]
        for penalty in map(np.array, itertools.product(*options)):
            if (penalty != before[1]).sum() <= budget.count and penalty.max() > -np.inf:
                yield game.redesigned(attacker_penalty=penalty)
    else:
        costs, down, up = (each.ravel() for each in l1_rooms(game, budget))
        for change in _whole_steps(costs, down, up, budget.step, budget.total):
            reward, penalty = before + np.reshape(change, (2, -1))
            yield game.redesigned(np.maximum(reward, 0), np.minimum(penalty, 0))


def _whole_steps(costs, down, up, step, money):
    if not costs.size:
        yield ()
        return
    for steps in range(-int(down[0] / step + 1e-9), int(up[0] / step + 1e-9) + 1):
        if (left := money - abs(steps) * step * costs[0]) >= -1e-12:
            yield from ((steps * step, *rest) for rest in _whole_steps(costs[1:], down[1:], up[1:], step, left))


def enumerated_value(game, budget, attacker):
    return max(logit_value(each, slsqp_coverage(each, attacker), attacker) for each in every_design(game, budget))


def l1_rooms(game, budget):
    """The costs, with 0 for a lock, and how far each payoff can go down and up: two rows each."""
    costs = np.array([np.broadcast_to(each, game.n_targets) for each in (budget.reward_cost, budget.penalty_cost)])
    penalty = np.nan_to_num(game.attacker_penalty, neginf=0)
    down = np.maximum([game.attacker_reward - budget.min_reward, penalty + budget.max_fine], 0)
    up = np.array([np.full(game.n_targets, np.inf), -game.attacker_penalty])
    affordable = budget.total / costs
    return (
        np.where(np.isinf(costs), 0, costs),
        np.minimum(down, affordable),
        np.minimum(up, affordable) * (not budget.deter_only),
    )


def scip_logit(game, budget, attacker, seconds=60.0, tolerance=1e-8):
    """One global program for an L1 design. Its value is that of SCIP's design, made feasible and scored here."""
    model, unit = pyscipopt.Model(), game.payoff_range
    model.hideOutput()
    model.setParams({"limits/time": seconds, "numerics/feastol": tolerance, "limits/absgap": 1e-7})
    costs, down, up = l1_rooms(game, budget)
    lowered, raised = (np.array([[model.addVar(ub=most) for most in row] for row in room]) for room in (down, up))
    coverage = np.array([model.addVar(ub=1) for _ in range(game.n_targets)])
    reward, penalty = np.array([game.attacker_reward, game.attacker_penalty]) + raised - lowered
    value = model.addVar(lb=game.defender_penalty.min() / unit, ub=game.defender_reward.max() / unit)
    log_total, surplus, chances = model.addVar(lb=None), 0, []
    for target, guard in enumerate(coverage):
        chances.append(chance := model.addVar(ub=1))
        score = model.addVar(lb=None, ub=0)
        model.addCons(score == scores(attacker, reward[target], penalty[target], guard) - log_total)
        model.addCons(chance == pyscipopt.exp(score))
        surplus += chance * (guard * game.defender_reward[target] + (1 - guard) * game.defender_penalty[target]) / unit
    model.addCons(pyscipopt.quicksum(chances) == 1)
    model.addCons(value <= surplus)
    model.addCons(pyscipopt.quicksum(coverage) <= game.resources)
    model.addCons(pyscipopt.quicksum((costs * (lowered + raised)).flat) <= budget.total)
    model.setObjective(value, "maximize")
    model.optimize()
    bound = min(game.defender_reward.max(), model.getDualbound() * unit)
    if not model.getNSols():
        return Bounds(-np.inf, bound, None)
    solved = np.vectorize(model.getVal)
    return _scored(game, budget, attacker, solved(raised) - solved(lowered), solved(coverage), bound)


def _scored(game, budget, attacker, change, coverage, bound):
    costs, down, up = l1_rooms(game, budget)
    change = np.clip(change, -down, up)
    change *= min(1, budget.total / ((costs * np.abs(change)).sum() or 1))
    designed = game.redesigned(game.attacker_reward + change[0], game.attacker_penalty + change[1])
    value = logit_value(designed, feasible(coverage, game.resources), attacker)
    return Bounds(value, bound, (designed.attacker_reward, designed.attacker_penalty))


def ipopt_logit(game, budget, attacker):
    """Build one local run of IPOPT with exact derivatives, from the unchanged game. Returns the run, as a function."""
    import casadi

    size, (costs, down, up) = game.n_targets, l1_rooms(game, budget)
    variables = casadi.SX.sym("x", 5 * size)
    coverage, cut, fine, raised, eased = casadi.vertsplit(variables, size)
    reward, penalty = raised - cut + game.attacker_reward, eased - fine + game.attacker_penalty
    weights = casadi.exp(scores(attacker, reward, penalty, coverage))
    utility = (coverage * game.defender_reward + (1 - coverage) * game.defender_penalty) / game.payoff_range
    limits = casadi.vertcat(casadi.sum1(coverage), casadi.dot(np.tile(costs.ravel(), 2), variables[size:]))
    program = {"x": variables, "f": -casadi.dot(weights, utility) / casadi.sum1(weights), "g": limits}
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("design", "ipopt", program, options)
    start = np.r_[np.full(size, min(1, game.resources / size)), np.zeros(4 * size)]

    def run():
        highest = np.r_[np.ones(size), down.ravel(), up.ravel()]
        point = solver(x0=start, lbx=0, ubx=highest, ubg=[game.resources, budget.total])["x"].full().reshape(5, size)
        return _scored(game, budget, attacker, point[3:] - point[1:3], point[0], np.inf)

    return run
