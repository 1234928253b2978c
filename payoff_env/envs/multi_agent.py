"""The two-player game, for PettingZoo."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from pettingzoo import AECEnv

from payoff_env.envs.engine.repeated import history
from payoff_env.envs.engine.repeated.series import Series
from payoff_env.envs.engine.rules import RENDER_MODES, Observations, action_array
from payoff_env.envs.engine.source import GameSource
from payoff_env.play import BestResponse
from solvers import Game
from solvers.support.validation import Floats, require_choice, require_type, target_label

DEFENDER, ATTACKER = "defender", "attacker"
MODES = ["human", *RENDER_MODES]


@dataclass(frozen=True)
class EveryAction:
    """The defender's action mask. PettingZoo's `TerminateIllegalWrapper` looks up every agent's action in one."""

    __iter__ = None  # or a loop would ask for items for ever

    def __getitem__(self, action: object) -> bool:
        return True


class CoverageSpace(spaces.Box):
    """A `Box` that takes the defender's mask, since PettingZoo's loops pass any mask on to `sample`."""

    def sample(self, mask: EveryAction | None = None, probability: None = None) -> Any:
        return super().sample(None if isinstance(mask, EveryAction) else mask, probability)


class TargetSpace(spaces.Discrete):
    """The targets. No sample is a removed one, even in a loop that passes no mask."""

    def __init__(self, kept: NDArray[np.bool_]) -> None:
        super().__init__(kept.size)
        self._mask = None if kept.all() else kept.astype(np.int8)

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(self._mask if mask is None and probability is None else mask, probability)


class TwoPlayerEnv(AECEnv):  # type: ignore[misc]
    """What `payoff_env.multi_agent_env` makes and describes."""

    metadata = {"name": "payoff_env_v0", "render_modes": MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(self, game: Game, rounds: int, render_mode: str | None) -> None:
        super().__init__()
        self.game, self.render_mode = require_type("game", game, Game), render_mode
        if render_mode is not None:
            require_choice("render_mode", render_mode, MODES)
        # The attacks come from `step`, so the series' own attacker never plays.
        self._series = Series(GameSource(game=game, needs_budget=False), 1, rounds, BestResponse(), None)
        self._kept, n = np.isfinite(game.attacker_penalty), game.n_targets
        self._his_payoffs = np.where(self._kept, [game.attacker_reward, game.attacker_penalty], 0)
        self._his_payoffs /= np.abs(self._his_payoffs).max() or 1
        self._rng: Generator | None = None
        self.possible_agents, self.agents = [DEFENDER, ATTACKER], list[str]()
        self.action_spaces = {DEFENDER: CoverageSpace(-1, 1, (n,), np.float32), ATTACKER: TargetSpace(self._kept)}
        self.observation_spaces = {
            DEFENDER: spaces.Box(-1, 1, (n * history.N_COLUMNS,), np.float32),
            ATTACKER: spaces.Box(-1, 1, (n * (history.N_COLUMNS + 2),), np.float32),
        }

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Begin an episode. There are no options."""
        if seed is not None or self._rng is None:
            self._rng, _ = np_random(seed)
        self._series.start(self._series.slots, self._rng)
        self._committed = self._series.coverage.copy()
        self.agents, self.agent_selection = [DEFENDER, ATTACKER], DEFENDER
        self.rewards, self._cumulative_rewards = dict.fromkeys(self.agents, 0.0), dict.fromkeys(self.agents, 0.0)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self._inform({})

    def observe(self, agent: str) -> Observations:
        """The history. The attacker also sees the coverage that she has committed to, and his utilities under it."""
        self._series.require_started()
        rows, coverage = self._series.history.rows[0], self._committed[0]
        if agent == DEFENDER:
            return rows.flatten()
        utilities = np.where(self._kept, (1 - coverage) * self._his_payoffs[0] + coverage * self._his_payoffs[1], -1)
        return np.column_stack([rows, coverage, utilities]).astype(np.float32).ravel()

    def step(self, action: Any) -> None:
        """Act for `agent_selection`. A bad action raises `ValueError` and changes nothing."""
        if not self.agents:
            raise ResetNeeded("no episode is running: call reset()")
        agent = self.agent_selection
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        self.rewards = self._commit(action) if agent == DEFENDER else self._attack(action)
        self._cumulative_rewards[agent] = 0.0
        self._accumulate_rewards()
        self.agent_selection = ATTACKER if agent == DEFENDER else DEFENDER
        if self.render_mode == "human" and agent == ATTACKER:
            self.render()

    def action_for(self, coverage: ArrayLike) -> Floats:
        """The defender's action that plays `coverage`. Raises `ValueError` if the guards cannot supply it."""
        return self._series.change_for(0, coverage)

    def render(self) -> Any:
        """The game, and the last round's coverage and attack, as text or as an image. "human" prints the text."""
        if self.render_mode == "human":
            return print(self._series.picture(0, "ansi"))
        return self.render_mode and self._series.picture(0, self.render_mode)

    def close(self) -> None:
        """Nothing is held open."""

    def _commit(self, action: Any) -> dict[str, float]:
        self._committed = self._series.coverage_for(action_array(action, self._kept.shape, "fiu", "numbers")[None])
        return {DEFENDER: 0.0, ATTACKER: 0.0}

    def _attack(self, action: Any) -> dict[str, float]:
        series, target = self._series, action_array(action, (), "iu", "a whole number").item()
        if not 0 <= target < self._kept.size:
            raise ValueError(f"the attacker's action must be from 0 to {self._kept.size - 1}, not {target}")
        if not self._kept[target]:
            raise ValueError(f"the attacker's action is {target_label(target, self.game.names)}, which is removed")
        assert self._rng is not None
        played = series.play(self._committed, self._rng, np.eye(1, self._kept.size, target))
        caught = series.caught.item()
        self.terminations = dict.fromkeys(self.agents, series.over.item())
        self._inform({"attacked": target, "caught": caught})
        return {
            DEFENDER: played.payoff.item() / self.game.payoff_range,
            ATTACKER: self._his_payoffs[int(caught), target].item(),
        }

    def _inform(self, outcome: dict[str, Any]) -> None:
        masks = {DEFENDER: EveryAction(), ATTACKER: self._kept.astype(np.int8)}
        self.infos = {agent: outcome | {"action_mask": mask} for agent, mask in masks.items()}
