"""A policy on disk: one safetensors file, with a JSON record in its header. Nothing is pickled."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from agents.learning import network
from agents.learning.imitation import network as imitation
from agents.learning.settings import ENVIRONMENTS, Settings
from payoff_env.files import FilePath, atomic_write, check_format_version, json_text, parse_json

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
class Run(ABC):
    """A designer's or a defender's policy, how it was trained, and how far that has come."""

    settings: Any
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

    @abstractmethod
    def fits(self) -> bool:
        """Whether the weights are those of its network."""

    @classmethod
    def restore(cls, settings: Callable[..., Any], record: dict[str, Any], tensors: Tensors, path: FilePath) -> Self:
        """From what `read_policy` found in `path`. `settings` takes the record's."""
        try:
            curve = [Evaluation(**point) for point in record["curve"]]
            run = cls(settings(**record["settings"]), steps=int(record["steps"]), curve=curve)
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"the record of the policy {path} is damaged: {error}") from None
        for name, tensor in tensors.items():
            part = run.optimizer if name.startswith(OPTIMIZER) else run.weights
            part[name.removeprefix(OPTIMIZER)] = tensor
        if not run.fits():
            raise ValueError(f"the policy {path} is damaged: its tensors are not those of its network")
        return run


class Checkpoint(Run):
    """A designer's."""

    settings: Settings

    def fits(self) -> bool:
        return (imitation if self.settings.policy == "imitation" else network).fits(self.settings, self.weights)


def save_checkpoint(run: Run, path: FilePath) -> None:
    """Write `run` whole, or not at all."""
    tensors = run.weights | {OPTIMIZER + name: tensor for name, tensor in run.optimizer.items()}
    with atomic_write(path) as file:
        file.write(save(tensors, {RECORD: json_text(run.record())}))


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
    return Checkpoint.restore(partial(Settings, environment=record["environment"]), record, tensors, path)
