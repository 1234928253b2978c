"""All that a design takes for granted, in plain sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from payoff_env.analysis.report.advice import sums
from payoff_env.analysis.stability import span
from payoff_env.files.designs import Design
from payoff_env.play.kinds import kind_of
from payoff_env.play.routes import team_names, walks_in_degrees
from payoff_env.text import attacker_name, guards, rounded, type_names
from solvers import Budget, Game, L0Budget, L1Budget, Post
from solvers.budgets import limits, locks
from solvers.game import PAYOFF_FIELDS
from solvers.support.display import counted

_HABITS = {
    "best": "always takes the site that is best for him, and settles a tie in the defender's favour",
    "quantal": "prefers the sites with a higher expected gain, but makes mistakes",
    "subjective": "weighs patrols, reward and fine in his own way, and fears a fine even where nobody patrols",
    "deterrable": "is drawn by the reward, and fears a fine only as far as he is likely to be caught",
}
_OBJECTIVES = {
    "expected": "does best on average",
    "worst": "does best against the worst of them",
    "regret": "falls as little as it can short of the best plan against any one of them",
}


def assumptions(design: Design, unit: str) -> Iterator[str]:
    """The payoffs, the attacker, the guards, the budget, and how far the design is proved best."""
    game = design.game
    fines = game.attacker_penalty[np.isfinite(game.attacker_penalty)]
    yield (
        f"There are {counted(game.n_targets, 'site')}. An attack that succeeds gains the attacker "
        f"{sums(game.attacker_reward, unit)}, and loses the defender {span(-game.defender_penalty)}. One that is "
        f"stopped costs him a fine, which is {sums(fines, unit)} today, and gains her {span(game.defender_reward)}."
    )
    if gone := game.n_targets - fines.size:
        yield f"He cannot attack {counted(gone, 'site')} at all, even today."
    yield from _attackers(design)
    yield "He knows the fines and how often each site is guarded, but not the day's roster. He picks one site."
    if game.outside_option:
        hers, his = map(rounded, game.outside_option)
        yield f"He may stay home instead, which is worth {his} to him and {hers} to the defender."
    else:
        yield "He always attacks somewhere, so the plan can move attacks and stop them, but not make them fewer."
    yield f"A guard who is at the site stops {span(100 * np.atleast_1d(game.catch_rate))}% of the attacks on it."
    yield from _guards(game)
    yield from _budget(design.budget, game, unit)
    if design.margin:
        yield f"The site that he attacks must beat every other by {rounded(design.margin)} for him."
    if design.status == "optimal":
        yield "The plan is proved to be the best under these assumptions."
    elif design.upper_bound < np.inf:
        yield f"It is proved that no plan adds more than {rounded(design.upper_bound - design.value, 2)} to its value."
    else:
        yield "It is not known how far this plan falls short of the best."


def _attackers(design: Design) -> Iterator[str]:
    def habit(attacker: Any) -> str:
        if attacker is None:
            return _HABITS["best"]
        chooser = getattr(attacker, "attacker", attacker)
        own = [field.replace("_", " ") for field in PAYOFF_FIELDS if getattr(attacker, field, None) is not None]
        return f"{_HABITS[kind_of(chooser)]} (the model {attacker_name(chooser)})" + (
            f". He may not reach every site, and has figures of his own for: {', '.join(own)}" * bool(own)
        )

    if len(several := getattr(design.attacker, "attackers", [design.attacker])) == 1:
        yield f"The attacker {habit(several[0])}."
    else:
        yield f"There are {len(several):,} kinds of attacker, and the plan {_OBJECTIVES[design.objective]}."
        for habits in dict.fromkeys(map(habit, several)):
            names = [
                name for name, each in zip(type_names(design.attacker), several, strict=True) if habit(each) == habits
            ]
            who = "One of them" if names[0] in habits and not names[1:] else f"The attacker {' or '.join(names)}"
            yield f"{who} {habits}."
    yield "He keeps to this model after the changes, even where they go beyond any fines that were seen so far."


def _guards(game: Game) -> Iterator[str]:
    if not game.teams:
        yield f"Each day there are {guards(game.resources)}. A guard covers one site, and can get to any."
    for name, team in zip(team_names(game.teams or ()), game.teams or (), strict=True):
        who = f"{name} has {counted(team.count, 'team')}"
        if isinstance(team, Post):
            km = " km" * walks_in_degrees([team])
            way = "in straight lines" if isinstance(team.travel, str) else "by the given travel times"
            stop = f", and each site that it guards counts as {rounded(team.stop)}{km}" * bool(team.stop)
            yield f"{who}. A team travels up to {rounded(team.limit)}{km} a day, {way}{stop}."
        else:
            yield f"{who}. Each day a team keeps to one of {counted(len(team.schedules), 'schedule')}."


def _budget(budget: Budget, game: Game, unit: str) -> Iterator[str]:
    if isinstance(budget, L0Budget):
        locked = int(locks(budget, game).sum())
        yield f"Up to {counted(budget.count, 'site')} may be closed, or get any fine. A closed site is never attacked."
        yield from [f"{counted(locked, 'site')} must stay unchanged."] * bool(locked)
    else:
        is_money = isinstance(budget, L1Budget)
        for payoff, row in zip(("reward", "fine"), limits(budget, game), strict=True):
            free = row[np.isfinite(row) & (row > 0)]
            where = f" at {counted(free.size, 'site')}, and the others cannot change" * (free.size < row.size)
            if not free.size:
                yield f"No {payoff} can be changed."
            elif is_money:
                yield f"Each unit by which one site's {payoff} changes takes {span(free)} from the budget{where}."
            else:
                yield f"A {payoff} may change by up to {sums(free, unit)}{where}."
    if isinstance(budget, L1Budget):
        yield from _limits_on_money(budget, unit)
    if budget.deter_only:
        yield "No site may be made more attractive to him."
    else:
        yield "A site may be made more attractive, to draw him to where he does less harm or is caught."


def _limits_on_money(budget: L1Budget, unit: str) -> Iterator[str]:
    caps, floors = np.atleast_1d(budget.max_fine), np.atleast_1d(budget.min_reward)
    yield f"The budget is {rounded(budget.total)}."
    if (capped := np.isfinite(caps)).any():
        yield f"No fine may be raised past {sums(caps[capped], unit)}{', where it has a cap' * (not capped.all())}."
    if floors.any():
        yield f"No reward may be cut below {sums(floors, unit)}."
    if budget.step:
        yield f"Changes come in steps of {sums(budget.step, unit)}."
    if budget.surcharges:
        yield f"A fine stays, or grows by {' or '.join(sums(size, unit) for size in budget.surcharges)}."
    if budget.zones is not None:
        yield f"The sites form {counted(len(set(budget.zones)), 'zone')}, and all the fines in a zone change alike."
