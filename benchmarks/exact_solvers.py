"""The exact solvers beside SCIP, the paper's algorithms and themselves. Each time is of one warm call to `solve`."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

from benchmarks.timing import Games, Row, draw, duration, in_turn, peak_bytes
from payoff_env import solve
from payoff_env.families import PLAIN_FAMILIES
from solvers.support.tolerances import OPTIMALITY
from tests.games import stored_cases
from tests.oracles import scip_l1

SCIP_SECONDS = 30
SCIP_ACCURACY = 2e-5  # of the defender's payoff range, at SCIP's default tolerance
scip = partial(scip_l1, tolerance=1e-6)


def race(games: Games, rival: Callable[..., Any]) -> str:
    """How many times faster `exact` is, as a geometric mean. The two must agree."""
    solve(*draw(("paper",), games[0][1].norm, 5, 1)[0])
    ours, solutions, theirs, answers = in_turn((solve, games), (rival, games))
    stopped = 0
    for (game, _), solution, answer in zip(games, solutions, answers, strict=True):
        slack = SCIP_ACCURACY * game.payoff_range
        if solution.status != "optimal" or not answer.value - slack <= solution.value <= answer.upper_bound + slack:
            raise AssertionError(f"{solution.status} at {solution.value}, against {answer.value}")
        stopped += answer.upper_bound - answer.value > slack
    mean, rival_mean = geometric_mean(ours), geometric_mean(theirs)
    text = f"{rival_mean / mean:,.0f}×: {duration(mean)} against {duration(rival_mean)}; slowest {duration(max(ours))}"
    return f"over {text}; {stopped} of {len(games)} stopped at {SCIP_SECONDS} s" if stopped else text


def l1_rows() -> Iterator[Row]:
    rival, three = partial(scip, seconds=SCIP_SECONDS), ("paper", "zero_sum", "spread")
    for n_targets, families, each in ((10, three, 20), (50, three, 5), (250, ("paper",), 4), (10, ("fines",), 2)):
        games = draw(families, "l1", n_targets, each)
        kind = f"`{families[0]}` " if len(families) == 1 else ""
        yield f"Exact L1, {n_targets} targets, {len(games)} {kind}games", "SCIP", race(games, rival)


def hard_row() -> Row:
    games = [(case.game, case.budget) for case in stored_cases("hard")]
    in_turn((partial(solve, time_limit=10), games))  # some kernels are first compiled deep in a search
    sides = (partial(solve, time_limit=10), games), (partial(scip, seconds=10), games)
    seconds, solutions, _, answers = in_turn(*sides)
    proved = rival_proved = worse = 0
    for (game, _), solution, answer in zip(games, solutions, answers, strict=True):
        proved += solution.status == "optimal"
        rival_proved += answer.upper_bound - answer.value <= 2 * OPTIMALITY * game.payoff_range
        worse += solution.value < answer.value - SCIP_ACCURACY * game.payoff_range
    measured = f"{proved} proved against {rival_proved}; {worse} worse; slowest {duration(max(seconds))}"
    return f"Exact L1, {len(games)} hard games, 10 s each", "SCIP", measured


def knapsack_row() -> Row:
    games = [(case.game, case.budget) for case in stored_cases("knapsacks")]
    in_turn((partial(solve, time_limit=2), games))
    seconds, solutions = in_turn((partial(solve, time_limit=2), games))
    proved = sum(solution.status == "optimal" for solution in solutions)
    return (
        f"Exact L1, {len(games)} knapsack-like games, 2 s each",
        "",
        f"{proved} proved; slowest {duration(max(seconds))}",
    )


def paper_rows() -> Iterator[Row]:
    for label, norm, n_targets, each in (("L0", "l0", 250, 5), ("L∞", "linf", 1000, 20)):
        games = draw(PLAIN_FAMILIES, norm, n_targets, each)
        solve(*draw(("paper",), norm, 5, 1)[0], "paper")
        what = f"Exact {label}, {n_targets:,} targets, {len(games)} games"
        yield what, "the paper's algorithm", race(games, partial(solve, method="paper"))


def scaling_rows() -> Iterator[Row]:
    for label, norm in (("L1", "l1"), ("L0", "l0"), ("L∞", "linf")):
        small, large = (draw(PLAIN_FAMILIES, norm, n_targets, 3) for n_targets in (10_000, 100_000))
        before, _, after, solutions = in_turn((solve, small), (solve, large))
        time_taken, proved = geometric_mean(after), sum(solution.status == "optimal" for solution in solutions)
        growth = time_taken / geometric_mean(before)
        memory = peak_bytes(solve, *large[0]) / peak_bytes(solve, *small[0])
        measured = f"{growth:.1f}× the time ({duration(time_taken)}), {memory:.1f}× the memory; {proved} proved"
        yield f"Exact {label}, 100,000 targets, {len(large)} games", "itself at 10,000", measured


def rows() -> Iterator[Row]:
    yield from l1_rows()
    yield hard_row()
    yield knapsack_row()
    yield from paper_rows()
    yield from scaling_rows()
