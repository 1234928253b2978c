"""A design as it is saved: all that is needed to play it again, and to check what it promises."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, get_args

import numpy as np

from payoff_env.files.attackers import attacker_from_json, attacker_to_json
from payoff_env.files.disk import FilePath
from payoff_env.files.strict_json import check_format_version, json_bound, read_json, write_json
from payoff_env.play.memoryless import BestResponse, Memoryless
from payoff_env.text import opponent_name
from solvers import Budget, Equilibrium, Game, Solution
from solvers.attackers import BEST_RESPONSE, rule_to_design_against
from solvers.budgets import BUDGETS, CHANGED_FIELDS, require_fit
from solvers.game import checked_coverage, payoffs_of
from solvers.results import Status, play_columns, verdict
from solvers.support.display import Columns, Tabular, largest, rounded
from solvers.support.frozen import Frozen
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats, number
from solvers.ties import attack_set

FORMAT_VERSION = 3


@dataclass(frozen=True, eq=False, repr=False)
class Design(Tabular, Frozen):
    """A game, the design that a budget bought, and the coverage to play.

    Raises `ValueError` unless the design keeps to the budget, the guards suffice for the coverage, the margin is
    met and `value` is what the coverage gives. Only solving again can confirm `upper_bound`.

    Examples
    --------
    >>> from payoff_env import Design, Game, L0Budget, solve
    >>> game, budget = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)
    >>> design = Design.from_solution(game, budget, solve(game, budget))
    >>> design.value, design.status
    (1.0, 'optimal')
    """

    game: Game
    budget: Budget
    designed_game: Game
    coverage: Floats
    margin: float
    value: float
    upper_bound: float
    status: Status
    attacker: Memoryless | None = None
    """The `Quantal` or `Subjective` that it was made for, or None for an attacker who never errs."""

    def __post_init__(self) -> None:
        self._set(coverage=checked_coverage(self.coverage, self.game), margin=number("margin", self.margin))
        errs = rule_to_design_against(self.attacker, self.margin) != BEST_RESPONSE
        # Attackers can be changed and hold a game while they play, so the design keeps a fresh one.
        self._set(attacker=attacker_from_json(attacker_to_json(self.attacker), "attacker") if errs else None)
        require_fit(self.budget, self.game)
        self.budget.spent(self.game, self.designed_game)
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
        try:
            return cls(game, budget, solution.game, solution.coverage, margin, *figures, attacker)
        except ValueError as error:
            raise ValueError(f"{error}. Pass the game, budget, margin and attacker that `solve` was given") from None

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: the designed payoffs, coverage and chance of attack."""
        return play_columns(self.designed_game, self.coverage, self._played().attack_probabilities)

    def _heading(self) -> list[str]:
        margin = f", with a margin of {rounded(self.margin)}" * bool(self.margin)
        made = f"Made for {opponent_name(self.attacker)}, under an {self.budget.norm} budget{margin}"
        return [verdict(self.value, self.status, self.upper_bound), made]

    def _foremost(self, count: int) -> Any:
        return largest(count, self._played().attack_probabilities, self.coverage)

    def _played(self) -> Equilibrium:
        return rule_to_design_against(self.attacker).outcome(payoffs_of(self.designed_game), self.coverage.copy())

    def _key(self) -> tuple[Any, ...]:
        return *super()._key()[:-1], repr(self.attacker)

    def _check_promise(self) -> None:
        payoffs, played = payoffs_of(self.designed_game), self._played()
        attacked, value = played.attacked, played.defender_value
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
    """What the file holds."""
    return {
        "format_version": FORMAT_VERSION,
        "value": design.value,
        "upper_bound": json_bound(design.upper_bound),
        "status": design.status,
        "margin": design.margin,
        "attacker": attacker_to_json(design.attacker or BestResponse()),
        "coverage": design.coverage,
        "designed_game": {field: getattr(design.designed_game, field) for field in CHANGED_FIELDS},
        "budget": {"norm": design.budget.norm, **design.budget._settings()},
        "game": design.game._settings(),
    }


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew only the attacker who never errs, and no caps."""
    budget = document.get("budget")
    if isinstance(budget, dict):
        budget = {"max_fine": math.inf, "min_reward": 0} | budget
    return document | {"attacker": attacker_to_json(BestResponse()), "budget": budget}


def _design(document: Mapping[str, Any]) -> Design:
    top = _entries(document, "the file", Design)
    game = Game(**_entries(top["game"], "game", Game))
    norm = top["budget"].get("norm") if isinstance(top["budget"], dict) else None
    if not isinstance(norm, str) or norm not in BUDGETS:
        raise ValueError(f"the budget's norm must be one of {', '.join(BUDGETS)}")
    budget = BUDGETS[norm](**_entries(top["budget"], "budget", BUDGETS[norm]))
    designed = game.redesigned(**_entries(top["designed_game"], "designed_game", CHANGED_FIELDS))
    bound = math.inf if top["upper_bound"] is None else top["upper_bound"]
    for field, figure in (("value", top["value"]), ("upper_bound", bound)):
        if type(figure) not in (int, float):
            raise ValueError(f"{field} must be a number")
    attacker = attacker_from_json(top["attacker"], "attacker")
    return Design(game, budget, designed, top["coverage"], top["margin"], top["value"], bound, top["status"], attacker)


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
        if (
            key not in ("names", "locked")
            and isinstance(part[key], list)
            and not _lists(part[key], float, int, str, list)
        ):
            raise ValueError(f"{key} must hold numbers only")
    return {key: part[key] for key in keys}


def _lists(value: object, *kinds: type) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= set(kinds)
