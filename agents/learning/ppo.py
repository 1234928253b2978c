"""MaskablePPO on several families and sizes at once."""

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecNormalize

from agents.learning.checkpoint import Checkpoint
from agents.learning.policy import SharedPolicy
from agents.learning.tasks import games_of, opponent_of
from agents.learning.vec_env import BatchedVecEnv


class PPOLearner:
    """Stable-Baselines3 fixes a model's spaces, so each family and size has its own model. All share one network."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        tasks = checkpoint.settings.tasks
        # A resumed run must not replay the games that it began with.
        seeds = (
            np.random.SeedSequence([checkpoint.settings.seed or 0, checkpoint.steps]).generate_state(len(tasks)) // 2
        )
        seed_of = dict(zip(tasks, seeds.tolist(), strict=True))
        models = {(family, size): self._model(family, size, seed) for (family, size), seed in seed_of.items()}
        self._turns = [models[task] for task in tasks]
        self._policy = self._turns[0].policy
        for model in self._turns[1:]:
            for part in ("mlp_extractor", "action_net", "value_net", "optimizer"):
                setattr(model.policy, part, getattr(self._policy, part))
        if checkpoint.weights:
            self._restore()
        self._store()

    def take_turn(self) -> dict[str, float]:
        """Learn from one rollout, and return figures to log. The checkpoint changes only once that is complete."""
        steps = self.checkpoint.settings.rollout_steps * self.checkpoint.settings.envs
        model = self._turns[self.checkpoint.steps // steps % len(self._turns)]
        model.learn(steps, reset_num_timesteps=False)
        self._store()
        self.checkpoint.steps += steps
        return {name: float(figure) for name, figure in model.logger.name_to_value.items()}

    def _model(self, family: str, n_targets: int, seed: int) -> MaskablePPO:
        settings = self.checkpoint.settings
        arguments = games_of(settings, family, n_targets) | {
            "slices": settings.slices,
            "attacker": opponent_of(settings),
        }
        hints = {"hints": True} if settings.hints else {}
        envs = BatchedVecEnv(f"payoff_env:{settings.environment}", settings.envs, **arguments, **hints)
        model = MaskablePPO(
            SharedPolicy if settings.policy == "shared" else "MlpPolicy",
            VecNormalize(envs, norm_obs=False, gamma=1, clip_reward=np.inf),  # gains differ tenfold between tasks
            learning_rate=lambda _: settings.rate * (1 - self.checkpoint.steps / settings.steps),
            n_steps=settings.rollout_steps,
            batch_size=settings.batch_size,
            n_epochs=settings.epochs,
            gamma=settings.gamma,
            gae_lambda=settings.gae_lambda,
            clip_range=settings.clip_range,
            ent_coef=settings.entropy or 0,
            seed=seed,
            device="cpu",
        )
        model.set_logger(Logger(None, []))  # the default one leaves a folder behind at every turn
        return model

    def _store(self) -> None:
        state = self._policy.optimizer.state_dict()["state"]
        moments = {f"{index}.{name}": tensor for index, entry in state.items() for name, tensor in entry.items()}
        self.checkpoint.weights, self.checkpoint.optimizer = (
            {name: tensor.numpy().copy() for name, tensor in tensors.items()}
            for tensors in (self._policy.state_dict(), moments)
        )

    def _restore(self) -> None:
        self._policy.load_state_dict({name: torch.tensor(array) for name, array in self.checkpoint.weights.items()})
        state = self._policy.optimizer.state_dict()
        for key, array in self.checkpoint.optimizer.items():
            index, name = key.split(".")
            state["state"].setdefault(int(index), {})[name] = torch.tensor(array)
        self._policy.optimizer.load_state_dict(state)
