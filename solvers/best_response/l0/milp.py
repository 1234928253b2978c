"""The baseline MILP for L0 designs (Shi et al. 2018, appendix).

Each target has three binaries: attacked, removed, and penalty set to 0. Every target that stays is held at or below
the level, and the attacked one reaches it. Each big-M is the most that its own row can be broken by.
"""

import numpy as np
import pulp

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.program import DesignProgram
from solvers.budgets import L0Budget
from solvers.problem import Problem, Proposal
from solvers.support.milp import Linear, OutOfTime, whole_value
from solvers.support.validation import number


def design(problem: Problem[L0Budget], gap: float = 0) -> Proposal:
    """HiGHS may stop at a relative `gap`."""
    game, best, program, gap = problem.game, Incumbent(problem), DesignProgram(problem), number("gap", gap)
    try:
        value, removed, zeroed = _build(program, problem)
    except OutOfTime:
        return best.proposal(game.defender_reward.max(), timed_out=True)
    outcome = program.maximise(value, gap)
    if outcome.bound == -np.inf:
        raise RuntimeError("the MILP solver failed: it found even the unchanged game infeasible")
    if outcome.has_solution:
        penalty = game.attacker_penalty.copy()
        penalty[[bool(whole_value(flag)) for flag in zeroed]] = 0
        penalty[[bool(whole_value(flag)) for flag in removed]] = -np.inf
        best.offer(game.attacker_reward, penalty)
    return best.proposal(min(outcome.bound * game.payoff_range, game.defender_reward.max()), outcome.timed_out)


def _build(program: DesignProgram, problem: Problem[L0Budget]) -> tuple[Linear, list[Linear], list[Linear]]:
    game, budget = problem.game, problem.budget
    unit = (game.attacker_reward - game.attacker_penalty).max() or 1.0
    rewards, penalties = (game.attacker_reward / unit).tolist(), (game.attacker_penalty / unit).tolist()
    # Of the count + 1 largest penalties one stays, and no coverage holds the attacker below it.
    lowest, highest = sorted(penalties)[-budget.count - 1 :][0], max(rewards)
    level, coverage = program.variable(lowest, highest), [program.variable(0, 1) for _ in rewards]
    attacked, value = program.choose_attack(coverage)
    removed, zeroed = [program.binary() for _ in rewards], [program.binary() for _ in rewards]
    program.require(pulp.lpSum(removed + zeroed) <= min(budget.count, game.n_targets))
    for target, (reward, penalty) in enumerate(zip(rewards, penalties, strict=True)):
        utility, unpunished = program.variable(penalty, reward), reward * (1 - coverage[target])
        punished = unpunished + penalty * coverage[target]
        program.require(
            utility >= punished,
            utility <= punished - penalty * zeroed[target],
            utility >= unpunished + penalty * (1 - zeroed[target]),
            utility <= unpunished,
            utility <= level + (reward - lowest) * removed[target],
            utility >= level - (highest - penalty) * (1 - attacked[target]),
            zeroed[target] <= (0 if budget.deter_only else attacked[target]),
            removed[target] + attacked[target] <= 1,
        )
    return value, removed, zeroed
