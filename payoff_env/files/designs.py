"""A design as it is saved: all that is needed to play it again, and to check what it promises."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, get_args

import numpy as np

from payoff_env.files.attackers import STORABLE, Storable, attacker_from_json, attacker_to_json
from payoff_env.files.disk import FilePath
from payoff_env.files.strict_json import check_format_version, json_bound, json_text, read_json, write_json
from payoff_env.play.memoryless import BestResponse
from payoff_env.play.routes import walks_in_degrees
from payoff_env.text import opponent_name
from solvers import Budget, Equilibrium, Game, Post, Solution, Strategy, Team
from solvers.budgets import BUDGETS, CHANGED_FIELDS, require_fit
from solvers.game import payoffs_of
from solvers.opposition import Opposition
from solvers.results import Status, play_columns, verdict
from solvers.strategy import Comb, checked_strategy
from solvers.support.display import Columns, Tabular, largest, rounded
from solvers.support.frozen import Frozen
from solvers.support.tolerances import OPTIMALITY, OVERSPEND
from solvers.support.validation import Floats, flag, frozen_array, number, require_choice, require_type
from solvers.ties import attack_set

FORMAT_VERSION = 3

TEAM_KINDS: dict[str, type[Team | Post]] = {"team": Team, "post": Post}


@dataclass(frozen=True, eq=False, repr=False)
class Design(Tabular, Frozen):
    """A game, the design that a budget bought, and the patrols to play.

    Raises `ValueError` unless the design keeps to the budget, the guards suffice for the coverage, every route can be
    walked, the margin is met and `value` is what the coverage gives. Only solving again can confirm `upper_bound` and
    `optima`.

    Examples
    --------
    >>> from payoff_env import Design, Game, L0Budget, solve
    >>> game, budget = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)
    >>> design = Design.from_solution(game, budget, solve(game, budget))
    >>> design.value, design.status
    (1.0, 'optimal')
    """

    game: Game
    """As it was before the design. What a `Solution` calls `game` is `designed_game` here."""
    budget: Budget
    designed_game: Game
    coverage: Floats
    margin: float
    value: float
    upper_bound: float
    status: Status
    attacker: Storable | None = None
    """Who it was made for. None stands for one best-responding attacker who has the game's payoffs."""
    objective: str = "expected"
    strategy: Strategy = None  # type: ignore[assignment]
    """The days that give the coverage. Only a game with teams needs them given."""
    optima: Floats | None = None
    """Under `regret`, the best that the budget can do against each attacker alone."""
    in_degrees: bool = False
    """Whether the coordinates are known to be longitudes and latitudes, which GPX and GeoJSON need."""

    _rules: ClassVar = {"objective": "expected", "strategy": None, "optima": None, "in_degrees": False}

    def __post_init__(self) -> None:
        game, margin = self.game, number("margin", self.margin)
        opposition = Opposition.of(self.attacker, self.objective).for_design(margin)
        is_usual = not opposition.is_logit and not hasattr(self.attacker, "_types")
        # Attackers can be changed and hold a game while they play, so the design keeps a fresh one.
        self._set(
            attacker=None if is_usual else attacker_from_json(attacker_to_json(self.attacker), "attacker", STORABLE)
        )
        self._set(margin=margin, in_degrees=flag("in_degrees", self.in_degrees) or walks_in_degrees(game.teams))
        if margin and (rules := game._in_force() + opposition.demands()):
            raise ValueError(f"a margin cannot be combined with {rules[0]}")
        self._settle_strategy()
        self._settle_optima(len(opposition.types))
        require_fit(self.budget, game)
        self.budget.spent(game, self.designed_game)
        # Types with payoffs of their own get the changes only from a game that remembers what it was.
        self._set(designed_game=game.redesigned(*(getattr(self.designed_game, field) for field in CHANGED_FIELDS)))
        self._check_promise()

    @classmethod
    def from_solution(
        cls, game: Game, budget: Budget, solution: Solution, margin: float = 0, attacker: Any = None
    ) -> "Design":
        """The design that `solve(game, budget, margin=margin, attacker=attacker)` returned.

        Examples
        --------
        >>> from payoff_env import Design, Game, L1Budget, Quantal, solve
        >>> game, budget, attacker = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(2), Quantal(0.76)
        >>> Design.from_solution(game, budget, solve(game, budget, attacker=attacker), attacker=attacker).status
        'optimal'
        """
        figures = solution.value, solution.upper_bound, solution.status
        plan = solution.objective, solution.strategy, solution.optima
        try:
            return cls(game, budget, solution.game, solution.coverage, margin, *figures, attacker, *plan)
        except ValueError as error:
            raise ValueError(f"{error}. Pass the game, budget, margin and attacker that `solve` was given") from None

    @property
    def values(self) -> Floats:
        """The defender's expected payoff against each attacker of a `Mixture`, or against the one attacker."""
        return self._played.values.copy()

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: the designed payoffs, coverage and chance of attack."""
        return play_columns(self.designed_game, self.coverage, self._played.attack_probabilities.copy())

    def _heading(self) -> list[str]:
        margin = f", with a margin of {rounded(self.margin)}" * bool(self.margin)
        aim = f", with the objective {self.objective!r}" * (self.objective != "expected")
        made = f"Made for {opponent_name(self.attacker)}, under an {self.budget.norm} budget{margin}{aim}"
        return [verdict(self.value, self.status, self.upper_bound), made]

    def _foremost(self, count: int) -> Any:
        return largest(count, self._played.attack_probabilities, self.coverage)

    @cached_property
    def _opposition(self) -> Opposition:
        """Solvers take it as an attacker. Regret is then measured from this design's optima, so that values compare."""
        opposition = Opposition.of(self.attacker, "worst" if self.objective == "regret" else self.objective)
        return replace(opposition, optima=self.optima)

    @cached_property
    def _played(self) -> Equilibrium:
        return self._opposition.play(self.designed_game, self.coverage.copy())

    def _key(self) -> tuple[Any, ...]:
        attacker = self.attacker and json_text(attacker_to_json(self.attacker))
        keys = dict(zip(self._arguments(), super()._key(), strict=True))
        return tuple((keys | {"attacker": attacker, "strategy": _listed_days(self.strategy)}).values())

    def _settle_strategy(self) -> None:
        listed = _listed_days(self.strategy)
        strategy = checked_strategy(listed or self.coverage, self.game)
        coverage = frozen_array("coverage", self.coverage)
        if coverage.shape != strategy.coverage.shape or not np.allclose(coverage, strategy.coverage, 0, OVERSPEND):
            raise ValueError("coverage is not what the days of the strategy give")
        self._set(strategy=strategy, coverage=strategy.coverage)

    def _settle_optima(self, count: int) -> None:
        if (self.optima is not None) != (self.objective == "regret"):
            raise ValueError("optima must be given under the objective 'regret', and under no other")
        if self.optima is not None:
            self._set(optima=(optima := frozen_array("optima", self.optima)))
            if optima.shape != (count,) or not np.isfinite(optima).all():
                raise ValueError(f"optima must hold one finite number for each of the {count} attackers")

    def _check_promise(self) -> None:
        payoffs, attacked, value = payoffs_of(self.designed_game), self._played.attacked, self._played.defender_value
        tolerance = OPTIMALITY * self.game.payoff_range
        if not abs(self.value - value) <= tolerance:
            raise ValueError(f"value is {self.value:.12g}, but the designed game and the coverage give {value:.12g}")
        if not self.upper_bound >= self.value:
            raise ValueError(f"upper_bound is {self.upper_bound:.12g}, which is below the value")
        if self.status not in get_args(Status):
            raise ValueError(f"status must be one of {', '.join(get_args(Status))}")
        if self.status == "optimal" and (self.upper_bound - self.value) / self.game.payoff_range > OPTIMALITY:
            raise ValueError("status is 'optimal', but upper_bound does not prove it")
        # With the margin added to every rival's payoffs, the attacked target must still be among the best.
        handicap = np.where(np.arange(self.game.n_targets) == attacked, 0, self.margin)
        reward, penalty = payoffs.attacker_reward + handicap, payoffs.attacker_penalty + handicap
        if self.margin and not attack_set(reward, penalty, self.coverage.copy())[attacked]:
            raise ValueError(f"the attacked target does not beat every other by the margin of {self.margin:g}")


