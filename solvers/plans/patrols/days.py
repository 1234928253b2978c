"""The day on which some teams collect the most prizes, where a target that two of them guard pays once."""

from collections import Counter

import numpy as np

from solvers.plans.master import Master
from solvers.plans.model import Model
from solvers.plans.patrols.routes import Orienteering
from solvers.plans.patrols.tours import improved_routes
from solvers.strategy import Day
from solvers.support import clock
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats
from solvers.teams import Route, Schedules, Walks

Crew = tuple[int, ...]
"""An index into `Game.teams` for each route of a day."""

FEW_ROUTES = 3000
"""A post with no more partial routes than this has them all listed."""

LABELS, ROUTES, NODES = 50_000, 20_000, 100
"""What a proof may use at first: labels, partial routes to list for a joint day, and nodes of a MILP."""

MOST_EFFORT = 8
"""How often those may be multiplied."""

MOST_TARGETS = 300
"""Of a program on the legs between them."""

PLAIN_NODES = 300
"""Of the plain search for a joint day, after which a linear program takes over."""

STARTS = 4
"""How many days in use are improved in a round."""


def targets_of(day: Day) -> Indices:
    """Those that a day guards, each once."""
    return np.fromiter({target for route in day for target in route}, np.int64)


class Listed:
    """Routes, in an array that is padded with -1."""

    def __init__(self, routes: list[Route]) -> None:
        self.routes = routes or [()]
        self._targets = np.full((len(self.routes), max(map(len, self.routes))), -1)
        for row, route in zip(self._targets, self.routes, strict=True):
            row[: len(route)] = route

    def worths(self, prizes: Floats) -> Floats:
        return np.append(prizes, 0)[self._targets].sum(axis=1)


