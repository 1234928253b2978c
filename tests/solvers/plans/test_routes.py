"""The proofs of the best route and the best day, against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env import BestResponse, Game, L0Budget, Post, Quantal, solve
from solvers.plans.patrols import days
from solvers.plans.patrols.cuts import LegProgram
from solvers.plans.patrols.routes import Orienteering
from tests.plan_games import stored_problems
from tests.plan_oracles import can_guard, check_plan, every_route

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of posts that reach nothing


def scattered(rng, n_targets, n_posts):
    """On whole coordinates, so that targets coincide and routes end exactly at the limit."""
    posts = [
        Post(rng.integers(0, 5, 2), rng.integers(5, 11), stop=rng.choice([0.5, 1]), end=(None, (2, 2))[rng.integers(2)])
        for _ in range(n_posts)
    ]
    payoffs = rng.uniform(1, 9, (4, n_targets)) * [[1], [-1], [1], [-1]]
    return Game(*payoffs, coordinates=rng.integers(0, 5, (n_targets, 2)), teams=posts)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_labels_and_cuts_both_find_the_best_route(seed):
    rng = np.random.default_rng(seed)
    game, prizes = scattered(rng, 7, 1), rng.uniform(0.1, 1, 7)
    best = max(prizes[list(route)].sum() for route in every_route(game.teams[0], game))
    problem = Orienteering(game._routes[0], prizes)
    answers = [problem.best_route(0, 10_000)]
    if problem.targets.size:
        places, bound = LegProgram(problem.graph).best_route(0, 1000)
        answers.append((tuple(problem.targets[places]), bound))
    for route, bound in answers:
        assert can_guard(game.teams[0], game, route or ())
        assert prizes[list(route or ())].sum() == pytest.approx(best)
        assert best - 1e-12 <= bound <= best + 1e-6
    assert problem.best_route(0, 3)[1] >= best - 1e-12  # too few labels to finish


@pytest.mark.parametrize("seed", range(8))
def test_generated_routes_give_what_listed_ones_do(seed, monkeypatch):
    game = scattered(np.random.default_rng(seed), 8, 1 + seed % 3)
    attacker = Quantal(0.8) if seed % 2 else BestResponse()
    listed = solve(game, L0Budget(0), attacker=attacker, gap=1e-5)
    monkeypatch.setattr(days, "FEW_ROUTES", 0)
    generated = solve(game, L0Budget(0), attacker=attacker, gap=1e-5)
    check_plan(game, L0Budget(0), attacker, "expected", generated)
    assert listed.value - 1e-9 <= generated.upper_bound <= generated.value + 1e-5 * game.payoff_range
    assert generated.value <= listed.upper_bound + 1e-9


@pytest.mark.parametrize("file", ["schedules", "routes"])
def test_published_values(published, file):
    for case, (game, budget, attacker, objective) in list(stored_problems(published / f"{file}.jsonl"))[::13]:
        found = solve(game, budget, attacker=attacker, gap=1e-4)
        check_plan(game, budget, attacker, objective, found)
        assert found.value == pytest.approx(case["value"], abs=1.1e-4 * game.payoff_range), case["name"]


def test_an_end_that_is_too_far_is_named():
    with pytest.warns(UserWarning, match="post 'Camp' cannot get to its end within its limit of 2"):
        Game([0], [-1], [1], [0], coordinates=[(1, 0)], teams=[Post((0, 0), 2, end=(6, 0), name="Camp")])
