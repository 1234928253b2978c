"""What a training run is asked to do."""

from dataclasses import dataclass

from payoff_env.families import FAMILIES, NORMS
from solvers.support.validation import require_choice, whole_number

POLICIES = ("shared", "mlp")
ENVIRONMENTS = ("SequentialDesign-v0",)


@dataclass(frozen=True)
class Settings:
    """Training takes turns over every pair of a family and a size. One that is named twice gets twice the turns."""

    norm: str = "l1"
    families: tuple[str, ...] = ("paper",)
    sizes: tuple[int, ...] = (10,)
    steps: int = 500_000
    policy: str = "shared"
    slices: int | None = None
    seed: int = 0
    environment: str = ENVIRONMENTS[0]

    def __post_init__(self) -> None:
        if not self.families or not self.sizes:
            raise ValueError("training needs at least one family and one size")
        checked = {
            "norm": require_choice("norm", self.norm, NORMS),
            "families": tuple(require_choice("family", family, FAMILIES) for family in self.families),
            "sizes": tuple(whole_number("the number of targets", size, least=2) for size in self.sizes),
            "steps": whole_number("steps", self.steps, least=1),
            "policy": require_choice("policy", self.policy, POLICIES),
            "slices": None if self.slices is None else whole_number("slices", self.slices, least=1),
            "environment": require_choice("environment", self.environment, ENVIRONMENTS),
            "seed": whole_number("seed", self.seed),
        }
        self.__dict__.update(checked)
        if self.policy == "mlp" and len(set(self.sizes)) > 1:
            raise ValueError("the mlp policy fits one number of targets only")

    @property
    def title(self) -> str:
        """What is trained, in words."""
        return f"The {self.policy} policy under {self.norm}"

    @property
    def courses(self) -> list[tuple[str, int]]:
        """One round of turns."""
        return [(family, size) for size in self.sizes for family in self.families]
