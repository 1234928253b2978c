"""What a training run is asked to do."""

import json
import os
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from agents.learning.varied import TRAINING_ATTACKERS, TRAINING_FAMILIES
from payoff_env import AttackerPrior
from payoff_env.envs.engine import FIRST, HINTED, PLAIN, Pair, View, season
from payoff_env.families import FAMILIES, NORMS, Games, pack, unpack
from payoff_env.families.populations import DESIGN_POPULATIONS, POPULATIONS
from payoff_env.files import json_text
from payoff_env.files.attackers import attacker_from_json, attacker_to_json
from solvers.support.validation import flag, number, require_choice, require_type, whole_number

POLICIES = ("shared", "mlp", "imitation")
ENVIRONMENTS = ("SequentialDesign-v0", "SequentialDesign-v1")
TRAINING_POPULATIONS = (*DESIGN_POPULATIONS, *TRAINING_ATTACKERS)
TABLE = "table"
"""The family of a run on one game."""

LEARNING_RATE = {"shared": 3e-3, "mlp": 1e-3, "imitation": 2e-2}
ENTROPY_BONUS = {"shared": 0.05, "mlp": 0.01, "imitation": 0.0}  # with less, `shared` settles on one kind of move
PPO_SETTINGS = ("entropy", "envs", "rollout_steps", "batch_size", "epochs", "gamma", "gae_lambda", "clip_range")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the settings of designers, defenders and planners share."""

    role: ClassVar[str]
    families: tuple[str, ...]
    sizes: tuple[int, ...] = (10,)
    steps: int = 500_000
    seed: int | None = 0
    """None only in the record of a model that was trained without one."""
    start_from: str | None = None
    """The checkpoint whose weights the run began with, or `learned` for the shipped policy."""

    def __post_init__(self) -> None:
        families, sizes = ([each] if np.isscalar(each) else each for each in (self.families, self.sizes))
        if not isinstance(families, Collection) or not isinstance(sizes, Collection) or not len(families) * len(sizes):
            raise ValueError("training needs at least one family and one size")
        self.__dict__.update(
            families=tuple(map(self._family, families)),
            sizes=tuple(whole_number("the number of targets", size, least=2) for size in sizes),
            steps=whole_number("steps", self.steps, least=1),
            seed=None if self.seed is None else whole_number("seed", self.seed),
            start_from=None if self.start_from is None else _name_of_file(self.start_from),
        )

    @property
    def tasks(self) -> list[tuple[str, int]]:
        """Each pair of a family and a size. Training takes turns over them, so one named twice gets twice the turns."""
        return [(family, size) for size in self.sizes for family in self.families]

    def _family(self, family: Any) -> str:
        return require_choice("family", family, FAMILIES)


@dataclass(frozen=True, kw_only=True)
class DefenderSettings(Settings):
    """A step is one round of one series."""

    role: ClassVar[str] = "defender"
    environment: ClassVar[str] = "RepeatedAttack-v1"
    families: tuple[str, ...] = ("mixed",)
    attacker: str = "any"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("population of attackers", self.attacker, list(POPULATIONS))

    @property
    def title(self) -> str:
        """What is trained, in words."""
        return f"A defender against the population {self.attacker!r}"


@dataclass(frozen=True, kw_only=True)
class DesignSettings(Settings):
    """What those who change payoffs share: they may train on a table, or on a user's own family."""

    norm: str = "l1"
    table: Any = None
    """The game and budget of the family `TABLE`, from `as_table`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        table = None if self.table is None else [np.array(part, float).tolist() for part in self.table]
        self.__dict__.update(norm=require_choice("norm", self.norm, NORMS), table=table)

    @property
    def pair(self) -> Pair:
        """The game and budget in `table`."""
        return unpack(Games(*map(np.array, self.table)), 0, self.norm)

    def _family(self, family: Any) -> str:
        if self.table is not None:
            return require_choice("family", family, [TABLE])
        return family if _is_reference(family) else require_choice("family", family, [*FAMILIES, *TRAINING_FAMILIES])


@dataclass(frozen=True, kw_only=True)
class PlannerSettings(DesignSettings):
    """A step is one season of one episode."""

    role: ClassVar[str] = "planner"
    environment: ClassVar[str] = "SeasonalDesign-v0"
    title: ClassVar[str] = "A planner over seasons"
    families: tuple[str, ...] = ("fines",)
    attacker: dict[str, Any] | None = None
    """The arguments of his `AttackerPrior`, from `prior_to_json`. None stands for the default."""
    seasons: int = season.SEASONS
    attacks: int = season.ATTACKS
    learning_rate: float = 0.015

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["learning_rate"] = number("learning_rate", self.learning_rate, positive=True)
        require_choice("norm of a planner", self.norm, ["l1"])
        self.__dict__.update({name: season.checked_count(name, getattr(self, name)) for name in ("seasons", "attacks")})
        require_type("attacker", self.prior, AttackerPrior)

    @cached_property
    def prior(self) -> AttackerPrior:
        if self.attacker is None:
            return AttackerPrior()
        return AttackerPrior(**self.attacker | {"attacker": attacker_from_json(self.attacker["attacker"], "attacker")})


@dataclass(frozen=True, kw_only=True)
class DesignerSettings(DesignSettings):
    """A step is one move or, under imitation, one example."""

    role: ClassVar[str] = "designer"
    families: tuple[str, ...] = ("paper",)
    policy: str = "shared"
    slices: int | None = None
    environment: str = ENVIRONMENTS[0]
    hints: bool = False
    attacker: str | dict[str, Any] | None = None
    """A population's name, `module:function`, or one attacker as JSON."""
    games: int = 20_000
    """How many are solved, to be imitated."""
    learning_rate: float | None = None
    """At the start; it falls to 0 at the last step. None here and in `entropy` stands for the policy's default."""
    entropy: float | None = None
    envs: int = 128
    rollout_steps: int = 16
    batch_size: int = 512
    epochs: int = 2
    gamma: float = 1.0
    gae_lambda: float = 0.9
    clip_range: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        policy = require_choice("policy", self.policy, POLICIES)
        checked = {
            "slices": None if self.slices is None else whole_number("slices", self.slices, least=1),
            "environment": require_choice("environment", self.environment, ENVIRONMENTS),
            "hints": flag("hints", self.hints),
            "learning_rate": number("learning_rate", self.rate, positive=True),
            "entropy": number("entropy", ENTROPY_BONUS[policy] if self.entropy is None else self.entropy),
            "clip_range": number("clip_range", self.clip_range, positive=True),
            "batch_size": whole_number("batch_size", self.batch_size, least=2),
        }
        for name in ("games", "envs", "rollout_steps", "epochs"):
            checked[name] = whole_number(name, getattr(self, name), least=1)
        for name in ("gamma", "gae_lambda"):
            if number(name, getattr(self, name)) > 1:
                raise ValueError(f"{name} must be from 0 to 1, not {getattr(self, name)}")
        self.__dict__.update(checked)
        self._check_attacker()
        self._check_together()

    @property
    def title(self) -> str:
        """What is trained, in words."""
        return f"The {self.policy} policy under {self.norm}"

    @property
    def rate(self) -> float:
        """The learning rate at the start."""
        return LEARNING_RATE[self.policy] if self.learning_rate is None else self.learning_rate

    @property
    def view(self) -> View:
        """What the policy sees."""
        return FIRST if self.environment == ENVIRONMENTS[0] else HINTED if self.hints else PLAIN

    def _check_attacker(self) -> None:
        if isinstance(self.attacker, dict):
            attacker_from_json(self.attacker, "attacker")
        elif self.attacker is not None and not _is_reference(self.attacker):
            require_choice("attacker", self.attacker, TRAINING_POPULATIONS)

    def _check_together(self) -> None:
        if self.policy == "mlp" and len(set(self.sizes)) > 1:
            raise ValueError("the mlp policy fits one number of targets only")
        if self.envs * self.rollout_steps < 2:
            raise ValueError("a rollout needs at least 2 steps: raise envs or rollout_steps")
        if self.view is FIRST and (self.hints or self.attacker is not None or self.policy == "imitation"):
            raise ValueError(f"an attacker, hints and imitation need {ENVIRONMENTS[1]}, not {self.environment}")
        if self.policy == "imitation" and (self.hints or self.slices):
            raise ValueError("the imitation policy takes no hints and no slices")


def as_table(pair: Any) -> list[Any]:
    """A game and its budget as plain numbers, for `DesignerSettings.table`."""
    return [part.tolist() for part in pack([pair])]


def prior_to_json(prior: AttackerPrior) -> dict[str, Any]:
    """For `PlannerSettings.attacker`."""
    deviations = {name: getattr(prior, name) for name in ("deviation", "appeal_deviation", "fear_deviation")}
    return {"attacker": json.loads(json_text(attacker_to_json(prior.attacker))), **deviations}


def _name_of_file(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"start_from must be 'learned' or a checkpoint's path, not {type(path).__name__}")
    return os.fspath(path)


def _is_reference(name: object) -> bool:
    return isinstance(name, str) and ":" in name
