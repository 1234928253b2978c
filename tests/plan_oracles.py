"""Slow, plain ways to score and to solve games with further rules. They share no code with the product."""

import itertools

import numpy as np
import pyscipopt
from scipy.special import softmax

from tests.logit_oracles import l1_rooms, scores
from tests.oracles import check_design

PAYOFFS = ("defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty")


def types_of(attacker, game):
    """Each type's way of choosing, his four payoffs before any design, and his share."""
    members, shares = getattr(attacker, "attackers", [attacker]), getattr(attacker, "weights", [1])
    for member, share in zip(members, shares, strict=True):
        own = [getattr(member, field, None) for field in PAYOFFS]
        payoffs = np.array(
            [getattr(game, field) if his is None else his for field, his in zip(PAYOFFS, own, strict=True)]
        )
        payoffs[3, np.isinf(game.attacker_penalty)] = -np.inf
        yield getattr(member, "attacker", member), payoffs, share


def is_logit(chooser):
    return hasattr(chooser, "rationality") or hasattr(chooser, "reward_weight")


def plan_values(game, designed, coverage, attacker):
    """Her expected payoff against each type."""
    values = []
    for chooser, (gain, loss, reward, penalty), _ in types_of(attacker, game):
        kept = np.isfinite(penalty) & np.isfinite(designed.attacker_penalty)
        stopping = (coverage * game.catch_rate)[kept]
        reward = np.maximum(0, reward[kept] + (designed.attacker_reward - game.attacker_reward)[kept])
        penalty = np.minimum(0, penalty[kept] + (designed.attacker_penalty[kept] - game.attacker_penalty[kept]))
        hers = stopping * gain[kept] + (1 - stopping) * loss[kept]
        if game.outside_option:
            hers, reward = np.append(hers, game.outside_option[0]), np.append(reward, game.outside_option[1])
            penalty, stopping = np.append(penalty, 0), np.append(stopping, 0)
        if is_logit(chooser):
            values.append(softmax(scores(chooser, reward, penalty, stopping)) @ hers)
        else:
            his = (1 - stopping) * reward + stopping * penalty
            values.append(hers[his >= his.max() - 1e-8 * np.abs(reward - stopping * penalty).max()].max())
    return np.array(values)


def duration(post, coordinates, route):
    """Of a route on straight lines or a matrix of times."""
    if not isinstance(post.travel, str):
        return post.travel[[-1, *route], [*route, -1]].sum() + post.stop * len(route)
    places = np.array([post.location, *coordinates[list(route)], post.end or post.location])
    return np.linalg.norm(np.diff(places, axis=0), axis=1).sum() + post.stop * len(route)


def can_guard(team, game, route):
    if hasattr(team, "schedules"):
        return any(set(route) <= set(schedule) for schedule in team.schedules)
    return not route or duration(team, game.coordinates, route) <= team.limit * (1 + 1e-8)


def every_route(team, game):
    """The sets of targets that one team can guard in a day. A post's are grown one target at a time."""
    if hasattr(team, "schedules"):
        return {frozenset(schedule) for schedule in team.schedules}
    found, routes = {frozenset()}, [()]
    while routes:
        longer = ((*route, target) for route in routes for target in range(game.n_targets) if target not in route)
        routes = [route for route in longer if can_guard(team, game, route)]
        found |= set(map(frozenset, routes))
    return found


def every_day(game):
    """One row of flags for each largest set of targets that the teams can guard together."""
    days = {frozenset()}
    for team in game.teams:
        routes = every_route(team, game)
        for _ in range(team.count):
            days = {day | route for day, route in itertools.product(days, routes)}
            days = {day for day in days if not any(day < other for other in days)}
    return np.array([[target in day for target in range(game.n_targets)] for day in days])


def walked_coverage(game, found):
    """The coverage, once the guards, or the days of the strategy, are seen to supply exactly it."""
    if not game.teams:
        assert found.coverage.min() >= 0 and found.coverage.max() <= 1 and found.coverage.sum() <= game.resources + 1e-8
        return found.coverage
    teams, chances = [team for team in game.teams for _ in range(team.count)], found.strategy.probabilities
    walked = np.zeros(game.n_targets)
    for chance, day in zip(chances, found.strategy.days, strict=True):
        assert all(can_guard(team, game, route) for team, route in zip(teams, day, strict=True))
        assert sum(map(len, day)) == len(set().union(*day))
        walked[list(set().union(*day))] += chance
    assert chances.min() >= 0 and abs(chances.sum() - 1) < 1e-9 and np.abs(walked - found.coverage).max() < 1e-9
    return walked


