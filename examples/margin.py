"""What a margin buys in a made-up wildlife park: the promised value beside the simulated one, for each attacker.

With no margin the promise rests on ties. A margin lowers the promise, and brings imperfect attackers closer to it.
"""

from pathlib import Path

from payoff_env import read_budget, read_game, solve
from payoff_env.play import BestResponse, Learning, Quantal, simulate

MARGINS = (0, 0.1, 0.5, 1, 2, 3, 4)
ATTACKERS = {
    "best": BestResponse(),
    "worst ties": BestResponse("worst"),
    "random ties": BestResponse("random"),
    "quantal": Quantal(0.76),
    "learning": Learning(memory=100),
}

park = str(Path(__file__).with_name("park.csv"))
game, budget = read_game(park, resources=3), read_budget(park, total=40)

print("The defender's mean payoff over 10,000 rounds, and the half-width of its 95% interval\n")
print(f"{'margin':>6}{'promised':>10}" + "".join(f"{name:>14}" for name in ATTACKERS))
for margin in MARGINS:
    design = solve(game, budget, margin=margin)
    runs = [simulate(design.game, design.coverage, attacker, 10_000, seed=0) for attacker in ATTACKERS.values()]
    cells = [f"{run.mean:.2f} ±{(run.interval[1] - run.interval[0]) / 2:.2f}" for run in runs]
    print(f"{margin:6g}{design.value:10.2f}" + "".join(f"{cell:>14}" for cell in cells))
