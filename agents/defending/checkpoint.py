"""A defender's policy on disk, in the format of the designers', and what its training is asked to do."""

from dataclasses import asdict, dataclass, field
from typing import Any

from agents.defending.network import LAYERS
from agents.learning.checkpoint import FORMAT_VERSION, OPTIMIZER, Evaluation, Tensors, read_policy, write_policy
from payoff_env.envs.engine import POPULATIONS
from payoff_env.families import FAMILIES
from payoff_env.io import FilePath
from solvers.support.validation import require_choice, whole_number

ENVIRONMENT = "RepeatedAttack-v1"


@dataclass(frozen=True)
class Settings:
    """Training takes turns over every pair of a family and a size. One that is named twice gets twice the turns."""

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


@dataclass
class Checkpoint:
    """A policy, how it was trained, and how far that has come."""

    settings: Settings
    weights: Tensors = field(default_factory=dict)
    optimizer: Tensors = field(default_factory=dict)
    steps: int = 0
    curve: list[Evaluation] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        """Everything but the tensors."""
        return {
            "format_version": FORMAT_VERSION,
            "environment": ENVIRONMENT,
            "settings": asdict(self.settings),
            "steps": self.steps,
            "curve": [point._asdict() for point in self.curve],
        }


def save_checkpoint(checkpoint: Checkpoint, path: FilePath) -> None:
    """Write `checkpoint` whole, or not at all."""
    tensors = checkpoint.weights | {OPTIMIZER + name: tensor for name, tensor in checkpoint.optimizer.items()}
    write_policy(checkpoint.record(), tensors, path)


def holds_defender(path: FilePath) -> bool:
    """Whether the policy in `path` is a defender's."""
    return read_policy(path)[0]["environment"] == ENVIRONMENT


def load_checkpoint(path: FilePath) -> Checkpoint:
    """Read a defender's checkpoint. Raises `ValueError` if `path` holds anything else."""
    record, tensors = read_policy(path)
    if record["environment"] != ENVIRONMENT:
        raise ValueError(f"the policy {path} is no defender: it plays {record['environment']!r}")
    try:
        curve = [Evaluation(**point) for point in record["curve"]]
        checkpoint = Checkpoint(Settings(**record["settings"]), steps=int(record["steps"]), curve=curve)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the record of the policy {path} is damaged: {error}") from None
    for name, tensor in tensors.items():
        part = checkpoint.optimizer if name.startswith(OPTIMIZER) else checkpoint.weights
        part[name.removeprefix(OPTIMIZER)] = tensor
    shapes: dict[str, tuple[int, ...]] = {
        f"{name}.weight": (outputs, inputs) for name, (inputs, outputs) in LAYERS.items()
    }
    shapes |= {f"{name}.bias": (outputs,) for name, (_, outputs) in LAYERS.items()}
    if {name: tensor.shape for name, tensor in checkpoint.weights.items()} != shapes:
        raise ValueError(f"the policy {path} is damaged: its tensors are not those of its network")
    return checkpoint
