"""A training run: learn, evaluate, save, and go on from a checkpoint."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from agents.learning.checkpoint import Checkpoint, Evaluation, Run, load_checkpoint, save_checkpoint
from agents.learning.settings import Settings
from agents.learning.validation import Validation
from payoff_env.files import FilePath, check_outputs
from solvers.support.validation import require_extra, whole_number

EVALUATIONS = 10


def train(
    settings: Settings,
    path: FilePath,
    *,
    resume: bool = False,
    validation_games: int = 100,
    tensorboard: FilePath | None = None,
    on_progress: Callable[[Checkpoint], None] = lambda _: None,
) -> Checkpoint:
    """Train a policy and keep it in `path`, which is written at every evaluation and on Ctrl-C.

    `on_progress` is called after every rollout. With `resume`, the run in `path` goes on up to `settings.steps`.
    """
    require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    count = whole_number("the number of validation games", validation_games, least=1)
    checkpoint: Checkpoint = starting_point(Checkpoint(settings), path, resume, load_checkpoint)
    if checkpoint.steps >= settings.steps:
        return checkpoint
    from agents.learning.imitation.teacher import Teacher
    from agents.learning.learner import Learner

    validations = [Validation(settings, family, size, count) for family, size in dict.fromkeys(settings.courses)]
    learner = Teacher if settings.policy == "imitation" else Learner
    carry_out(checkpoint, learner, validations, path, on_progress, tensorboard)
    return checkpoint


def carry_out(
    checkpoint: Run,
    make_learner: Callable[[Any], Any],
    validations: Sequence[Any],
    path: FilePath,
    on_progress: Callable[[Any], None],
    tensorboard: FilePath | None = None,
) -> None:
    """Take the turns that a designer's or a defender's `checkpoint` still needs."""
    settings = checkpoint.settings
    started = time.perf_counter() - (checkpoint.curve[-1].seconds if checkpoint.curve else 0)

    def evaluate() -> None:
        shares = {validation.name: validation.share(checkpoint) for validation in validations}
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
                if _stage(checkpoint.steps, settings) > _stage(checkpoint.curve[-1].steps, settings):
                    evaluate()
                on_progress(checkpoint)
            checkpoint.optimizer = {}  # two thirds of the file, and of no use to a finished policy
        finally:
            save_checkpoint(checkpoint, path)


def _stage(steps: int, settings: Settings) -> int:
    return steps * EVALUATIONS // settings.steps


def starting_point(new: Any, path: FilePath, resume: bool, load: Callable[[FilePath], Any]) -> Any:
    """The checkpoint `new`, or with `resume` the one in `path`, whose settings must agree."""
    settings = new.settings
    check_outputs([path])
    if not resume:
        if Path(path).exists():
            raise ValueError(f"{path} exists: resume it with --resume, or choose another name")
        return new
    checkpoint = load(path)
    for name, value in asdict(checkpoint.settings).items():
        if name != "steps" and value != getattr(settings, name):
            was = "another game or budget" if name == "table" else f"{name} {value}, not {getattr(settings, name)}"
            raise ValueError(f"cannot resume {path}: it was trained with {was}")
    if checkpoint.steps < settings.steps:
        checkpoint.settings = settings
    return checkpoint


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
