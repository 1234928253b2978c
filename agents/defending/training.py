"""A defender's training run."""

from collections.abc import Callable

from agents.defending.checkpoint import Checkpoint, Settings, load_checkpoint
from agents.defending.courses import Validation
from agents.learning.training import carry_out, starting_point
from payoff_env.files import FilePath
from solvers.support.validation import require_extra, whole_number


def train(
    settings: Settings,
    path: FilePath,
    *,
    resume: bool = False,
    validation_games: int = 100,
    tensorboard: FilePath | None = None,
    on_progress: Callable[[Checkpoint], None] = lambda _: None,
) -> Checkpoint:
    """Train a defender as `agents.learning.train` does a designer. A step is one round of one series."""
    require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    count = whole_number("the number of validation games", validation_games, least=1)
    checkpoint: Checkpoint = starting_point(Checkpoint(settings), path, resume, load_checkpoint)
    if checkpoint.steps < settings.steps:
        from agents.defending.learner import Learner

        validations = [Validation(*course, settings.attacker, count) for course in dict.fromkeys(settings.courses)]
        carry_out(checkpoint, Learner, validations, path, on_progress, tensorboard)
    return checkpoint