def check_plan(game, budget, attacker, objective, found):
    """Assert that `found` keeps every rule, and is worth what it says."""
    check_design(game, budget, found.game)
    kept = np.isfinite(game.attacker_penalty)
    raised = game.attacker_penalty[kept] - found.game.attacker_penalty[kept]
    if getattr(budget, "zones", None) is not None:
        zones = np.array(budget.zones)[kept]
        assert np.abs(raised - raised[:, None])[zones == zones[:, None]].max() < 1e-9
    if getattr(budget, "surcharges", None):
        assert np.abs(raised[:, None] - [0, *budget.surcharges]).min(axis=1).max() < 1e-9
    values = plan_values(game, found.game, walked_coverage(game, found), attacker)
    shares = [share for *_, share in types_of(attacker, game)]
    value = (
        values @ shares
        if objective == "expected"
        else (values - found.optima if objective == "regret" else values).min()
    )
    assert np.abs(values - found.values).max() <= 1e-9 * game.payoff_range
    assert abs(value - found.value) <= 1e-9 * game.payoff_range
    assert found.status != "optimal" or found.upper_bound - value <= 1.1e-7 * game.payoff_range


def scip_plan(game, budget, attacker, objective="expected", offsets=0, seconds=60.0, gap=1e-6, tolerance=1e-8):
    """SCIP's value and bound for the whole problem, with every joint day listed. `offsets` are the optima of regret."""
    model, unit = pyscipopt.Model(), game.payoff_range
    model.hideOutput()
    model.setParams({"limits/time": seconds, "numerics/feastol": tolerance, "limits/absgap": gap})
    coverage = np.array([model.addVar(ub=1) for _ in range(game.n_targets)])
    if game.teams:
        days = every_day(game)
        chances = np.array([model.addVar(ub=1) for _ in days])
        model.addCons(pyscipopt.quicksum(chances) == 1)
        for guard, flags in zip(coverage, days.T, strict=True):
            model.addCons(guard <= pyscipopt.quicksum(chances[flags]))
    else:
        model.addCons(pyscipopt.quicksum(coverage) <= game.resources)
    changes, removed = _design(model, game, budget)
    types = list(types_of(attacker, game))
    values = np.array([_value(model, game, *each[:2], changes, removed, coverage * game.catch_rate) for each in types])
    total = model.addVar(lb=None)
    if objective == "expected":
        model.addCons(
            total <= pyscipopt.quicksum(share * value for (*_, share), value in zip(types, values, strict=True))
        )
    else:
        for value in values - np.divide(offsets, unit):
            model.addCons(total <= value)
    model.setObjective(total, "maximize")
    model.optimize()
    return model.getPrimalbound() * unit, model.getDualbound() * unit


def _design(model, game, budget):
    """The changes of the rewards and of the penalties, and whether each target is removed."""
    before, removed = np.array([game.attacker_reward, game.attacker_penalty]), np.zeros(game.n_targets, object)
    is_gone = np.isinf(before[1])
    if budget.norm == "l1":
        costs, down, up = l1_rooms(game, budget)
    elif budget.norm == "linf":
        ranges = np.array(np.broadcast_arrays(budget.reward_range, budget.penalty_range, before[0])[:2])
        down, up = np.minimum(ranges, [before[0], ranges[1]]), np.minimum(ranges, [ranges[0], -before[1]])
    else:
        down, up = np.outer([0, 30], ~is_gone), np.array([0 * before[0], -before[1]])
    down, up = np.where(is_gone, 0, down), np.where(is_gone | budget.deter_only, 0, up)
    lowered, raised = (np.array([[model.addVar(ub=most) for most in row] for row in room]) for room in (down, up))
    changes = np.array(
        [
            [model.addVar(lb=-low, ub=high) for low, high in zip(*rows, strict=True)]
            for rows in zip(down, up, strict=True)
        ]
    )
    for change, less, more in zip(changes.flat, lowered.flat, raised.flat, strict=True):
        model.addCons(change == more - less)
        if getattr(budget, "step", None):
            model.addCons(change == budget.step * model.addVar(vtype="I", lb=None))
    if budget.norm == "l0":
        changed, removed = (np.array([model.addVar(vtype="B") for _ in removed]) for _ in range(2))
        model.addCons(pyscipopt.quicksum(changed + removed) <= budget.count)
        model.addCons(pyscipopt.quicksum(removed[~is_gone]) <= (~is_gone).sum() - 1)
        for flag, less, more in zip(changed, lowered[1], raised[1], strict=True):
            model.addCons(less + more <= 100 * flag)
    elif budget.norm == "l1":
        model.addCons(pyscipopt.quicksum((costs * (lowered + raised)).flat) <= budget.total)
        zones = {}
        for target in np.flatnonzero(~is_gone):
            first = zones.setdefault(target if budget.zones is None else budget.zones[target], target)
            if first != target:
                model.addCons(changes[1, target] == changes[1, first])
            elif budget.surcharges is not None:
                flags = np.array([model.addVar(vtype="B") for _ in budget.surcharges])
                model.addCons(pyscipopt.quicksum(flags) <= 1)
                model.addCons(changes[1, target] == -pyscipopt.quicksum(flags * budget.surcharges))
    return changes, removed


