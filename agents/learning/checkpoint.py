"""A policy on disk: one safetensors file, with a JSON record in its header. Nothing is pickled."""

from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from agents.learning.defender.network import NETWORK
from agents.learning.imitation import playing
from agents.learning.network import logits
from agents.learning.planner import network as planner
from agents.learning.settings import ENVIRONMENTS, DefenderSettings, DesignerSettings, PlannerSettings
from payoff_env.envs.engine import MOVES_PER_TARGET
from payoff_env.files import FilePath, atomic_write, check_format_version, json_text, parse_json

Tensors = dict[str, NDArray[np.float32]]

FORMAT_VERSION = 2
FIRST_ENVIRONMENT = "SequentialDesign-v0"  # that of every policy of format 1, which named none
RECORD = "payoff_env"  # the header's key
OPTIMIZER = "optimizer."  # the prefix of the tensors that only resuming needs
TENSOR_TYPES = ("F16", "F32", "F64")
SETTINGS_BY_ENVIRONMENT: dict[str, Any] = {
    **dict.fromkeys(ENVIRONMENTS, DesignerSettings),
    **{kind.environment: kind for kind in (DefenderSettings, PlannerSettings)},
}


class Evaluation(NamedTuple):
    """One point of the learning curve."""

    steps: int
    seconds: float
    shares: dict[str, float]
    """The share of the possible gain on the validation games of each family and size."""


@dataclass
class Checkpoint:
    """A policy, how it was trained, and how far that has come."""

    settings: Any
    """`DesignerSettings`, `DefenderSettings` or `PlannerSettings`."""
    weights: Tensors = field(default_factory=dict)
    optimizer: Tensors = field(default_factory=dict)
    steps: int = 0
    curve: list[Evaluation] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        """Everything but the tensors."""
        return {
            "format_version": FORMAT_VERSION,
            "environment": self.settings.environment,
            "settings": {name: value for name, value in asdict(self.settings).items() if name != "environment"},
            "steps": self.steps,
            "curve": [point._asdict() for point in self.curve],
        }


def save_checkpoint(checkpoint: Checkpoint, path: FilePath) -> None:
    """Write `checkpoint` whole, or not at all."""
    tensors = checkpoint.weights | {OPTIMIZER + name: tensor for name, tensor in checkpoint.optimizer.items()}
    with atomic_write(path) as file:
        file.write(save(tensors, {RECORD: json_text(checkpoint.record())}))


def load_checkpoint(path: FilePath, role: str | None = None) -> Checkpoint:
    """Read a checkpoint. Raises `ValueError` if it is damaged, or if its settings have another `role`."""
    record, tensors = _read(path)
    environment = record["environment"]
    found = SETTINGS_BY_ENVIRONMENT.get(environment)
    if not found or role not in (None, found.role):
        raise ValueError(f"the policy {path} is no {role or 'designer'}: it plays {environment!r}")
    try:
        kind = partial(found, environment=environment) if found is DesignerSettings else found
        curve = [Evaluation(**point) for point in record["curve"]]
        checkpoint = Checkpoint(kind(**record["settings"]), steps=int(record["steps"]), curve=curve)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the record of the policy {path} is damaged: {error}") from None
    for name, tensor in tensors.items():
        part = checkpoint.optimizer if name.startswith(OPTIMIZER) else checkpoint.weights
        part[name.removeprefix(OPTIMIZER)] = tensor
    if not fits(checkpoint.settings, checkpoint.weights):
        raise ValueError(f"the policy {path} is damaged: its tensors are not those of its network")
    return checkpoint


def _read(path: FilePath) -> tuple[dict[str, Any], Tensors]:
    """The record, in today's format, and the finite tensors of a policy."""
    try:
        with safe_open(path, "numpy") as file:
            header, tensors = file.metadata() or {}, {}
            for name in file.keys():  # noqa: SIM118
                if (kind := file.get_slice(name).get_dtype()) not in TENSOR_TYPES:
                    raise TypeError(f"{name!r} holds {kind} values, not one of {', '.join(TENSOR_TYPES)}")
                tensors[name] = file.get_tensor(name)
    except (OSError, SafetensorError, TypeError, ValueError) as error:
        raise ValueError(f"cannot read the policy {path}: {error}") from None
    record = parse_json(header.get(RECORD, "{}").encode(), path)
    check_format_version(record, path, "policy", FORMAT_VERSION)
    if record["format_version"] == 1:
        record |= {"format_version": FORMAT_VERSION, "environment": FIRST_ENVIRONMENT}
    if not isinstance(record.get("environment"), str):
        raise ValueError(f"the record of the policy {path} is damaged: it names no environment")
    for name, tensor in tensors.items():
        if not np.isfinite(tensor).all():
            raise ValueError(f"the policy {path} is damaged: {name!r} is not finite")
    return record, tensors


def fits(settings: Any, weights: Tensors) -> bool:
    """Whether `weights` are those of the network that `settings` name."""
    if isinstance(settings, DefenderSettings):
        return NETWORK.fits(weights)
    if isinstance(settings, PlannerSettings):
        return planner.NETWORK.fits(weights)
    if settings.policy == "imitation":
        return playing.fits(settings.norm, weights)
    n_targets = settings.sizes[0]
    try:
        scores = logits(settings.policy, weights, np.zeros((1, n_targets * len(settings.view.columns)), np.float32))
    except (LookupError, TypeError, ValueError):
        return False
    return scores.shape == (1, 1 + n_targets * MOVES_PER_TARGET[settings.norm])
