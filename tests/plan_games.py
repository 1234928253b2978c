"""Problems with further rules: the stored ones with known values, and seeded ones in any combination."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from payoff_env import AttackerType, BestResponse, Deterrable, Game, L0Budget, Mixture, Post, Quantal, Subjective, Team
from tests.games import BUDGETS, awkward_attacker, awkward_budget, awkward_game, with_awkward_caps
from tests.plan_oracles import PAYOFFS

CHOOSERS = {"best_response": BestResponse, "quantal": Quantal, "subjective": Subjective, "deterrable": Deterrable}


def stored_problems(path=Path(__file__).parent / "data" / "plans.jsonl"):
    """Each line's own fields, and its game, budget, attacker and objective."""
    for line in path.read_text().replace('"inf"', "Infinity").replace('"-inf"', "-Infinity").splitlines():
        case = json.loads(line)
        teams = [(Team if "schedules" in team else Post)(**team) for team in case["game"].pop("teams", [])]
        budget = BUDGETS[case["budget"].pop("norm")](**case["budget"]) if case["budget"] else L0Budget(0)
        game, objective = Game(**case["game"], teams=teams or None), case.get("objective", "expected")
        yield case, (game, budget, _stored_attacker(**case["attacker"]), objective)


def _stored_attacker(kind, **fields):
    if kind == "mixture":
        return Mixture([_stored_attacker(**each) for each in fields["attackers"]], fields["weights"])
    own = {field: fields.pop(field) for field in PAYOFFS if field in fields}
    return AttackerType(CHOOSERS[kind](**fields), **own) if own else CHOOSERS[kind](**fields)


def awkward_teams(rng, n_targets):
    teams = []
    for _ in range(rng.integers(1, 3)):
        count, kind = rng.integers(1, 3), rng.integers(3)
        if kind == 0:
            teams.append(Team([np.flatnonzero(rng.random(n_targets) < 0.4) for _ in range(rng.integers(1, 5))], count))
        elif kind == 1:
            end = rng.integers(0, 4, 2) if rng.random() < 0.3 else None
            teams.append(Post(rng.integers(0, 4, 2), rng.integers(2, 9), count, rng.choice([0, 1]), end))
        else:  # uphill takes longer
            places = rng.integers(0, 3, (n_targets + 1, 2))
            steps = places[:, None] - places
            teams.append(Post(None, rng.integers(2, 9), count, travel=np.maximum(2 * steps, -steps).sum(axis=2)))
    return teams


def with_awkward_rules(rng, game):
    size, rules = game.n_targets, {}
    if rng.random() < 0.4:
        rules["outside_option"] = rng.integers(-2, 3), rng.integers(-1, 5)
    if rng.random() < 0.3:
        rules["catch_rate"] = rng.choice([0.3, 0.8, 1], size)
    if rng.random() < 0.4:
        rules |= {"teams": awkward_teams(rng, size), "coordinates": rng.integers(0, 4, (size, 2))}
    if size > 1 and rng.random() < 0.1:
        rules["attacker_penalty"] = np.r_[-np.inf, game.attacker_penalty[1:]]
    return game.replace(**rules)


def awkward_rules_for_fines(rng, game, budget):
    if rng.random() < 0.3:
        budget = with_awkward_caps(rng, game, budget)
    if rng.random() < 0.4:
        budget = replace(budget, zones=rng.integers(0, 2, game.n_targets))
    if rng.random() < 0.3:
        return replace(budget, surcharges=rng.choice([0.5, 1, 2, 5], rng.integers(1, 4), replace=False))
    return replace(budget, step=1) if rng.random() < 0.15 else budget


def awkward_type(rng, game, is_logit):
    chooser = BestResponse()
    if is_logit:
        chooser = Deterrable(*rng.uniform(0, 2, 2).round(2)) if rng.random() < 0.3 else awkward_attacker(rng)
    if rng.random() < (0.6 if is_logit else 0.3):
        return chooser
    gain, loss, reward, fine = rng.integers(0, 5, (4, game.n_targets))
    fine = np.where(np.r_[rng.random(game.n_targets - 1) < 0.2, False], np.inf, fine)
    hers = {"defender_reward": gain, "defender_penalty": -loss} if rng.random() < 0.3 else {}
    return AttackerType(chooser, attacker_reward=reward, attacker_penalty=-fine, **hers)


def awkward_problem(rng, most_targets=4, most_types=3):
    """A game, a budget, a mixture and an objective."""
    game = with_awkward_rules(rng, awkward_game(rng, most_targets))
    budget = awkward_budget(rng, game, rng.choice(["l1", "l1", "l1", "linf", "l0"]))
    if budget.norm == "l1":
        budget = awkward_rules_for_fines(rng, game, budget)
    is_logit, count = rng.random() < 0.5, max(1, rng.integers(most_types + 1))
    mixture = Mixture([awkward_type(rng, game, is_logit) for _ in range(count)], rng.integers(1, 4, count))
    return game, budget, mixture, str(rng.choice(["expected", "worst", "regret"]))
