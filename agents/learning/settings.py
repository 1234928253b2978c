"""What a training run is asked to do."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from payoff_env.envs.engine import FIRST, HINTED, PLAIN, Pair, View
from payoff_env.families import FAMILIES, NORMS, Games, pack, unpack
from payoff_env.families.populations import DESIGN_POPULATIONS, POPULATIONS
from payoff_env.files.attackers import attacker_from_json
from solvers.support.validation import flag, number, require_choice, whole_number

POLICIES = ("shared", "mlp", "imitation")
ENVIRONMENTS = ("SequentialDesign-v0", "SequentialDesign-v1")
VARIED = "varied"
"""The family, and the population of attackers, that the shipped policies learn from."""
TRAINING_POPULATIONS = (*DESIGN_POPULATIONS, VARIED)
TABLE = "table"
"""The family of a run on one game."""

LEARNING_RATE = {"shared": 3e-3, "mlp": 1e-3, "imitation": 2e-2}
ENTROPY_BONUS = {"shared": 0.05, "mlp": 0.01, "imitation": 0.0}  # with less, `shared` settles on one kind of move
PPO_SETTINGS = ("entropy", "envs", "rollout_steps", "batch_size", "epochs", "gamma", "gae_lambda", "clip_range")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the settings of designers and of defenders share."""

    families: tuple[str, ...]
    sizes: tuple[int, ...] = (10,)
    steps: int = 500_000
    seed: int | None = 0
    """None only in the record of a model that was trained without one."""

    def __post_init__(self) -> None:
        families, sizes = ([each] if np.isscalar(each) else each for each in (self.families, self.sizes))
        if not isinstance(families, Collection) or not isinstance(sizes, Collection) or not len(families) * len(sizes):
            raise ValueError("training needs at least one family and one size")
        self.__dict__.update(
            families=tuple(map(self._family, families)),
            sizes=tuple(whole_number("the number of targets", size, least=2) for size in sizes),
            steps=whole_number("steps", self.steps, least=1),
            seed=None if self.seed is None else whole_number("seed", self.seed),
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
class DesignerSettings(Settings):
    """A step is one move or, under imitation, one example."""

    norm: str = "l1"
    families: tuple[str, ...] = ("paper",)
    policy: str = "shared"
    slices: int | None = None
    environment: str = ENVIRONMENTS[0]
    hints: bool = False
    attacker: str | dict[str, Any] | None = None
    """A population's name, `module:function`, or one attacker as JSON."""
    table: Any = None
    """The game and budget of the family `TABLE`, from `as_table`."""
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
            "norm": require_choice("norm", self.norm, NORMS),
            "slices": None if self.slices is None else whole_number("slices", self.slices, least=1),
            "environment": require_choice("environment", self.environment, ENVIRONMENTS),
            "hints": flag("hints", self.hints),
            "table": None if self.table is None else [np.array(part, float).tolist() for part in self.table],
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

    @property
    def pair(self) -> Pair:
        """The game and budget in `table`."""
        return unpack(Games(*map(np.array, self.table)), 0, self.norm)

    def _family(self, family: Any) -> str:
        if self.table is not None:
            return require_choice("family", family, [TABLE])
        return family if _is_reference(family) else require_choice("family", family, [*FAMILIES, VARIED])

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


def _is_reference(name: object) -> bool:
    return isinstance(name, str) and ":" in name