class DayFinder:
    """Teams with few routes are searched through their lists. Other posts get a heuristic, and labels for the proof."""

    def __init__(self, model: Model) -> None:
        self._seconds_left, self._teams = model.problem.seconds_left, model.game._routes
        self._rng = np.random.default_rng(0)
        self._lists: list[Listed | None] = []
        for team in self._teams:
            routes = (
                team.routes
                if isinstance(team, Schedules)
                else Orienteering(team, np.ones(model.n_targets)).all_routes(FEW_ROUTES)
            )
            self._lists.append(None if routes is None else Listed(routes))
        self.is_listed = all(self._lists)
        self.effort = 0
        """It rises when proofs fall short, so that a first bound comes soon and later ones are tighter."""

    def good_days(self, crew: Crew, prizes: Floats, starts: list[Day], is_thorough: bool = False) -> list[Day]:
        """Some days that collect much, with the best first. `starts` are days to improve."""
        if len(crew) == 1 and (listed := self._lists[crew[0]]):
            worths = listed.worths(prizes)
            return [(listed.routes[route],) for route in np.argsort(-worths)[: 3 + len(worths) // 20][:30]]
        chosen = [starts[index] for index in self._rng.permutation(len(starts))[:STARTS]]
        days = [self._improved(crew, prizes, day, is_thorough) for day in [((),) * len(crew), *chosen]]
        return sorted(days, key=lambda day: -prizes[targets_of(day)].sum())

    def best_day(self, crew: Crew, prizes: Floats, known: Day, goal: float) -> tuple[Day, float]:
        """The best day found, and a bound on all. A bound of `goal` will do, and one is given even without time."""
        goal = max(goal, prizes[targets_of(known)].sum())
        if len(crew) == 1:
            route, most = self._best_route(crew[0], prizes, goal)
            return known if route is None else (route,), most
        if all(self._lists[team] for team in crew) and (found := self._searched(crew, prizes, known, goal)):
            return found
        return self._by_programs(crew, prizes, known, goal)

    def _walks(self, team: int) -> Walks:
        walks = self._teams[team]
        assert isinstance(walks, Walks)
        return walks

    def _best_route(self, team: int, prizes: Floats, goal: float) -> tuple[Route | None, float]:
        if listed := self._lists[team]:
            worths = listed.worths(prizes)
            return listed.routes[worths.argmax()], float(worths.max())
        problem = Orienteering(self._walks(team), prizes)
        route, bound = problem.best_route(goal, LABELS << self.effort)
        goal = max(goal, prizes[list(route or ())].sum())
        if bound > goal * (1 + 2 * ROUNDING) and problem.targets.size <= MOST_TARGETS and not clock.is_up():
            from solvers.plans.patrols.cuts import LegProgram  # SciPy is slow to import

            places, most = LegProgram(problem.graph).best_route(goal, 1 + NODES * (4**self.effort - 1))
            return route if places is None else tuple(problem.targets[places].tolist()), min(bound, most)
        return route, bound

    def _improved(self, crew: Crew, prizes: Floats, start: Day, is_thorough: bool) -> Day:
        """Each listed team in turn takes its best route beside the others', and then the posts improve theirs."""
        day, visits = list(start), np.zeros(prizes.size, np.int64)
        for route in day:
            visits[list(route)] += 1
        listed = [(slot, routes) for slot in self._rng.permutation(len(crew)) if (routes := self._lists[crew[slot]])]
        for slot, routes in listed * 2:
            visits[list(day[slot])] -= 1
            day[slot] = routes.routes[routes.worths(prizes * (visits == 0)).argmax()]
            visits[list(day[slot])] += 1
        if walking := [slot for slot, team in enumerate(crew) if not self._lists[team]]:
            left = prizes.copy()
            left[targets_of(tuple(day[slot] for slot, _ in listed))] = 0
            walks, seed = [self._walks(crew[slot]) for slot in walking], int(self._rng.integers(1, 2**31 - 1))
            routes = improved_routes(walks, left, [day[slot] for slot in walking], 3**self.effort * is_thorough, seed)
            for slot, route in zip(walking, routes, strict=True):
                day[slot] = route
        return tuple(day)

    def _searched(self, crew: Crew, prizes: Floats, known: Day, goal: float) -> tuple[Day, float] | None:
        """Depth first through the lists, bounded by each team's own best. None if that takes too long."""
        lists = [listed for team in crew if (listed := self._lists[team])]
        stack: list[tuple[Day, float, float]] = [((), 0.0, np.inf)]
        for _ in range(PLAIN_NODES):
            while stack and stack[-1][2] <= goal:
                stack.pop()
            if not stack:
                return known, goal
            day, collected, _ = stack.pop()
            left = prizes.copy()
            left[targets_of(day)] = 0
            worths, *later = (listed.worths(left) for listed in lists[len(day) :])
            hopes = collected + np.minimum(worths + sum(each.max() for each in later), left.sum())
            routes = lists[len(day)].routes
            if not later and hopes.max() > goal:
                known, goal = (*day, routes[hopes.argmax()]), float(hopes.max())
            elif later:
                stack += [
                    ((*day, routes[at]), collected + worths[at], hopes[at])
                    for at in hopes.argsort()
                    if hopes[at] > goal
                ]
        return None

    def _by_programs(self, crew: Crew, prizes: Floats, known: Day, goal: float) -> tuple[Day, float]:
        """A linear program shares each prize between the target and its visitors, which bounds the day.

        A better day can hold only routes that lose less at those shares than the bound leaves. They go into a MILP.
        """
        counts, master = Counter(crew), Master(self._seconds_left)
        unit = prizes.max() or 1.0
        program = _Covering(master, prizes / unit, counts)
        program.add(list(zip(crew, known, strict=True)))
        bound, shares, bests = prizes.sum(), prizes, dict[int, float]()
        while bound > goal and (solved := master.solve()):
            trial, charges = solved.prices[program.rows] * unit, solved.prices[program.wholes] * unit
            found = [
                (team, day[0])
                for team in counts
                for day in self.good_days((team,), trial, program.used(solved.values, team))
            ]
            if program.add(
                [(team, route) for team, route in found if trial[list(route)].sum() > charges[team] + 1e-9 * unit]
            ):
                continue
            answers = {team: self._best_route(team, trial, charges[team] + 1e-9 * unit) for team in counts}
            most = np.maximum(prizes - trial, 0).sum() + sum(counts[team] * answers[team][1] for team in counts)
            if most <= bound:
                bound, shares, bests = most, trial, {team: answer[1] for team, answer in answers.items()}
            if not program.add([(team, route) for team, (route, _) in answers.items() if route is not None]):
                break
        if bound <= goal or not bests:
            return known, max(bound, goal)

        wanted, is_complete = list(program.columns), True
        for team in counts:
            routes: list[Route] | None
            least = bests[team] - (bound - goal)
            if listed := self._lists[team]:
                routes = [listed.routes[route] for route in np.flatnonzero(listed.worths(shares) >= least)]
            else:
                routes = Orienteering(self._walks(team), shares, prizes > 0).all_routes(ROUTES * 4**self.effort, least)
            wanted, is_complete = wanted + [(team, route) for route in routes or ()], is_complete and routes is not None
        program = _Covering(master, prizes / unit, counts)
        program.add(wanted)
        values, most = master.solve_whole(np.array(list(program.columns.values())), gap=1e-10)
        if values is not None:
            chosen = {team: [day[0] for day in program.used(values, team)] for team in counts}
            day = tuple(chosen[team].pop() if chosen[team] else () for team in crew)
            known = max(known, day, key=lambda day: prizes[targets_of(day)].sum())
        return known, max(goal, min(bound, most * unit) if is_complete else bound)


class _Covering:
    """The program that picks routes, so many for each team, to collect the most prizes."""

    def __init__(self, master: Master, prizes: Floats, counts: Counter[int]) -> None:
        master.clear()
        self._master, self.rows = master, master.add_rows(0.0, prizes > 0)
        self.wholes = master.add_rows([float(counts[team]) for team in range(max(counts) + 1)])
        master.enter(self.rows, master.add_columns(prizes, 0, 1, prizes > 0), 1.0)
        self.columns: dict[tuple[int, Route], int] = {}

    def add(self, routes: list[tuple[int, Route]]) -> bool:
        """Returns whether any was new."""
        routes = [entry for entry in dict.fromkeys(routes) if entry not in self.columns]
        if routes:
            columns = self._master.add_columns(np.zeros(len(routes)))
            targets = [target for _, route in routes for target in route]
            self._master.enter(self.wholes[[team for team, _ in routes]], columns, 1.0)
            self._master.enter(self.rows[targets], columns.repeat([len(route) for _, route in routes]), -1.0)
            self.columns |= zip(routes, columns.tolist(), strict=True)
        return bool(routes)

    def used(self, values: Floats, team: int) -> list[Day]:
        """The routes of one team in a solution, each as a day."""
        known = (entry for entry, column in self.columns.items() if column < values.size - 1 and values[column] > 1e-6)
        return [(route,) for owner, route in known if owner == team]
