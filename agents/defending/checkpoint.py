"""A defender's policy on disk, in the format of the designers', and what its training is asked to do."""

from dataclasses import dataclass
from typing import ClassVar

from agents.defending.network import LAYERS
from agents.learning.checkpoint import Run, read_policy
from agents.learning.network import has_layers
from payoff_env.envs.engine import POPULATIONS
from payoff_env.families import FAMILIES
from payoff_env.files import FilePath
from solvers.support.validation import require_choice, whole_number

ENVIRONMENT = "RepeatedAttack-v1"


@dataclass(frozen=True)
class Settings:
    """Training takes turns over every pair of a family and a size. One that is named twice gets twice the turns."""

    environment: ClassVar[str] = ENVIRONMENT
    families: tuple[str, ...] = ("mixed",)
    sizes: tuple[int, ...] = (10,)
    attacker: str = "any"
    steps: int = 500_000
    seed: int = 0

    def __post_init__(self) -> None:
        if not self.families or not self.sizes:
            raise ValueError("training needs at least one family and one size")
        self.__dict__.update(
            families=tuple(require_choice("family", family, FAMILIES) for family in self.families),
            sizes=tuple(whole_number("the number of targets", size, least=2) for size in self.sizes),
            attacker=require_choice("population of attackers", self.attacker, POPULATIONS),
            steps=whole_number("steps", self.steps, least=1),
            seed=whole_number("seed", self.seed),
        )

    @property
    def title(self) -> str:
        """What is trained, in words."""
        return f"A defender against the population {self.attacker!r}"

    @property
    def courses(self) -> list[tuple[str, int]]:
        """One round of turns."""
        return [(family, size) for size in self.sizes for family in self.families]


class Checkpoint(Run):
    """A defender's."""

    settings: Settings

    def fits(self) -> bool:
        return has_layers(self.weights, LAYERS)


def holds_defender(path: FilePath) -> bool:
    """Whether the policy in `path` is a defender's."""
    return read_policy(path)[0]["environment"] == ENVIRONMENT


def load_checkpoint(path: FilePath) -> Checkpoint:
    """Read a defender's checkpoint. Raises `ValueError` if `path` holds anything else."""
    record, tensors = read_policy(path)
    if record["environment"] != ENVIRONMENT:
        raise ValueError(f"the policy {path} is no defender: it plays {record['environment']!r}")
    return Checkpoint.restore(Settings, record, tensors, path)
