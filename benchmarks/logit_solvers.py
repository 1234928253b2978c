"""The solvers for a logit attacker, beside SCIP, IPOPT, SLSQP, the best-response solver and themselves."""

from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np

from benchmarks.timing import SEED, Row, draw, duration, in_turn, peak_bytes
from payoff_env import Budget, Game, Quantal, Subjective, equilibrium, solve
from payoff_env.families import PLAIN_FAMILIES
from solvers.support.tolerances import OPTIMALITY
from tests.logit_oracles import ipopt_logit, logit_value, scip_logit, slsqp_coverage

Errs = Quantal | Subjective
Cases = list[tuple[Game, Budget, Errs]]

SCIP_SECONDS = 5


def cases(families: tuple[str, ...], n_targets: int, each: int) -> Cases:
    """L1 games, against a quantal and a subjective attacker in turn."""
    rng, drawn = np.random.default_rng(SEED), []
    for index, (game, budget) in enumerate(draw(families, "l1", n_targets, each)):
        unit = game.attacker_reward.max()
        quantal = Quantal(rng.uniform(2, 15) / unit)
        subjective = Subjective(-rng.uniform(3, 12), *rng.uniform(1, 6, 2) / unit)
        drawn.append((game, budget, subjective if index % 2 else quantal))
    return drawn


def ours(game: Game, budget: Budget, attacker: Errs) -> float:
    solution = solve(game, budget, attacker=attacker)
    if solution.status != "optimal":
        raise AssertionError(f"{solution.status} against {attacker}")
    return solution.value


def summary(games: Cases, sides: list[tuple[float, ...]]) -> str:
    """How many times faster ours is, once no rival is seen to have a better value."""
    seconds, values, rival_seconds, rival_values = sides
    leads = (np.array(values) - rival_values) / [game.payoff_range for game, _, _ in games]
    if leads.min() < -OPTIMALITY:
        raise AssertionError(f"the rival is better by {-leads.min():g} of the payoff range")
    mean, rival_mean = geometric_mean(seconds), geometric_mean(rival_seconds)
    return (
        f"{rival_mean / mean:,.0f}×: {duration(mean)} against {duration(rival_mean)}; better in {(leads > 1e-5).sum()}"
    )


def scip_row() -> Row:
    games = cases(PLAIN_FAMILIES, 4, 4)
    sides = in_turn((ours, games), (lambda *case: scip_logit(*case, SCIP_SECONDS, 1e-6).value, games))
    stopped = sum(seconds >= SCIP_SECONDS for seconds in sides[2])
    text = f"{'over ' * bool(stopped)}{summary(games, sides)}; {stopped} stopped at {SCIP_SECONDS} s"
    return f"L1 against a logit attacker, 4 targets, {len(games)} games", "SCIP", text


def ipopt_row() -> Row:
    games = cases(PLAIN_FAMILIES, 50, 4)
    sides = in_turn((ours, games), (lambda run: run().value, [(ipopt_logit(*case),) for case in games]))
    return f"The same, 50 targets, {len(games)} games", "one local run of IPOPT", summary(games, sides)


def best_response_row() -> Row:
    games = cases(PLAIN_FAMILIES, 100, 10)
    seconds, _, plain, _ = in_turn((ours, games), (solve, [case[:2] for case in games]))
    mean = geometric_mean(seconds)
    text = f"{mean / geometric_mean(plain):.1f}× the time: {duration(mean)}; slowest {duration(max(seconds))}"
    return f"The same, 100 targets, {len(games)} games", "our solve against a best response", text


def scaling_row() -> Row:
    small, large = cases(("fines",), 10_000, 4), cases(("fines",), 100_000, 4)
    before, _, after, _ = in_turn((ours, small), (ours, large))
    mean, memory = geometric_mean(after), peak_bytes(ours, *large[0]) / peak_bytes(ours, *small[0])
    text = f"{mean / geometric_mean(before):.1f}× the time ({duration(mean)}), {memory:.1f}× the memory; all proved"
    return f"The same, 100,000 targets, {len(large)} `fines` games", "itself at 10,000", text


def coverage_row() -> Row:
    games = cases(PLAIN_FAMILIES, 100, 4)
    sides = in_turn(
        (lambda game, _, attacker: equilibrium(game, attacker=attacker).defender_value, games),
        (lambda game, _, attacker: logit_value(game, slsqp_coverage(game, attacker, 1e-9), attacker), games),
    )
    return f"The best coverage against him, 100 targets, {len(games)} games", "SLSQP", summary(games, sides)


def rows() -> Iterator[Row]:
    for game, budget, attacker in cases(PLAIN_FAMILIES, 5, 1):
        solve(game, budget), ours(game, budget, attacker), equilibrium(game, attacker=attacker)
    for row in (scip_row, ipopt_row, best_response_row, scaling_row, coverage_row):
        yield row()
