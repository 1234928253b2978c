"""The outside option from a share, what simplicity costs, the next post, and the trade between attackers."""

import numpy as np
import pytest

from payoff_env import (
    AttackerType,
    BestResponse,
    Deterrable,
    Game,
    L0Budget,
    L1Budget,
    Mixture,
    Post,
    Quantal,
    Subjective,
    compare_attackers,
    compare_fines,
    equilibrium,
    outside_option_for,
    rank_posts,
    solve,
    sweep_budgets,
)

PAIR = Game([0, 0], [-4, -2], [4, 2], [0, 0])


def test_without_guards_the_outside_option_has_a_closed_form():
    hers, his = outside_option_for(PAIR.replace(resources=0), 0.9, Quantal(2), 3)
    assert (hers, his) == pytest.approx((3, np.log(9 * (np.exp(8) + np.exp(4))) / 2), abs=1e-4)


@pytest.mark.parametrize(
    ("attacker", "share", "unit"),
    [
        (Deterrable(0.5, 1), 0.01, 1),
        (Subjective(-9, 1e-3, 0), 0.5, 1e3),
        (Mixture([Quantal(0.2), Quantal(5)]), 0.95, 1),
    ],
)
def test_that_share_stays_home_under_the_best_patrols(attacker, share, unit):
    game = Game([1, 2], [-4, -2], [4 * unit, 2 * unit], [-unit, -3 * unit])
    game = game.replace(outside_option=outside_option_for(game, share, attacker))
    assert 1 - equilibrium(game, attacker=attacker).attack_probabilities.sum() == pytest.approx(share, abs=1e-4)


@pytest.mark.parametrize(
    ("share", "attacker", "cause"),
    [
        *((share, Quantal(1), "share who stay home must be") for share in (0, 1, 85, np.nan)),
        (0.5, None, "choose a logit attacker"),
        (0.5, Quantal(0), "rewards no weight"),
    ],
)
def test_a_share_that_cannot_be_set_is_refused(share, attacker, cause):
    with pytest.raises(ValueError, match=cause):
        outside_option_for(PAIR, share, attacker)


def test_simpler_fines_are_worth_what_they_leave_of_the_guard():
    # He is held to one utility and then takes the hill, where a coverage c gives her 2c - 2.
    def value(lake, hill):
        return 2 * (lake + 2) / (6 + lake + hill) - 2

    found = solve(PAIR, L1Budget(5, np.inf, deter_only=True, zones=[1, 1], surcharges=[2, 4]))
    rows = compare_fines(found).rows
    assert [row.value for row in rows] == pytest.approx([value(2, 2), value(4, 0), value(5, 0)], abs=1e-6)
    assert rows[0].gain == pytest.approx(value(2, 2) - value(0, 0)) and "this design" in rows[0].name
    with pytest.raises(ValueError, match="l1 budget"):
        compare_fines(solve(PAIR, L0Budget(1)))


def test_posts_are_ranked_beside_the_budget_and_a_sweep_keeps_the_teams():
    game = PAIR.replace(coordinates=[(1, 0), (9, 0)], teams=[Post((0, 0), 3)])
    budget = L1Budget(1, 0.5, np.inf, deter_only=True)
    found = solve(game, budget, attacker=Quantal(1))
    rows = rank_posts(found, [Post((2, 0), 3, name="West"), Post((8, 0), 3, name="East")]).rows
    before, cut = -2 / (1 + np.exp(-2)), -1  # the lake is always guarded, and the budget takes the hill's reward to 0
    gains = {"The budget": cut - before, "West": 0, "West, and the budget": cut - before, "East": -before}
    assert {row.name: row.gain for row in rows} == pytest.approx(gains | {"East, and the budget": -before}, abs=0.05)
    assert rows[0].name.startswith("East") and rows[-1].name == "West"
    swept = sweep_budgets(game, budget, [0, 1], attacker=Quantal(1))
    assert swept.points[-1].value == pytest.approx(found.value) and swept.label(swept.points) == "1 team"
    with pytest.raises(ValueError, match="no other resources"):
        sweep_budgets(game, budget, resources=[2])
    with pytest.raises(ValueError, match="only join other teams"):
        rank_posts(solve(PAIR, budget), game.teams)


def test_the_trade_plays_each_design_against_each_attacker():
    reaches = {"lake": [0, -np.inf], "hill": [-np.inf, 0]}
    either = Mixture([AttackerType(BestResponse(), attacker_penalty=own, name=name) for name, own in reaches.items()])
    trade = compare_attackers(solve(PAIR, L1Budget(0), attacker=either, objective="worst"))
    assert trade.designs == ["lake", "hill", "all (worst)"]
    assert trade.values == pytest.approx(np.array([[0, -2], [-4, 0], [-4 / 3, -4 / 3]]), abs=1e-6)
    assert trade.columns()["regret"] == pytest.approx([2, 4, 4 / 3], abs=1e-6)
    assert [text.get_text() for text in trade.plot().axes[0].texts][-3:] == ["0", "-1.33", "-1.33"]
    with pytest.raises(ValueError, match="takes no objective 'regret'"):
        sweep_budgets(PAIR, L1Budget(1), attacker=either, objective="regret")
