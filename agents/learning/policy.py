"""A MaskablePPO policy whose weights are shared across targets."""

import torch
from gymnasium.spaces import Discrete
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.learning.network import Backend, shared_forward, shared_layers
from payoff_env.envs.engine import N_FEATURES

TORCH = Backend(nn.functional.linear, torch.relu, lambda x: x.max(1).values, torch.cat)
STOP_BIAS = -3.0  # episodes that stop early at random teach little


class SharedNetwork(nn.Module):
    """Gives the logits and the value, where Stable-Baselines3 expects the two latent vectors."""

    def __init__(self, moves: int) -> None:
        super().__init__()
        layers = {name: nn.Linear(*shape) for name, shape in shared_layers(moves).items()}
        nn.init.constant_(layers["stop"].bias, STOP_BIAS)
        for name, layer in layers.items():
            self.add_module(name, layer)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return shared_forward(dict(self.named_parameters()), observations, TORCH)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[1]


class SharedPolicy(MaskableActorCriticPolicy):
    """For `MaskablePPO` on `SequentialDesign-v0`. Its `state_dict` fits any number of targets under one norm."""

    def _build(self, lr_schedule: Schedule) -> None:
        n_targets, rest = divmod(self.features_dim, N_FEATURES)
        if rest or not isinstance(self.action_space, Discrete) or (self.action_space.n - 1) % n_targets:
            raise ValueError("SharedPolicy needs the observations and actions of SequentialDesign-v0")
        self.mlp_extractor = SharedNetwork(int(self.action_space.n - 1) // n_targets)  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)
