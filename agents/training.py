"""`train`: choose the settings, learn, evaluate, save, and go on from a checkpoint."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.learning.checkpoint import Checkpoint, Evaluation, Tensors, fits, load_checkpoint, save_checkpoint
from agents.learning.settings import (
    ENVIRONMENTS,
    PPO_SETTINGS,
    TABLE,
    DefenderSettings,
    DesignerSettings,
    PlannerSettings,
    as_table,
    prior_to_json,
)
from payoff_env import AttackerPrior
from payoff_env.envs.engine import GameSource
from payoff_env.files import FilePath, check_outputs, require_suffix
from payoff_env.files.attackers import attacker_to_json
from solvers import Budget, Game
from solvers.support.validation import require_extra, whole_number

EVALUATIONS = 10
ADVICE = (
    f"Training on {ENVIRONMENTS[0]}, whose look-ahead columns do most of a designer's work. For new work, choose "
    f"--env {ENVIRONMENTS[1]} (in Python, environment=)."
)


class UnusedSetting(ValueError):
    """A setting that would change nothing. Its arguments are the setting's name, and what is trained."""

    def __str__(self) -> str:
        return "{} does not apply here ({})".format(*self.args)


def train(
    path: FilePath,
    game: Game | None = None,
    budget: Budget | None = None,
    *,
    defender: bool = False,
    planner: bool = False,
    resume: bool = False,
    validation_games: int = 100,
    tensorboard: FilePath | None = None,
    on_progress: Callable[[Checkpoint], object] | None = None,
    **settings: Any,
) -> Checkpoint:
    """Train a designer, a defender or a planner, as `payoff-env train` does. It needs the `rl` extra.

    Parameters
    ----------
    path
        The `.safetensors` file, which is written at every evaluation and on Ctrl-C.
    game, budget
        One game for a designer or a planner to train on, in place of `families` and `sizes`.
    defender
        Train a defender for repeated attacks. She takes only `families`, `sizes`, `attacker`, `steps` and `seed`.
    planner
        Train a planner for seasonal design. She takes those too, with `seasons`, `attacks` and `learning_rate`.
        Her `attacker` is an `AttackerPrior`, a `Fit`, a `Mixture` or a logit attacker.
    resume
        Go on with the run in `path`. Of its settings, only `steps` may change.
    validation_games
        How many games of each family and size measure the progress.
    tensorboard
        A folder to log the run in.
    on_progress
        Called with the checkpoint after every turn of learning.
    **settings
        The command's options, such as `norm`, `steps`, `policy` and `learning_rate`, with `families`, `sizes` and
        `environment` for `--family`, `--targets` and `--env`. `attacker` is one attacker, a population's name or
        `"module:function"`. In any run, `start_from` names a checkpoint, or `"learned"`, whose weights it begins with.

    Returns
    -------
    Checkpoint
        It has the run's `settings`, its `steps`, and the learning `curve`, whose points each have `steps`, `seconds`
        and the `shares` of the possible gain. To play the policy, give `path` to `designer`, `defender` or `planner`.

    Examples
    --------
    >>> import agents
    >>> games = {"environment": "SequentialDesign-v1", "norm": "l0", "sizes": [4]}
    >>> agents.train("mine.safetensors", **games, steps=64, envs=4, validation_games=2).steps
    64
    >>> design = agents.designer("mine.safetensors")
    """
    require_suffix(path, "safetensors")
    check_outputs([path])
    if defender and planner:
        raise ValueError("train a defender or a planner, but not both at once")
    kind = DefenderSettings if defender else PlannerSettings if planner else DesignerSettings
    earlier = load_checkpoint(path, kind.role if defender or planner else None) if resume else None
    usual = earlier.settings if earlier else kind()
    wanted = _changed(usual, _changes(usual, game, budget, settings), is_new=not resume)
    require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    count = whole_number("the number of validation games", validation_games, least=1)
    if not resume and Path(path).exists():
        raise ValueError(f"{path} exists: resume it with --resume (in Python, resume=True), or choose another name")
    for name, value in asdict(usual).items() if resume else ():
        if name != "steps" and value != getattr(wanted, name):
            was = "another game or budget" if name == "table" else f"{name} {value}, not {getattr(wanted, name)}"
            raise ValueError(f"cannot resume {path}: it was trained with {was}")
    if not resume and wanted.environment == ENVIRONMENTS[0] and not settings.get("environment"):
        logging.getLogger("agents").info(ADVICE)
    checkpoint = earlier or Checkpoint(wanted, _first_weights(wanted))
    if checkpoint.steps < wanted.steps:
        checkpoint.settings = wanted
        _carry_out(checkpoint, path, count, tensorboard, on_progress)
    return checkpoint


def _changes(usual: Any, game: Game | None, budget: Budget | None, given: dict[str, Any]) -> dict[str, Any]:
    """The settings that were given, in the form in which a checkpoint records them."""
    changes = {name: value for name, value in given.items() if value is not None}
    if game is not None or budget is not None:
        if isinstance(usual, DefenderSettings):
            raise UnusedSetting("game", usual.title)
        if changes.keys() & {"families", "sizes"}:
            raise ValueError("give either families and sizes, or game and budget, but not both")
        source = GameSource(norm=changes.get("norm"), game=game, budget=budget)
        changes |= {"norm": source.norm, "families": TABLE, "sizes": source.n_targets, "table": as_table(source.fixed)}
    if isinstance(usual, DesignerSettings) and hasattr(changes.get("attacker"), "attack"):
        changes["attacker"] = attacker_to_json(changes["attacker"])
    if isinstance(usual, PlannerSettings) and "attacker" in changes:
        changes["attacker"] = prior_to_json(AttackerPrior.of(changes["attacker"]))
    return changes


