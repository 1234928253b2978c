"""The general solver, beside SCIP given the whole problem, and alone on large problems."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.timing import SEED, Row, draw, duration, in_turn, timed
from payoff_env import (
    AttackerType,
    BestResponse,
    Budget,
    Deterrable,
    Game,
    L0Budget,
    Mixture,
    Post,
    Quantal,
    Solution,
    Subjective,
    Team,
    solve,
)
from payoff_env.families import PLAIN_FAMILIES
from solvers.support.display import counted
from tests.plan_oracles import scip_plan

GAP = 1e-4
SCIP_SECONDS = 10
KINDS = ("a best response", "`Quantal`", "`Subjective`", "`Deterrable`")


class Case(NamedTuple):
    game: Game
    budget: Budget
    attacker: object
    objective: str = "expected"


def attacker_of(kind: int, game: Game, rng: Generator) -> object:
    """One of `KINDS`, as sharp as those of the plain logit rows."""
    unit = game.attacker_reward.max()
    return (
        BestResponse(),
        Quantal(rng.uniform(2, 15) / unit),
        Subjective(-rng.uniform(3, 12), *rng.uniform(1, 6, 2) / unit),
        Deterrable(*rng.uniform(2, 12, 2) / unit),
    )[kind]


def logit_types(count: int, game: Game, rng: Generator) -> Mixture:
    return Mixture([attacker_of(1 + index % 3, game, rng) for index in range(count)])


def best_responding_types(count: int, game: Game, rng: Generator) -> Mixture:
    """Each has all four payoffs of his own, as in the games of DOBSS."""
    fields = {"defender_reward": 1, "defender_penalty": -1, "attacker_reward": 1, "attacker_penalty": -1}
    own = [{field: sign * rng.uniform(1, 10, game.n_targets) for field, sign in fields.items()} for _ in range(count)]
    return Mixture([AttackerType(BestResponse(), **payoffs) for payoffs in own], rng.uniform(1, 2, count))


def schedules(teams: int, each: int, length: int, game: Game, rng: Generator) -> Game:
    lists = [[rng.choice(game.n_targets, length, replace=False) for _ in range(each)] for _ in range(teams)]
    return game.replace(teams=[Team(listed) for listed in lists])


def with_teams(index: int, game: Game, budget: Budget, rng: Generator) -> Case:
    posts = [Post(rng.uniform(3, 7, 2), limit=13, stop=1.5) for _ in range(2)]
    placed = game.replace(coordinates=rng.uniform(0, 10, (game.n_targets, 2)), teams=posts)
    return Case(placed if index // 4 % 2 else schedules(2, 5, 2, game, rng), budget, attacker_of(index % 4, game, rng))


def with_zones(index: int, game: Game, budget: Budget, rng: Generator) -> Case:
    amounts = game.attacker_reward.max() * np.array([0.1, 0.2, 0.5]) if index // 4 % 2 else None
    zoned = replace(budget, zones=np.arange(game.n_targets) % 3, surcharges=amounts)
    return Case(game, zoned, attacker_of(index % 4, game, rng))


def with_types(index: int, game: Game, budget: Budget, rng: Generator) -> Case:
    mixture = (logit_types if index % 4 else best_responding_types)(3, game, rng)
    return Case(game, budget, mixture, ("expected", "worst")[index // 4 % 2])


def cases(
    make: Callable[..., Case], n_targets: int, each: int, families: tuple[str, ...] = PLAIN_FAMILIES
) -> list[Case]:
    rng = np.random.default_rng(SEED)
    return [make(index, *pair, rng) for index, pair in enumerate(draw(families, "l1", n_targets, each))]


def ours(case: Case, gap: float = GAP, time_limit: float = 60) -> Solution:
    return solve(*case[:2], attacker=case.attacker, objective=case.objective, gap=gap, time_limit=time_limit)


def gap_of(found: Solution) -> float:
    return (found.upper_bound - found.value) / found.game.payoff_range


def scip_row(rule: str, make: Callable[..., Case], n_targets: int) -> Row:
    games = [(case,) for case in cases(make, n_targets, 4)]
    seconds, found, rival_seconds, rival = in_turn(
        (lambda case: ours(case, time_limit=SCIP_SECONDS), games),
        (lambda case: scip_plan(*case, seconds=SCIP_SECONDS, gap=GAP, tolerance=1e-6), games),
    )
    for solution, (value, _) in zip(found, rival, strict=True):
        if value > solution.upper_bound + GAP * solution.game.payoff_range:
            raise AssertionError(f"SCIP has {value}, above the bound of {solution}")
    mean, rival_mean = geometric_mean(seconds), geometric_mean(rival_seconds)
    stopped = [sum(each >= SCIP_SECONDS for each in side) for side in (seconds, rival_seconds)]
    text = f"{rival_mean / mean:.1f}×: {duration(mean)} against {duration(rival_mean)}"
    text += "; stopped at {} s in {} against {}".format(SCIP_SECONDS, *stopped)
    return f"L1 with {rule}, {n_targets} targets, {len(games)} games, to a gap of 1e-4", "SCIP", text


def alone_row(what: str, games: list[Case], gap: float = GAP, time_limit: float = 15) -> Row:
    seconds, found = zip(*(timed(ours, case, gap, time_limit) for case in games), strict=True)
    text = f"{duration(geometric_mean(seconds))}; slowest {duration(max(seconds))}"
    if stopped := [gap_of(each) for each in found if gap_of(each) > 1.01 * max(gap, 1e-7)]:
        text += f"; {len(stopped)} stopped, with gaps up to {max(stopped):.1g}"
    return f"{what}, {counted(len(games), 'game')}", "", text


def zone_rows() -> Iterator[Row]:
    for kind, name in enumerate(KINDS):

        def zoned(_: int, game: Game, budget: Budget, rng: Generator, kind: int = kind) -> Case:
            amounts = game.attacker_reward.max() * np.array([0.1, 0.2, 0.5, 1])
            rules = {"zones": rng.integers(10, size=game.n_targets), "surcharges": amounts}
            return Case(game, replace(budget, **rules), attacker_of(kind, game, rng))

        games = cases(zoned, 1000, 2, ("fines", "zero_sum", "spread"))
        yield alone_row(f"1,000 targets in 10 zones with 4 surcharges, against {name}", games)


def schedule_rows() -> Iterator[Row]:
    for kind, name in enumerate(KINDS[:2]):

        def scheduled(_: int, game: Game, __: Budget, rng: Generator, kind: int = kind) -> Case:
            return Case(schedules(10, 200, 10, game, rng), L0Budget(0), attacker_of(kind, game, rng))

        what = f"1,000 targets, 10 teams of 200 schedules, fixed, against {name}"
        yield alone_row(what, cases(scheduled, 1000, 1))


def type_rows() -> Iterator[Row]:
    def regretful(_: int, game: Game, budget: Budget, rng: Generator) -> Case:
        return Case(game, budget, logit_types(3, game, rng), "regret")

    def crowded(_: int, game: Game, budget: Budget, rng: Generator) -> Case:
        return Case(game, replace(budget, reward_cost=np.inf, zones=[0] * game.n_targets), logit_types(50, game, rng))

    def bayesian(_: int, game: Game, __: Budget, rng: Generator) -> Case:
        return Case(game, L0Budget(0), best_responding_types(14, game, rng))

    for size in (100, 1000):
        yield alone_row(
            f"Least regret against 3 logit types, {size:,} targets, to 1e-3", cases(regretful, size, 1), 1e-3
        )
    yield alone_row("50 logit types, 100 targets, one fine, for 50 s", cases(crowded, 100, 1, ("fines",)), GAP, 50)
    yield alone_row("14 best-responding types, 10 targets, fixed, to a proof", cases(bayesian, 10, 5, ("spread",)), 0)


def rows() -> Iterator[Row]:
    small = ("teams", with_teams, 6), ("zones", with_zones, 6), ("3 types", with_types, 4)
    for _, make, _ in small:
        for case in cases(make, 4, 8, ("fines",)):  # so that nothing is left to compile
            ours(case, 1e-2)
    for each in small:
        yield scip_row(*each)
    for part in (zone_rows, schedule_rows, type_rows):
        yield from part()