def _value(model, game, chooser, payoffs, changes, removed, stopping):
    """A variable that is at most her value against one type, in units of her range. Every range is kept tight."""
    options, lowest, highest = [], [], []
    if game.outside_option:
        hers, his = game.outside_option
        options.append((hers, _appeal(chooser, his, 0, 0), 0))
        lowest, highest = [options[0][1]], [options[0][1]]
    for target in np.flatnonzero(np.isfinite(payoffs[3])):
        (gain, loss, reward, penalty), (on_reward, on_penalty) = payoffs[:, target], changes[:, target]
        ends = [
            (max(0, reward + end(on_reward)), min(0, penalty + end(on_penalty)))
            for end in (pyscipopt.Variable.getLbOriginal, pyscipopt.Variable.getUbOriginal)
        ]
        lowest.append(_appeal(chooser, *ends[0], np.broadcast_to(game.catch_rate, game.n_targets)[target]))
        highest.append(_appeal(chooser, *ends[1], 0))
        reward, penalty = _positive(reward, on_reward, 1), -_positive(-penalty, on_penalty, -1)
        hers = loss + (gain - loss) * stopping[target]
        options.append((hers, _appeal(chooser, reward, penalty, stopping[target]), removed[target]))
    may_go = isinstance(removed[0], pyscipopt.Variable)
    least, most = min(lowest) if may_go else max(lowest), max(highest) + np.log(len(options)) * is_logit(chooser)
    values = np.r_[payoffs[:2].ravel(), (game.outside_option or [])[:1]] / game.payoff_range
    value, level, shares = model.addVar(lb=values.min(), ub=values.max()), model.addVar(lb=least, ub=most), []
    for (hers, appeal, gone), low, high in zip(options, lowest, highest, strict=True):
        shares.append(share := model.addVar(ub=1, vtype="C" if is_logit(chooser) else "B"))
        if is_logit(chooser):
            score = model.addVar(lb=low - most, ub=high - least if may_go else 0)
            model.addCons(score == appeal - level)
            model.addCons(share == pyscipopt.exp(score) * (1 - gone))
        else:
            model.addCons(level >= appeal - (high - least) * gone)
            model.addCons(level <= appeal + (most - low) * (1 - share))
            model.addCons(share + gone <= 1)
            model.addCons(value <= hers / game.payoff_range + np.ptp(values) * (1 - share))
    model.addCons(pyscipopt.quicksum(shares) == 1)
    if is_logit(chooser):
        mean = pyscipopt.quicksum(share * option[0] for share, option in zip(shares, options, strict=True))
        model.addCons(value <= mean / game.payoff_range)
    return value


def _appeal(chooser, reward, penalty, stopping):
    """A logit attacker's score, or a best-responding one's utility."""
    if is_logit(chooser):
        return scores(chooser, reward, penalty, stopping)
    return (1 - stopping) * reward + stopping * penalty


def _positive(base, change, sign):
    """max(0, base + sign · change)."""
    total, least = base + sign * change, base + min(sign * change.getLbOriginal(), sign * change.getUbOriginal())
    return total if least >= 0 else (total + abs(total)) / 2
