"""All that a design takes for granted, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from payoff_env.analysis.report.advice import sums
from payoff_env.analysis.stability import span
from payoff_env.files.designs import Design
from payoff_env.play.kinds import kind_of
from payoff_env.play.mixtures import AttackerType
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
    alike: dict[str, list[str]] = {}
    several = getattr(design.attacker, "attackers", [design.attacker])
    for name, each in zip(type_names(design.attacker), several, strict=True):
        chooser = getattr(each, "attacker", each)
        kind, model = ("best", "") if each is None else (kind_of(chooser), attacker_name(chooser))
        label = name if model in name else f"{name}, of the model {model}"
        alike.setdefault(_HABITS[kind] + _differences(each, design.game), []).append(label)
    if len(several) > 1:
        yield f"There are {len(several):,} kinds of attacker, and the plan {_OBJECTIVES[design.objective]}."
    for habit, labels in alike.items():
        who = "The attacker" if len(several) == 1 else f"Each of {len(labels)}" if labels[1:] else "One of them"
        which = "" if design.attacker is None else f" ({'; '.join(labels)})"
        yield f"{who}{which} {habit}."
    yield "He keeps to this model after the changes, even where they go beyond any fines that were seen so far."


def _differences(attacker: object, game: Game) -> str:
    """How a type's reach and payoffs differ from the game's, as further sentences."""
    if not isinstance(attacker, AttackerType):
        return ""
    own = attacker._types[0].unclipped(game)
    reached = np.isfinite(own[3])
    fields = [
        field.replace("_", " ")
        for field, values in zip(PAYOFF_FIELDS, own, strict=True)
        if (values != getattr(game, field))[reached].any()
    ]
    reach = f". He can reach {counted(int(reached.sum()), 'site')}" * (not reached.all())
    return reach + f". He has figures of his own for: {', '.join(fields)}" * bool(fields)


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
    fines_only_grow = getattr(budget, "surcharges", None) and np.isinf(limits(budget, game)[0]).all()
    if budget.deter_only or fines_only_grow:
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
