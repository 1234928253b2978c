"""A MaskablePPO policy whose weights are shared across targets."""

import torch
from gymnasium.spaces import Discrete
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.learning.network import Backend, shared_forward, shared_network
from payoff_env.envs.engine import MOVES_PER_TARGET, VIEWS

TORCH = Backend(nn.functional.linear, torch.relu, lambda x: x.max(1).values, torch.cat, torch, f"{__name__}:TORCH")
STOP_BIAS = -3.0  # episodes that stop early at random teach little


class SharedNetwork(nn.Module):
    """Gives the logits and the value, where Stable-Baselines3 expects the two latent vectors."""

    def __init__(self, columns: int, moves: int) -> None:
        super().__init__()
        layers = {name: nn.Linear(*shape) for name, shape in shared_network(columns, moves).layers().items()}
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
    """For `MaskablePPO` on `SequentialDesign`. Its `state_dict` fits any number of targets, for one norm and view.

    Examples
    --------
    >>> from sb3_contrib import MaskablePPO
    >>> from agents.learning import BatchedVecEnv, SharedPolicy
    >>> small, large = (
    ...     MaskablePPO(SharedPolicy, BatchedVecEnv("payoff_env:SequentialDesign-v1", 4, n_targets=n), n_steps=16)
    ...     for n in (5, 20)
    ... )
    >>> large.policy.load_state_dict(small.learn(64).policy.state_dict())
    <All keys matched successfully>
    """

    def _build(self, lr_schedule: Schedule) -> None:
        n_moves = int(self.action_space.n) - 1 if isinstance(self.action_space, Discrete) else 0
        shapes = [(len(view.columns), moves) for view in VIEWS for moves in MOVES_PER_TARGET.values()]
        fitting = [(columns, moves) for columns, moves in shapes if self.features_dim * moves == n_moves * columns]
        if not fitting:
            raise ValueError("SharedPolicy needs the observations and actions of SequentialDesign-v0 or -v1")
        self.mlp_extractor = SharedNetwork(*fitting[0])  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)