def as_design(design: Design | Solution) -> Design:
    """`design`, or the one that a solution holds."""
    if isinstance(design, Solution):
        if design.original_game is None or design.budget is None:
            raise ValueError("this solution does not record its game and budget: give them to Design.from_solution")
        return Design.from_solution(design.original_game, design.budget, design, design.margin, design.attacker)
    if not isinstance(design, Design):
        raise ValueError(f"design must be a Design or a Solution, not {type(design).__name__}")
    return design


def save_design(design: Design | Solution, path: FilePath) -> None:
    """Write `design` as JSON, whole or not at all.

    Parameters
    ----------
    design
        A design, or what `solve` returned.
    path
        The file, which is replaced if it is there.

    Examples
    --------
    >>> from payoff_env import Design, Game, L0Budget, save_design, solve
    >>> game, budget = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)
    >>> design = Design.from_solution(game, budget, solve(game, budget))
    >>> save_design(design, "design.json")
    """
    write_json(path, design_document(as_design(design)))


def load_design(path: FilePath) -> Design:
    """The design in a file. Raises `ValueError` if the file is damaged, or if its parts disagree.

    Parameters
    ----------
    path
        A file from `save_design` or `payoff-env solve --out`, of this release or an earlier one.

    Returns
    -------
    Design
        Checked again, but for its bound.

    Examples
    --------
    >>> from payoff_env import Design, Game, L0Budget, load_design, save_design, solve
    >>> game, budget = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)
    >>> design = Design.from_solution(game, budget, solve(game, budget))
    >>> save_design(design, "design.json")
    >>> load_design("design.json") == design
    True
    """
    if str(path).lower().endswith(".csv"):
        raise ValueError(f"{path} is a table, not a design: save one with solve --out design.json")
    document = read_json(path)
    if check_format_version(document, path, "design", FORMAT_VERSION) == 1:
        document = _from_version_1(document)
    try:
        return _design(document)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path} is not a valid design: {error}") from None


