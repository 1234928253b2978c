"""Solving again on other cells and other data."""

import numpy as np
import pytest
import shapely

from payoff_env import (
    AttackerType,
    Game,
    L0Budget,
    L1Budget,
    Mixture,
    Post,
    Quantal,
    Team,
    equilibrium,
    grid_sightings,
    read_game,
    solve,
    stability,
)
from payoff_env.analysis import variations
from payoff_env.field.sightings import Box
from payoff_env.field.sightings.survey import Lattice
from payoff_env.files.designs import as_design

BOX = (0, 0.04, 30, 30.06)
CLOSE_ONE = L0Budget(1, deter_only=True)


def cells_of(*herds, **options):
    """Cells of about 2 km. Each herd is a name, a latitude, a longitude and a number of sightings."""
    rows = [{"animal": name, "lat": y, "lon": x} for name, y, x, count in herds for _ in range(count)]
    return grid_sightings(rows, 2, 3, box=BOX, **options)


ONE_ANIMAL = (("a", 0.035, 30.005, 20), ("b", 0.005, 30.055, 8), ("c", 0.005, 30.025, 3))


def varied(design, cells):
    planned = variations.on_other_cells(as_design(design), cells, (0.5, 2), 2, np.random.default_rng(0))
    return [vary() for _, vary in planned]


def test_a_hotspot_of_one_animal_is_lost_as_often_as_it_is_not_drawn():
    cells = cells_of(*ONE_ANIMAL)
    found = stability(solve(read_game(cells, 0), CLOSE_ONE), cells, sizes=(), resamples=60)
    drawn = found.runs[3:]
    # It leads whenever it is among the three that are drawn, which has the chance 1 - (2/3)³.
    assert found.kept("chosen", drawn).mean() == pytest.approx(19 / 27, abs=0.15)
    assert {run.variation for run in drawn} == {"Resampled animals"} and "only partly stable" in str(found)


def test_a_hotspot_that_all_animals_share_is_always_chosen():
    cells = cells_of(*((name, *place) for name in "abc" for _, *place in ONE_ANIMAL))
    found = stability(solve(read_game(cells, 0), CLOSE_ONE), cells, sizes=(), resamples=5)
    assert found.kept("chosen").tolist() == [0.5, 0.5, 0.25, 1, 1, 1, 1, 1]  # the first three grids are shifted
    assert found.gains == pytest.approx(10 - 4) and found.chosen.argmax() == 0


def test_another_cell_size_gives_the_game_that_grid_would():
    cells = cells_of(*ONE_ANIMAL, smooth_km=1.5, top_reward=7, loss_ratio=2, fine=3)
    rows = [{"lat": y, "lon": x} for _, y, x, count in ONE_ANIMAL for _ in range(count)]
    finer = read_game(grid_sightings(rows, 4, 6, box=BOX, smooth_km=1.5, top_reward=7, loss_ratio=2, fine=3))
    game, budget, *_ = varied(solve(read_game(cells), CLOSE_ONE), cells)[0]
    assert game.names == finer.names and budget.count == 4
    for title, values in list(finer.columns().items())[1:]:
        assert game.columns()[title] == pytest.approx(values)


def test_the_designs_fines_overrule_those_of_the_cells_aloud(caplog):
    design = solve(read_game(cells_of(*ONE_ANIMAL, fine=3)), CLOSE_ONE)
    assert {fine for each in varied(design, cells_of(*ONE_ANIMAL)) for fine in each.game.attacker_penalty} == {-3}
    assert "The design's attacker_penalty is not that of these cells" in caplog.text


def test_overlaps_match_shapely():
    old, new = Lattice(Box(*BOX), (3, 4)), Lattice(Box(-0.01, 0.05, 29.99, 30.07), (5, 3))
    olds, news = (shapely.box(*each.bounds.T) for each in (old, new))
    shares = shapely.area(shapely.intersection(olds[:, None], news)) / shapely.area(olds)[:, None]
    assert variations._overlap(old, new).toarray() == pytest.approx(shares, abs=1e-6)


