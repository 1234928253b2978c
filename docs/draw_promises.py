"""Draw the README's first picture: `python docs/draw_promises.py`."""

from pathlib import Path

from payoff_env import Quantal, equilibrium, expected_value, read_budget, read_game, solve
from payoff_env.plots import GREY, PALETTE, drawing

DOCS = Path(__file__).parent
PARK = DOCS.parent / "examples" / "park.csv"

game, budget, poacher = read_game(PARK, 3), read_budget(PARK, 40, deter_only=True), Quantal(0.76)
plain, papers, ours = equilibrium(game), solve(game, budget), solve(game, budget, attacker=poacher)
PLANS = {
    "No design": (plain.defender_value, expected_value(game, plain.coverage, poacher)),
    "The paper's design,\nfor a poacher who never errs": (
        papers.value,
        expected_value(papers.game, papers.coverage, poacher),
    ),
    "Our design,\nfor one who errs": (ours.value, expected_value(ours.game, ours.coverage, poacher)),
}

with drawing(8.5, 3.2, DOCS / "images" / "promises.png") as figure:
    axes = figure.subplots()
    for column, (name, colour) in enumerate((("Promised", GREY), ("Earned against a poacher who errs", PALETTE[0]))):
        losses = [-values[column] for values in PLANS.values()]
        bars = axes.barh(
            [row + 0.38 * column - 0.19 for row in range(len(PLANS))], losses, 0.36, color=colour, label=name
        )
        axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.set_yticks(range(len(PLANS)), list(PLANS))
    axes.invert_yaxis()
    axes.set(xlabel="The rangers' expected loss from one attack on a made-up park (less is better)", xlim=(0, 9))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(False)
    axes.legend(loc="lower right", frameon=False)