def design_document(design: Design) -> dict[str, object]:
    """What the file holds. A rule that asks for nothing is left out."""
    game, days = design.game, _listed_days(design.strategy)
    document: dict[str, object] = {
        "format_version": FORMAT_VERSION,
        "value": design.value,
        "upper_bound": json_bound(design.upper_bound),
        "status": design.status,
        "margin": design.margin,
        "attacker": attacker_to_json(design.attacker or BestResponse()),
        "coverage": design.coverage,
        "designed_game": {field: getattr(design.designed_game, field) for field in CHANGED_FIELDS},
        "budget": {"norm": design.budget.norm, **design.budget._settings()},
        "game": (settings := game._settings()),
    }
    if game.teams:
        settings["teams"] = [{"kind": type(team).__name__.lower(), **team._arguments()} for team in game.teams]
    document |= {rule: getattr(design, rule) for rule in design._in_force() if rule != "strategy"}
    if hasattr(design.attacker, "_types"):
        document["values"] = design.values
        if game._undesigned[0] is not game.attacker_reward:  # the game is itself an earlier design
            document["undesigned_game"] = dict(zip(CHANGED_FIELDS, game._undesigned, strict=True))
    if days:
        listed = zip(days.probabilities, days.days, strict=True)
        document["strategy"] = [{"probability": chance, "routes": day} for chance, day in listed]
    return document


