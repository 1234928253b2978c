"""Run fresh small L1 games against SCIP or enumeration, and settle each disagreement in exact arithmetic.

Of every four games, two have caps, and one of those has a step as well.

python -m benchmarks.cross_check [GAMES] [FIRST_SEED]
"""

import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers import Game, L1Budget, solve
from tests.games import awkward_budget, awkward_game, with_awkward_caps
from tests.oracles import check_solution, enumerate_steps, lowest_payoffs, scip_l1

AGREEMENT = 2e-6  # of the defender's payoff range


def exact_value(game: Game, rewards: np.ndarray, penalties: np.ndarray, margin: float) -> float:
    """The equilibrium value in rational arithmetic, with no tolerance for ties."""
    targets = [(Fraction(reward), Fraction(penalty)) for reward, penalty in zip(rewards, penalties, strict=True)]

    def fits(attacked: int, coverage: Fraction) -> bool:
        reward, penalty = targets[attacked]
        level = reward - coverage * (reward - penalty) - Fraction(margin)
        rivals = [pair for index, pair in enumerate(targets) if index != attacked and pair[0] > level]
        if any(penalty > level for _, penalty in rivals):
            return False
        return coverage + sum((reward - level) / (reward - penalty) for reward, penalty in rivals) <= game.resources

    best = -np.inf
    for attacked in range(game.n_targets):
        if fits(attacked, low := Fraction(0)):
            for halving in range(1, 41):
                low += Fraction(1, 2**halving) * fits(attacked, low + Fraction(1, 2**halving))
            best = max(best, low * game.defender_reward[attacked] + (1 - low) * game.defender_penalty[attacked])
    return float(best)


def within_budget(game: Game, budget: L1Budget, design: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """SCIP's design, scaled back if its tolerances let it overspend."""
    before = np.array([game.attacker_reward, game.attacker_penalty])
    costs = np.array([budget.reward_cost, budget.penalty_cost])
    change = np.where(np.isfinite(costs), np.maximum(design, lowest_payoffs(game, budget)) - before, 0)
    change = np.minimum(change, 0) if budget.deter_only else change
    spent = np.abs(change[change != 0]) @ costs[change != 0]
    return before + change * (budget.total / spent if spent > budget.total else 1)


def draw(seed: int) -> tuple[Game, L1Budget, float]:
    rng = np.random.default_rng(seed)
    capped, stepped = seed % 4 >= 2, seed % 4 == 3
    game = awkward_game(rng, 4 if stepped else 6)
    budget = awkward_budget(rng, game, "l1", wide_prices=not stepped and rng.random() < 0.5)
    if capped:
        budget = with_awkward_caps(rng, game, budget)
    if stepped:
        budget = replace(budget, total=min(budget.total, 4), step=rng.choice([0.5, 0.7, 1]))
    return game, budget, rng.choice([0, 0, 0, 0.5])


def verdict(seed: int) -> str:
    game, budget, margin = draw(seed)
    try:
        ours = solve(game, budget, margin=margin)
    except ValueError:  # the margin cannot be met
        value = bound = -np.inf
    else:
        check_solution(game, budget, ours, margin)
        value, bound = ours.value, ours.upper_bound
        if ours.status != "optimal":
            return "OUR FAULT: not proved"
    slack = AGREEMENT * game.payoff_range
    if budget.step:
        best = enumerate_steps(game, budget, margin)
        return "agreed" if value - slack <= best <= value + slack else "OUR FAULT: enumeration differs"
    try:
        theirs = scip_l1(game, budget, margin, seconds=1)
    except Exception:  # PySCIPOpt raises nothing more specific
        return "SCIP failed; ours checked"
    if theirs.value > value + slack:
        if exact_value(game, *within_budget(game, budget, theirs.design), margin) > bound:
            return "OUR FAULT: SCIP's design is better"
        return "SCIP claimed more than its design gives"
    if theirs.upper_bound < value - slack:
        return "our checked design beats SCIP's bound"
    return "agreed" if theirs.value >= value - slack else "SCIP stopped below ours"


def main(games: int = 5000, first_seed: int = 1_000_000) -> int:
    tally: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + games):
        tally[outcome := verdict(seed)] += 1
        if outcome != "agreed":
            print(f"seed {seed}: {outcome}", flush=True)
    for outcome, count in tally.most_common():
        print(f"{count:6}  {outcome}")
    return any(outcome.startswith("OUR") for outcome in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