def _changed(usual: Any, changes: dict[str, Any], is_new: bool) -> Any:
    """The settings `usual` with `changes`, each of which must have a use."""
    if unknown := [name for name in changes if name not in asdict(usual)]:
        raise UnusedSetting(unknown[0], usual.title)
    if not isinstance(usual, DesignerSettings):
        return replace(usual, **changes)
    if is_new and (changes.get("policy") == "imitation" or any(map(changes.get, ("table", "attacker", "hints")))):
        changes = {"environment": ENVIRONMENTS[1]} | changes
    wanted = DesignerSettings(**changes) if is_new else replace(usual, **changes)  # some defaults follow the policy
    if unused := [name for name in changes if name in (PPO_SETTINGS if wanted.policy == "imitation" else ["games"])]:
        raise UnusedSetting(unused[0], wanted.title)
    return wanted


def _first_weights(settings: Any) -> Tensors:
    """Those that `start_from` names. Without any, the learner draws its own."""
    from agents.defending.learned import SHIPPED as DEFENDER
    from agents.learning.designer import SHIPPED as DESIGNERS
    from agents.planning.learned import SHIPPED as PLANNER

    if (path := settings.start_from) is None:
        return {}
    if path == "learned":
        path = {"defender": DEFENDER, "planner": PLANNER}.get(
            settings.role
        ) or DESIGNERS / f"{settings.norm}.safetensors"
    start = load_checkpoint(path, settings.role)
    if not fits(settings, start.weights):
        raise ValueError(
            f"cannot start from {settings.start_from} ({start.settings.title}): "
            "this run needs another network. Give the same policy, norm, environment and hints"
        )
    return {name: array.astype(np.float32) for name, array in start.weights.items()}


def _carry_out(
    checkpoint: Checkpoint,
    path: FilePath,
    validation_games: int,
    tensorboard: FilePath | None,
    on_progress: Callable[[Checkpoint], object] | None,
) -> None:
    """Take the turns that `checkpoint` still needs."""
    settings = checkpoint.settings
    make_learner, make_validation = _method(settings)
    validations = {
        f"{family} {size}": make_validation(settings, family, size, validation_games)
        for family, size in dict.fromkeys(settings.tasks)
    }
    started = time.perf_counter() - (checkpoint.curve[-1].seconds if checkpoint.curve else 0)

    def stage(steps: int) -> int:
        return steps * EVALUATIONS // settings.steps

    def evaluate() -> None:
        shares = {name: validation.share(checkpoint) for name, validation in validations.items()}
        checkpoint.curve.append(Evaluation(checkpoint.steps, round(time.perf_counter() - started, 1), shares))
        log({f"share/{name}": share for name, share in shares.items()}, checkpoint.steps)
        save_checkpoint(checkpoint, path)

    with _one_thread(), _logging(tensorboard) as log:
        learner = make_learner(checkpoint)
        try:
            if not checkpoint.curve:
                evaluate()
            while checkpoint.steps < settings.steps:
                log(learner.take_turn() or {}, checkpoint.steps)
                if stage(checkpoint.steps) > stage(checkpoint.curve[-1].steps):
                    evaluate()
                if on_progress:
                    on_progress(checkpoint)
            checkpoint.optimizer = {}  # two thirds of the file, and of no use to a finished policy
        finally:
            save_checkpoint(checkpoint, path)


def _method(settings: Any) -> tuple[Any, Any]:
    """The classes that learn, and that measure the progress. They load PyTorch."""
    from agents.learning.defender.learner import DefenderLearner
    from agents.learning.defender.tasks import DefenderValidation
    from agents.learning.imitation.learner import ImitationLearner
    from agents.learning.planner.learner import PlannerLearner, PlannerValidation
    from agents.learning.ppo import PPOLearner
    from agents.learning.tasks import DesignerValidation

    if isinstance(settings, DefenderSettings):
        return DefenderLearner, DefenderValidation
    if isinstance(settings, PlannerSettings):
        return PlannerLearner, PlannerValidation
    return ImitationLearner if settings.policy == "imitation" else PPOLearner, DesignerValidation


@contextmanager
def _logging(folder: FilePath | None) -> Iterator[Callable[[dict[str, float], int], None]]:
    """A function that writes figures at a step, for TensorBoard, if there is a `folder`."""
    if folder is None:
        yield lambda figures, steps: None
        return
    require_extra("tensorboard", "tensorboard")
    from torch.utils.tensorboard import SummaryWriter

    def log(figures: dict[str, float], steps: int) -> None:
        for name, figure in figures.items():
            writer.add_scalar(name, figure, steps)

    with SummaryWriter(str(folder)) as writer:
        yield log


@contextmanager
def _one_thread() -> Iterator[None]:
    """The network is too small to gain from threads, and with one the result does not depend on their number."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
