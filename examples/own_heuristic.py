"""Score a heuristic of your own against the exact optimum.

The command can score it too, from this folder:

    payoff-env benchmark own_heuristic:fine_the_guarded hill_climb --suite fines-l1-10
"""

import agents
from payoff_env import Game, L1Budget, equilibrium


def fine_the_guarded(game: Game, budget: L1Budget) -> Game:
    """Spend the money on heavier fines, shared among the targets as the guards' time is."""
    coverage = equilibrium(game).coverage
    money = budget.total * coverage / coverage.sum()
    return game.redesigned(attacker_penalty=game.attacker_penalty - money / budget.penalty_cost)


if __name__ == "__main__":
    suite = agents.load_suite("fines-l1-10")
    for name, design in {"fine_the_guarded": fine_the_guarded, "exact": agents.designer("exact")}.items():
        score = agents.score(design, suite)
        low, high = score.interval
        print(f"{name}: {score.share:.1%} of the possible gain ({low:.1%} to {high:.1%}), {score.failed} failed")