def _listed_days(strategy: Strategy | None) -> Strategy | None:
    """`strategy`, unless the coverage says all about it."""
    return None if strategy is None or isinstance(strategy, Comb) else require_type("strategy", strategy, Strategy)


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew only the best-responding attacker, and no caps."""
    budget = document.get("budget")
    if isinstance(budget, dict):
        budget = {"max_fine": math.inf, "min_reward": 0} | budget
    return document | {"attacker": attacker_to_json(BestResponse()), "budget": budget}


def _design(document: Mapping[str, Any]) -> Design:
    top = _entries(document, "the file", Design)
    game = _game(top["game"])
    if "undesigned_game" in document:
        earlier = game.replace(**_entries(document["undesigned_game"], "undesigned_game", CHANGED_FIELDS))
        game = earlier.redesigned(game.attacker_reward, game.attacker_penalty)
    norm = top["budget"].get("norm") if isinstance(top["budget"], dict) else None
    if not isinstance(norm, str) or norm not in BUDGETS:
        raise ValueError(f"the budget's norm must be one of {', '.join(BUDGETS)}")
    budget = BUDGETS[norm](**_entries(top["budget"], "budget", BUDGETS[norm]))
    designed = game.redesigned(**_entries(top["designed_game"], "designed_game", CHANGED_FIELDS))
    bound = math.inf if top["upper_bound"] is None else top["upper_bound"]
    for field, figure in (("value", top["value"]), ("upper_bound", bound)):
        if type(figure) not in (int, float):
            raise ValueError(f"{field} must be a number")
    parts: dict[str, Any] = {"game": game, "budget": budget, "designed_game": designed, "upper_bound": bound}
    parts["attacker"] = attacker_from_json(top["attacker"], "attacker", STORABLE)
    if "strategy" in top:
        days = [
            _entries(day, "a day", ("probability", "routes")) for day in require_type("strategy", top["strategy"], list)
        ]
        parts["strategy"] = Strategy(
            [day["probability"] for day in days], [day["routes"] for day in days], game.n_targets
        )
    design = Design(**top | parts)
    values = frozen_array("values", document.get("values", design.values))
    if values.shape != design.values.shape or not np.allclose(values, design.values, 0, OPTIMALITY * game.payoff_range):
        raise ValueError("values are not what the designed game and the coverage give against each attacker")
    return design


def _game(part: object) -> Game:
    settings = _entries(part, "game", Game)
    if "teams" in settings:
        settings["teams"] = list(map(_team, require_type("teams", settings["teams"], list)))
    return Game(**settings)


def _team(part: object) -> Team | Post:
    kind = require_choice("kind of team", _entries(part, "a team", ("kind",))["kind"], list(TEAM_KINDS))
    return TEAM_KINDS[kind](**_entries(part, f"a {kind}", TEAM_KINDS[kind]))


def _entries(part: object, title: str, shape: type[Frozen] | tuple[str, ...]) -> dict[str, Any]:
    """The entries of `part` that `shape` names. Others are passed over, so that later releases can add some."""
    if not isinstance(part, dict):
        raise ValueError(f"{title} must be an object")
    keys = shape
    if not isinstance(keys, tuple):  # a rule that asks for nothing is left out, as all were before version 3
        keys = tuple(field.name for field in fields(keys) if field.name in part or field.name not in keys._rules)
    for key in keys:
        if key not in part or (part[key] is None and key in CHANGED_FIELDS):
            raise ValueError(f"{title} has no {key}")
        if key == "names" and part[key] is not None and not _lists(part[key], str):
            raise ValueError("names must be a list of texts")
        if key == "name" and not isinstance(part[key], str | None):
            raise ValueError(f"the name of {title} must be a text")
        if (
            key not in ("names", "locked", "teams", "strategy")
            and isinstance(part[key], list)
            and not _lists(part[key], float, int, str, list)
        ):
            raise ValueError(f"{key} must hold numbers only")
    return {key: part[key] for key in keys}


def _lists(value: object, *kinds: type) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= set(kinds)