def test_every_rule_moves_with_its_place():
    cells, west = cells_of(*ONE_ANIMAL), np.array([True, False, False] * 2)
    post = Post((30.03, 0.02), 9, travel="great_circle")
    game = read_game(cells).replace(teams=[post], outside_option=(0, 1), catch_rate=np.where(west, 0.5, 1))
    budget = L1Budget(0, np.inf, 2, max_fine=np.where(west, 4, 9), zones=np.where(west, "W", "E"), surcharges=[3])
    local = AttackerType(
        Quantal(1), attacker_reward=game.attacker_reward / 2, attacker_penalty=np.where(west, -1, -np.inf)
    )
    design = solve(game, budget, attacker=Mixture([local, Quantal(1)], [3, 1]), gap=0.1)
    for other, limit, either, _ in varied(design, cells):
        in_west, his = np.equal(limit.zones, "W"), either.attackers[0]
        assert (other.coordinates[in_west, 0] < 30.021).all() and (other.coordinates[~in_west, 0] > 30.019).all()
        assert (other.teams, other.outside_option, limit.surcharges) == ((post,), (0, 1), (3,))
        for marks in (other.catch_rate == 0.5, limit.max_fine == 4, np.isfinite(his.attacker_penalty)):
            assert (marks == in_west).all()
        assert his.attacker_reward == pytest.approx(other.attacker_reward / 2) and either.weights[0] == 0.75
        assert np.full(other.n_targets, limit.penalty_cost).sum() == pytest.approx(12)  # the whole area costs the same


def test_schedules_are_resampled_but_not_moved():
    cells = cells_of(*ONE_ANIMAL)
    found = stability(solve(read_game(cells).replace(teams=[Team([["r2c3"]])]), CLOSE_ONE), cells, resamples=2)
    assert len(found.runs) == 2 and "A shifted grid could not be tried: the teams' schedules" in found.findings()[-1]


def test_a_failed_closure_meets_no_guard():
    found = stability(solve(Game([0, 0, 0], [-9, -2, -2], [9, 2, 2], [0, 0, 0]), CLOSE_ONE), resamples=0)
    assert (found.comparison.after.value, found.value_if_closures_fail) == (-1, -9)


def test_a_gain_within_the_gap_counts_as_none():
    design = solve(Game([0, 0], [-9, -8], [9, 8], [0, 0], 0), CLOSE_ONE)
    assert [stability(design, resamples=0, gap=gap).own.gain for gap in (0.1, 0.2)] == [1, 0]


def test_a_design_that_gains_nothing_chooses_nothing():
    found = stability(solve(Game([0, 0], [-9, -2], [9, 2], [0, 0], 2), L1Budget(1)), resamples=3)
    assert not found.chosen.any() and not found.gains.any() and found.value_if_closures_fail is None


@pytest.mark.parametrize(
    ("other", "options", "cause"),
    [
        (lambda: cells_of(*ONE_ANIMAL, smooth_km=2), {}, "rewards do not follow these sightings"),
        (lambda: grid_sightings({"lat": [0, 1], "lon": [1, 2]}, 2, 3), {}, "do not lie where these cells do"),
        (lambda: grid_sightings({"lat": [0, 1], "lon": [1, 2]}, 2, 2), {}, "6 sites, but this grid has 4"),
        (lambda: "cells.csv", {}, "cells must be a Grid"),
        (lambda: None, {"sizes": [0]}, "multiple of the cell's side"),
        (lambda: None, {"resamples": 10**6}, "at most 1,000"),
    ],
)
def test_bad_input_is_named(other, options, cause):
    with pytest.raises(ValueError, match=cause):
        stability(solve(read_game(cells_of(*ONE_ANIMAL)), CLOSE_ONE), other(), **options)


def test_a_gain_that_the_gap_hides_is_named():
    cells = cells_of(*ONE_ANIMAL)
    found = stability(solve(read_game(cells, 0), CLOSE_ONE), cells, sizes=(), resamples=1, gap=0.9)
    assert "This plan's gain of 6 counts as none, because it is within --gap." in found.findings()


def test_a_rough_gap_for_the_runs_does_not_add_to_the_plans_own_gain():
    rng = np.random.default_rng(0)
    worth, posts = rng.uniform(1, 10, 8), [Post((0.5, 0.5), limit=1.5, stop=0.1)]
    game = Game(0 * worth, -worth, worth, 0 * worth - 1, coordinates=rng.random((8, 2)), teams=posts)
    design = solve(game, L1Budget(10, deter_only=True), attacker=Quantal(0.76))
    before = stability(design, resamples=0, gap=0.05).own.before
    assert before == pytest.approx(equilibrium(game, attacker=Quantal(0.76)).defender_value, abs=1e-3)


def test_the_advice_to_change_nothing_gets_a_verdict_too():
    # Only the lesser site can be closed. That gains nothing, unless an error makes it the greater one.
    game = Game([0, 0], [-4, -3.9], [4, 3.9], [0, 0], resources=0)
    found = stability(solve(game, L0Budget(1, deter_only=True, locked=[True, False])))
    gaining = (found.gains > 0).sum()
    assert not found.own.gain and 1 < gaining < 10
    assert any("change nothing is" in line and f"gained in {gaining} runs" in line for line in found.findings())
