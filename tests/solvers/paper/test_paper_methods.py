"""The paper's methods against stored values, and against oracles on degenerate games."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import Game, L1Budget, equilibrium, solve
from solvers.best_response.l0.subsets import Items, Sums, best_subset, prune_and_search
from tests.games import awkward_budget, awkward_game, stored_cases
from tests.oracles import check_solution, checked_value, enumerate_l0, enumerate_linf, lp_value

ACCURACY = 2e-6  # of the defender's payoff range: what the stored values are good to
CASES = stored_cases()
GRID_METHODS = ["bnb", "multi_milp", "single_milp"]
seeds = st.integers(0, 2**32 - 1)


def cases(prefixes, most_targets):
    chosen = [case for case in CASES if case.name.startswith(prefixes) and case.game.n_targets <= most_targets]
    assert chosen
    return chosen


def assert_optimal(game, budget, solution, value, margin=0.0):
    check_solution(game, budget, solution, margin)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(value, abs=ACCURACY * game.payoff_range)


@pytest.mark.parametrize(("method", "most_targets"), [("origami", 150), ("multi_lp", 25)])
def test_stored_equilibria(method, most_targets):
    for name, game, _, _, value in cases("fixed/", most_targets):
        found = equilibrium(game, method)
        assert checked_value(game, found.coverage, found.attacked) == pytest.approx(found.defender_value), name
        assert found.defender_value == pytest.approx(value, abs=ACCURACY * game.payoff_range), name


@settings(max_examples=40)
@given(seeds, st.sampled_from([None, -1e9, -np.inf]))
def test_equilibria_of_degenerate_games(seed, fine):
    game = awkward_game(np.random.default_rng(seed))
    if fine and game.n_targets > 1:
        game = game.redesigned(attacker_penalty=[fine, *game.attacker_penalty[1:]])
    expected = equilibrium(game).defender_value if fine == -1e9 else lp_value(game)  # a plain LP cannot take that fine
    for method in ("origami", "multi_lp"):
        found = equilibrium(game, method)
        assert checked_value(game, found.coverage, found.attacked) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("method", "prefixes", "most_targets"),
    [
        ("paper", ("linf/", "linf-deter/", "l0/", "l0-deter/"), 150),
        ("milp", ("l0/", "l0-deter/"), 5),
        ("exact", "l1-step/", 10),
        ("bnb", "l1-step/", 10),
        ("multi_milp", "l1-step/", 3),
        ("single_milp", "l1-step/", 3),
    ],
)
def test_stored_designs(method, prefixes, most_targets):
    for _, game, budget, _, value in cases(prefixes, most_targets):
        assert_optimal(game, budget, solve(game, budget, method), value)


@settings(max_examples=25)
@given(seeds)
def test_l0_and_linf_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 3)
    ranges, count = awkward_budget(rng, game, "linf"), awkward_budget(rng, game, "l0")
    assert_optimal(game, ranges, solve(game, ranges, "paper"), enumerate_linf(game, ranges))
    best = enumerate_l0(game, count)
    for method in ("paper", "milp"):
        assert_optimal(game, count, solve(game, count, method), best)
    for method in ("greedy1", "greedy2"):
        found = solve(game, count, method)
        check_solution(game, count, found)
        assert found.status == "heuristic" and found.value <= best + 1e-7


@settings(max_examples=300)
@given(seeds, st.sampled_from(["l0", "linf"]))
def test_paper_matches_exact_on_larger_games(seed, norm):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 25)
    budget = awkward_budget(rng, game, norm)
    assert_optimal(game, budget, solve(game, budget, "paper"), solve(game, budget).value)


@settings(max_examples=200)
@given(seeds, st.booleans())
def test_best_subsets_match_enumeration(seed, with_ties):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 11))
    value, weight = rng.integers(1, 4, (2, count)) * 1.0 if with_ties else 10 ** rng.uniform(-2, 2, (2, count))
    size, base = int(rng.integers(count + 1)), Sums(rng.uniform(-3, 3), rng.uniform(0.1, 2))
    items = Items(value, weight, np.empty(count), np.empty(count, np.int64))

    def average(subset):
        return (base.value + value[list(subset)].sum()) / (base.weight + weight[list(subset)].sum())

    best = max(map(average, itertools.combinations(range(count), size)))
    for search, guess in ((best_subset, [rng.normal()]), (prune_and_search, [])):
        order = np.arange(count)
        assert search(items, order, size, base, *guess) == pytest.approx(best)
        assert sorted(order) == list(range(count)) and average(order[:size]) == pytest.approx(best)


def enumerate_steps(game, budget, margin):
    """Every affordable way to move each payoff up or down by whole steps, each played by the plain equilibrium."""
    payoffs, size = np.r_[game.attacker_reward, game.attacker_penalty], game.n_targets
    prices = budget.step * np.r_[budget.reward_cost, budget.penalty_cost]

    def designs(place, money):
        if place == payoffs.size:
            yield []
            return
        most = int(money / prices[place] + 1e-9)
        for steps in range(-most, 1 if budget.deter_only else most + 1):
            payoff = round(payoffs[place] + steps * budget.step, 9)
            if payoff >= 0 if place < size else payoff <= 0:
                left = money - abs(steps) * prices[place] if steps else money
                yield from ([payoff, *rest] for rest in designs(place + 1, left))

    def value(design):
        try:
            return equilibrium(game.redesigned(design[:size], design[size:]), margin=margin).defender_value
        except ValueError:
            return -np.inf

    return max(map(value, designs(0, budget.total)))


@settings(max_examples=40)
@given(seeds, st.sampled_from([0.3, 0.5, 1, 2]), st.sampled_from([0, 0, 0.5, 2]))
def test_whole_steps_match_enumeration(seed, step, margin):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 3)
    costs = rng.choice([1, 1, 1.3, 2, np.inf], (2, game.n_targets))
    budget = L1Budget(step * rng.integers(5), *costs, step, deter_only=bool(rng.random() < 0.3))
    best = enumerate_steps(game, budget, margin)
    if best == -np.inf:
        with pytest.raises(ValueError, match="cannot be met"):
            solve(game, budget, margin=margin)
        return
    for method in ["exact"] if margin else ["exact", *GRID_METHODS]:
        assert_optimal(game, budget, solve(game, budget, method, margin=margin), best, margin)


@settings(max_examples=15)
@given(seeds)
def test_inexact_l1_methods_keep_to_the_budget_and_bound_the_optimum(seed):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 3)
    budget = awkward_budget(rng, game, "l1")
    best, baseline = solve(game, budget).value, lp_value(game)
    found = [solve(game, budget, method, grid=1) for method in GRID_METHODS]
    assert found[1].value == pytest.approx(found[2].value, abs=1e-6) and found[0].value >= found[1].value - 1e-6
    found += [solve(game, budget, method) for method in ["nonconv"] + ["greedy"] * (not budget.deter_only)]
    for solution in found:
        check_solution(game, budget, solution)
        assert baseline - 1e-6 <= solution.value <= best + 1e-6 <= solution.upper_bound + 2e-6


@pytest.mark.parametrize(("method", "prefix", "share"), [("ptas", "l1-ptas/", 0.97), ("nonconv", "l1/paper/", 0.9)])
def test_share_of_the_possible_gain(method, prefix, share):
    gained = possible = 0
    for _, game, budget, _, value in cases(prefix, 6):
        found, baseline = solve(game, budget, method), equilibrium(game).defender_value
        check_solution(game, budget, found)
        assert found.upper_bound >= value - ACCURACY * game.payoff_range
        gained, possible = gained + found.value - baseline, possible + value - baseline
    assert gained >= share * possible > 0


@pytest.mark.parametrize("scale", [1e-4, 1e6])
@pytest.mark.parametrize("method", GRID_METHODS)
def test_the_default_grid_follows_the_unit_of_the_payoffs(method, scale):
    payoffs = np.array([[4, 2], [-1, -6], [3, 5], [-6, -1]])
    plain = solve(Game(*payoffs), L1Budget(0.5), method)
    assert plain.value > equilibrium(Game(*payoffs)).defender_value
    assert solve(Game(*payoffs * scale), L1Budget(0.5 * scale), method).value == pytest.approx(plain.value * scale)
