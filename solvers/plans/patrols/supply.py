"""The rows and columns by which guards supply a master's coverage, and the strategy that a solution stands for."""

from collections import defaultdict

import numpy as np

from solvers.plans.master import Master, Solved
from solvers.plans.model import Model
from solvers.plans.patrols.days import MOST_EFFORT, Crew, DayFinder, targets_of
from solvers.strategy import Comb, Day, Strategy
from solvers.support.ordering import Indices
from solvers.support.validation import Floats
from solvers.teams import Route

NEGLIGIBLE = 1e-12
"""A day that is less likely is left out."""

SPARE_DAYS = 100
"""How many unused days a new master starts with."""


class Supply:
    """Guards who can stand anywhere. One row holds their number, and there is nothing to generate."""

    is_listed, is_joint = True, True
    """Whether `improve` is exact, and whether teams cannot count a target twice."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def attach(self, master: Master) -> Indices:
        """Add the supply's part to a new master. Returns the row in which each target's coverage is to be entered."""
        return np.full(self.model.n_targets, master.add_rows(self.model.game.resources))

    def improve(self, solved: Solved) -> float:
        """Add days that gain at the prices, as far as they are quickly found. Returns what they could add."""
        return 0.0

    def prove(self, solved: Solved, enough: float, needs_bound: bool = False) -> float:
        """A bound on what any days could add, which need not be tighter than `enough`.

        Unless it `needs_bound`, it is inf as soon as a day is found that adds more.
        """
        return 0.0

    def repriced(self, solved: Solved, margins: Floats) -> Solved:
        """Where a target is always guarded or never, many prices fit. Its margin is the one that tempts fewest days."""
        return solved

    def try_harder(self) -> bool:
        """Let later proofs take longer, unless they are at their limit."""
        return False

    def idle(self) -> Strategy:
        """Nobody is on guard."""
        return Comb(np.zeros(self.model.n_targets))

    def opening(self, prizes: Floats) -> Strategy:
        """A first strategy, given a guess at what guarding each target is worth."""
        return Comb(self._scaled(np.minimum(1, prizes * self.model.game.resources / (prizes.sum() or 1))))

    def promised(self, solved: Solved, coverage: Floats) -> Floats:
        """As much of `coverage` as a solution supplies."""
        return self._scaled(coverage.clip(0, 1))

    def strategy(self, solved: Solved, coverage: Floats) -> Strategy:
        """Days that give a `promised` coverage, or less where teams that were planned apart must overlap."""
        return Comb(coverage)

    def join(self, strategy: Strategy) -> None:
        """From now on plan the teams' days together, starting from these."""

    def learn(self, strategy: Strategy) -> None:
        """Start later masters with these days."""

    def _scaled(self, coverage: Floats) -> Floats:
        guards = self.model.game.resources
        return coverage * (guards / coverage.sum()) if coverage.sum() > guards * (1 + 1e-12) else coverage


