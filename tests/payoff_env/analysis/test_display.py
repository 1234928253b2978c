"""What a notebook shows: short text, safe HTML, columns for a DataFrame, and figures."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import agents
from payoff_env import (
    Design,
    Game,
    L0Budget,
    L1Budget,
    Learning,
    LinfBudget,
    Quantal,
    compare,
    equilibrium,
    fit_attacker,
    run_trial,
    simulate,
    solve,
    sweep_budgets,
)
from tests.paths import DATA

NAMES = ["<script>&</td>", "$\\frac$ {0}", "a\x1b[2J\nb"]


def results(count):
    reward = np.linspace(9, 1, count)
    game = Game(
        reward, -reward, reward, -reward, 1, [*NAMES, *(f"{site}" * 40 + "." * site for site in range(3, count))]
    )
    budget, attacker = LinfBudget(reward / 9, 1), Quantal(1)
    solution = solve(game, budget, attacker=attacker)
    design = Design.from_solution(game, budget, solution, attacker=attacker)
    named = [game, solution, design, compare(design), run_trial(design, rounds=500)]
    named.append(simulate(solution.game, solution.coverage, attacker, 500, 0))
    return named, [budget, equilibrium(game), sweep_budgets(game, budget, [0, 1])]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "records.csv"
    path.write_text("period,target,coverage,attacks,attacker_reward,attacker_penalty\n1,A,0,30,2,-1\n1,B,0,10,1,-1\n")
    return fit_attacker(path, "quantal")


def check(value):
    text, page = repr(value), ElementTree.fromstring(value._repr_html_().replace("<br>", "<br/>"))
    assert text.startswith(type(value).__name__) and text.count("\n") < 12 and "\x1b" not in text
    assert max(map(len, text.splitlines())) < 130 and len(page.findall(".//tr")) <= 21
    assert {part.tag for part in page.iter()} <= {"div", "p", "br", "table", "tr", "th", "td", "span"}
    return text, ["".join(cell.itertext()) for cell in page.iter("td")], pd.DataFrame(value.columns())


@pytest.mark.parametrize("count", [3, 300])
def test_results_print_briefly_keep_names_as_text_and_fill_a_dataframe(count):
    named, others = results(count)
    assert [len(check(value)[2]) for value in (*named, *others)] == [count] * 5 + [500, count, count, 2]
    for value in named if count == 3 else named[:1]:
        text, cells, frame = check(value)
        assert all(name in text and name in cells for name in (*NAMES[:2], "a\\x1b[2J\\nb"))
        assert set(NAMES) <= set(frame["target"])


def test_the_columns_hold_the_figures():
    (_, solution, design, comparison, trial, run), _ = results(3)
    for value in (solution, design, comparison):
        frame = pd.DataFrame(value.columns())
        assert frame.coverage.tolist() == solution.coverage.tolist()
        assert frame.attack_probability.tolist() == solution.attack_probabilities.tolist()
        assert frame.attacker_penalty.tolist() == solution.game.attacker_penalty.tolist()
    rounds, totals = pd.DataFrame(run.columns()), pd.DataFrame(trial.columns()).set_index("target")
    assert rounds.groupby("target").caught.sum().to_dict() == totals.catches_after.to_dict()
    assert rounds.defender_payoff.mean() == pytest.approx(trial.after.mean)


def test_budgets_fits_and_scores(fit):
    assert repr(L0Budget(2)) == "L0Budget: count=2, deter_only=False"
    assert check(L1Budget(5, [1, 2], max_fine=9))[2].max_fine.tolist() == [9, 9]
    assert check(fit)[2].estimate.tolist() == pytest.approx([np.log(3)])
    text, _, frame = check(agents.score(lambda game, budget: 1 / 0, "paper-l0-10", games=2))
    assert "ZeroDivisionError" in text and (frame.failed.item(), frame.share_high.item()) == (2, 0)


def test_the_leaderboard_and_the_learning_curve_are_figures():
    score = agents.score("exact", "paper-l0-10", games=2)
    assert [bar.get_width() for bar in agents.plot_scores([("suite", "$x", score)]).axes[0].patches] == [100]
    with pytest.raises(ValueError, match="scores must list"):
        agents.plot_scores([score])
    curve = agents.plot_training(DATA / "policy-v1.safetensors")
    assert curve.axes[0].get_xlabel() == "Steps" and len(curve.axes[0].lines) > 1


def test_printing_a_simulation_plays_no_more_runs():
    run = simulate(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [0.5, 0.5], Learning(), 10, 0)
    assert "95%" not in repr(run) and "interval" not in vars(run)
    assert run.interval and "95%" in repr(run)


@pytest.mark.filterwarnings("error::UserWarning")
def test_pictures_are_figures_that_show_themselves_and_keep_names_as_text(fit):
    (*_, comparison, trial, _), (*_, tradeoff) = results(3)
    figures = [value.plot() for value in (comparison, trial, tradeoff, fit)]
    assert all(isinstance(figure, Figure) for figure in figures) and figures[2]._repr_png_().startswith(b"\x89PNG")
    assert [
        bar.get_height() for bar in figures[0].axes[2].containers[1]
    ] == comparison.after.attack_probabilities.tolist()
    figures[0].savefig(later := io.StringIO(), format="svg")
    assert NAMES[1] in later.getvalue()


@pytest.mark.parametrize(
    ("budget", "sized"),
    [
        (L1Budget(10, 2, 1, None, True, 3), lambda size: L1Budget(size, 2, deter_only=True, max_fine=3)),
        (LinfBudget(1, [2, 0]), lambda size: LinfBudget(size, [2 * size, 0])),
        (L0Budget(1, deter_only=True), lambda size: L0Budget(size, deter_only=True)),
    ],
)
def test_a_sweep_resizes_the_budget_and_keeps_its_rules(budget, sized):
    game = Game([1, 1], [-4, -1], [4, 1], [-1, -1], 0.5)
    (curve,) = sweep_budgets(game, budget).curves
    assert curve[0].budget == 0 and sized(curve[-1].budget) == budget
    assert [point.value for point in curve] == [solve(game, sized(point.budget)).value for point in curve]
    for bad in ({"sizes": []}, {"sizes": 3}, {"sizes": [0]}, {"resources": [-1]}):
        with pytest.raises(ValueError, match=r"size|resources"):
            sweep_budgets(game, budget, **bad)
