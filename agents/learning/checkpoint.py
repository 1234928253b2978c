"""A policy on disk: one safetensors file, with a JSON record in its header. Nothing is pickled."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from agents.learning import network
from agents.learning.imitation import network as imitation
from agents.learning.settings import ENVIRONMENTS, Settings
from payoff_env.io import FilePath, atomic_write, check_format_version, json_text, parse_json

Tensors = dict[str, NDArray[np.float32]]

FORMAT_VERSION = 2
FIRST_ENVIRONMENT = "SequentialDesign-v0"  # that of every policy of format 1, which named none
RECORD = "payoff_env"  # the header's key
OPTIMIZER = "optimizer."  # the prefix of the tensors that only resuming needs
TENSOR_TYPES = ("F16", "F32", "F64")


class Evaluation(NamedTuple):
    """One point of the learning curve."""

    steps: int
    seconds: float
    shares: dict[str, float]
    """The share of the possible gain on the validation games of each family and size."""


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
        curve = [point._asdict() for point in self.curve]
        settings = asdict(self.settings)
        return {
            "format_version": FORMAT_VERSION,
            "environment": settings.pop("environment"),
            "settings": settings,
            "steps": self.steps,
            "curve": curve,
        }


def save_checkpoint(checkpoint: Checkpoint, path: FilePath) -> None:
    """Write `checkpoint` whole, or not at all."""
    tensors = checkpoint.weights | {OPTIMIZER + name: tensor for name, tensor in checkpoint.optimizer.items()}
    write_policy(checkpoint.record(), tensors, path)


def write_policy(record: dict[str, Any], tensors: Tensors, path: FilePath) -> None:
    """Write a policy of any environment. `record` holds its `format_version` and its `environment`."""
    with atomic_write(path) as file:
        file.write(save(tensors, {RECORD: json_text(record)}))


def read_policy(path: FilePath) -> tuple[dict[str, Any], Tensors]:
    """The record, in today's format, and the finite tensors of a policy of any environment."""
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


def load_checkpoint(path: FilePath) -> Checkpoint:
    """Read a designer's checkpoint. Raises `ValueError` if `path` holds anything else."""
    record, tensors = read_policy(path)
    if record["environment"] not in ENVIRONMENTS:
        raise ValueError(f"the policy {path} is no designer: it plays {record['environment']!r}")
    try:
        curve = [Evaluation(**point) for point in record["curve"]]
        settings = Settings(**record["settings"], environment=record["environment"])
        checkpoint = Checkpoint(settings, steps=int(record["steps"]), curve=curve)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the record of the policy {path} is damaged: {error}") from None
    for name, tensor in tensors.items():
        (checkpoint.optimizer if name.startswith(OPTIMIZER) else checkpoint.weights)[name.removeprefix(OPTIMIZER)] = (
            tensor
        )
    if not (imitation if settings.policy == "imitation" else network).fits(settings, checkpoint.weights):
        raise ValueError(f"the policy {path} is damaged: its tensors are not those of its network")
    return checkpoint
