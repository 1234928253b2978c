"""The episode loop of a single design environment."""

from typing import Any, cast

import gymnasium
from gymnasium.error import ResetNeeded

from payoff_env.envs.batch import Observations, Pair
from payoff_env.envs.rules import RENDER_MODES, DesignRules
from solvers.budgets import Budget
from solvers.game import Game


class DesignEnv(DesignRules, gymnasium.Env[Observations, Any]):
    """Design, then play."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012 (Gymnasium's convention)

    def __init__(self, slices: int, arguments: dict[str, Any]) -> None:
        self._configure(1, slices, **arguments)
        self.observation_space, self.action_space = self._observation_space(), self._action_space()
        self._running = False

    @property
    def game(self) -> Game:
        """This episode's game, before design."""
        return self._pair()[0]

    @property
    def budget(self) -> Budget:
        """This episode's budget."""
        return self._pair()[1]

    @property
    def designed_game(self) -> Game:
        """This episode's game, as designed so far."""
        return self._batch.designed_game(0) if self._started else self.game

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin an episode. `options` may hold a `game` and a `budget` for this episode only."""
        asked = cast(Pair | None, self._source.requested(options))
        super().reset(seed=seed)
        self._batch.start(self._batch.slots, self.np_random, asked and [asked])
        self._started = self._running = True
        return self._batch.observe()[0], self._info()

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Act. A bad action raises `ValueError` and changes nothing."""
        if not self._running:
            raise ResetNeeded("no episode is running: call reset()")
        batch = self._batch
        rewards = self._play(action, ())
        info = self._info()
        if not batch.episodes["turns_left"][0]:
            self._running = False
            for name, figures in self._stage.finish(batch, batch.slots, rewards, self.np_random).items():
                info[name] = figures.item()
        return batch.observe()[0], rewards.item(), not self._running, False, info

    def render(self) -> Any:
        """The design so far, as text or as an image."""
        return self._picture(0) if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        masks = self._masks()
        return {} if masks is None else {"action_mask": masks[0]}

    def _pair(self) -> Pair:
        if not self._started and self._source.fixed:
            return cast(Pair, self._source.fixed)
        return self._started_batch().pair(0)