class TeamSupply(Supply):
    """Each target has a row, and each column is a day.

    At first the teams are planned apart: a column is one team's route, and a target that two teams pass counts twice.
    That is a relaxation with far fewer columns, and mostly their days can be arranged so that they do not meet.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._finder, teams = DayFinder(model), model.game.teams or ()
        self._slots = tuple(index for index, team in enumerate(teams) for _ in range(team.count))
        self._crews: list[Crew] = [(index,) for index in range(len(teams))]
        """The teams whose routes a column holds. Each crew has a row for the chances of its days."""
        self._counts = np.array([team.count for team in teams], float)
        self.is_joint, self.is_listed = len(self._slots) == 1, self._finder.is_listed
        self._days: dict[tuple[int, Day], int] = {}
        """The column of each crew's day."""
        self._used: list[tuple[int, Day]] = []
        self._proof: tuple[Solved | None, float] = None, np.inf

    def attach(self, master: Master) -> Indices:
        self._master = master
        self._rows = master.add_rows(0.0, self.model.most_stopping > 0)
        self._wholes = master.add_rows(self._counts)
        days, self._days = [*self._used, *list(self._days)[-SPARE_DAYS:]], {}
        self._add(days)
        return self._rows

    def improve(self, solved: Solved) -> float:
        prizes, found, gain = solved.prices[self._rows], [], 0.0
        self._used = [entry for entry, _ in self._shares(solved)]
        for index, crew in enumerate(self._crews):
            days = self._finder.good_days(crew, prizes, [day for owner, day in self._used if owner == index])
            gains = [prizes[targets_of(day)].sum() - solved.prices[self._wholes[index]] for day in days]
            found += [(index, day) for day, each in zip(days, gains, strict=True) if each > 1e-10]
            gain += self._counts[index] * max(0.0, *gains)
        self._add(found)
        return gain

    def prove(self, solved: Solved, enough: float, needs_bound: bool = False) -> float:
        prizes, charges, gain = solved.prices[self._rows], solved.prices[self._wholes], 0.0
        goals = charges + max(enough, 0) * 0.99 / self._counts.sum()
        if self.is_listed:
            crews = zip(self._crews, charges, self._counts, strict=True)
            return sum(
                count * max(0.0, self._finder.best_day(crew, prizes, (), 0)[1] - charge)
                for crew, charge, count in crews
            )
        if self._proof[0] is solved:
            return self._proof[1]
        days = []
        for index, crew in enumerate(self._crews):
            starts = [day for owner, day in self._used if owner == index]
            days.append(self._finder.good_days(crew, prizes, starts, is_thorough=True)[0])
            if not needs_bound and prizes[targets_of(days[-1])].sum() > goals[index] and self._add([(index, days[-1])]):
                return np.inf
        for index, crew in enumerate(self._crews):
            day, most = self._finder.best_day(crew, prizes, days[index], goals[index])
            self._add([(index, day)] * bool(prizes[targets_of(day)].sum() > charges[index] + 1e-10))
            gain += self._counts[index] * max(0.0, most - charges[index])
        self._proof = solved, gain
        return gain

    def repriced(self, solved: Solved, margins: Floats) -> Solved:
        prices, supplied = solved.prices.copy(), self.promised(solved, np.ones(margins.size))
        prizes = prices[self._rows]
        prizes = np.where(supplied > 1 - 1e-9, np.maximum(prizes, margins), prizes)
        prizes = np.where(supplied > 0, prizes, margins.clip(0, prizes))
        prices[self._rows], prices[-1] = prizes, 0
        for (crew, day), _ in self._shares(solved):
            prices[self._wholes[crew]] = max(prices[self._wholes[crew]], prizes[targets_of(day)].sum())
        return solved._replace(prices=prices)

    def try_harder(self) -> bool:
        self._finder.effort += (may := self._finder.effort < MOST_EFFORT)
        return may

    def idle(self) -> Strategy:
        return Strategy([1], [[()] * len(self._slots)], self.model.n_targets)

    def opening(self, prizes: Floats) -> Strategy:
        day = _without(self._finder.good_days(self._slots, prizes, [], is_thorough=True)[0], set())
        self.learn(strategy := Strategy([1], [day], self.model.n_targets))
        return strategy

    def promised(self, solved: Solved, coverage: Floats) -> Floats:
        supplied = np.zeros(self.model.n_targets)
        for (_, day), share in self._shares(solved):
            supplied[targets_of(day)] += share
        return np.minimum(coverage.clip(0, 1), supplied)

    def strategy(self, solved: Solved, coverage: Floats) -> Strategy:
        shares = self._shares(solved)
        days = {day: share for (_, day), share in shares} if self.is_joint else self._arranged(shares, coverage)
        total = sum(days.values())
        if total < 1 - NEGLIGIBLE:
            idle = ((),) * len(self._slots)
            days[idle], total = days.get(idle, 0) + 1 - total, 1
        days = _trimmed({day: share / total for day, share in days.items()}, coverage)
        likeliest = sorted(days, key=days.__getitem__, reverse=True)
        return Strategy([days[day] for day in likeliest], likeliest, self.model.n_targets)

    def join(self, strategy: Strategy) -> None:
        if not self.is_joint:
            self.is_joint, self.is_listed, self._crews, self._counts = True, False, [self._slots], np.ones(1)
            self._used, self._days = [(0, day) for day in [*self._whole_days, *strategy.days]], {}

    def learn(self, strategy: Strategy) -> None:
        for day in strategy.days:
            apart = [(team, (route,)) for team, route in zip(self._slots, day, strict=True)]
            self._used += [(0, day)] if self.is_joint else apart

    def _shares(self, solved: Solved) -> list[tuple[tuple[int, Day], float]]:
        """The days that a solution of the present master uses."""
        values = solved.values[:-1].tolist()
        known = ((entry, values[column]) for entry, column in self._days.items() if column < len(values))
        return [(entry, share) for entry, share in known if share > NEGLIGIBLE]

    def _add(self, days: list[tuple[int, Day]]) -> bool:
        """Returns whether any was new."""
        days = [entry for entry in dict.fromkeys(days) if entry not in self._days]
        if days:
            columns, guarded = self._master.add_columns(np.zeros(len(days))), [targets_of(day) for _, day in days]
            self._master.enter(self._wholes[[crew for crew, _ in days]], columns, 1.0)
            self._master.enter(self._rows[np.concatenate(guarded)], columns.repeat(list(map(len, guarded))), -1.0)
            self._days |= zip(days, columns.tolist(), strict=True)
        return bool(days)

    def _arranged(self, shares: list[tuple[tuple[int, Day], float]], coverage: Floats) -> dict[Day, float]:
        """Joint days from the teams' own routes. Those whose targets have least time to spare go first."""
        routes: list[tuple[int, Route]] = [(team, day[0]) for (team, day), _ in shares]
        left = np.array([share for _, share in shares])
        guards = np.zeros((len(routes), self.model.n_targets))
        for row, (_, targets) in zip(guards, routes, strict=True):
            row[list(targets)] = 1
        guards, wanted = guards[:, guards.any(axis=0)], coverage[guards.any(axis=0)]
        owners, time = np.array([team for team, _ in routes], np.int64), 1.0
        days: dict[Day, float] = defaultdict(float)
        while time > NEGLIGIBLE and (left > NEGLIGIBLE).any():
            urgency = (np.maximum(wanted, 0) / time) ** 4 + 1e-6
            spare = left @ guards - wanted
            taken, covered = np.zeros(len(routes)), np.zeros(wanted.size)
            day: list[Route] = [()] * len(self._slots)
            free = np.array(self._slots)
            while (may := (left > NEGLIGIBLE) & np.isin(owners, free)).any():
                clashes = guards @ (covered * (spare < NEGLIGIBLE))
                route = int(
                    np.where(may, guards @ (urgency * (1 - covered)) - 1e6 * clashes + 1e-9 * left, -np.inf).argmax()
                )
                team, slot = owners[route], int((free == owners[route]).argmax())
                may_rest = left[owners == team].sum() < (self._counts[team] - (free == team).sum() + 1 - 1e-9) * time
                if not (clashes[route] and may_rest):
                    day[slot], taken[route], covered = (
                        routes[route][1],
                        taken[route] + 1,
                        np.maximum(covered, guards[route]),
                    )
                free[slot] = -1
            share = min(time, (left[taken > 0] / taken[taken > 0]).min())
            days[tuple(day)] += share
            left, wanted, time = left - share * taken, wanted - share * covered, time - share
        self._whole_days = list(days)
        return days


def supply_of(model: Model) -> Supply:
    return TeamSupply(model) if model.game.teams else Supply(model)


def _trimmed(days: dict[Day, float], coverage: Floats) -> dict[Day, float]:
    """The days, with targets left out of some so that none gets more than `coverage`. One day a target is split."""
    excess = -coverage
    for day, share in days.items():
        excess[targets_of(day)] += share
    trimmed: dict[Day, float] = defaultdict(float)
    waiting = sorted(days.items(), key=lambda entry: entry[1])
    while waiting:
        day, share = waiting.pop()
        targets = targets_of(day)
        dropped = targets[excess[targets] > 10 * NEGLIGIBLE]
        part = min(share, excess[dropped].min(initial=share))
        if share - part > NEGLIGIBLE:
            waiting.append((day, share - part))
        else:
            part = share
        excess[dropped] -= part
        trimmed[_without(day, set(dropped.tolist()))] += part
    return trimmed


def _without(day: Day, gone: set[int]) -> Day:
    """The day without these targets. No team stops where an earlier one does, which would guard nothing more."""
    routes = []
    for route in day:
        routes.append(tuple(target for target in route if target not in gone))
        gone = gone.union(route)
    return tuple(routes)
