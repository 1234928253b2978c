"""What every id shares, single or batched, and the loop of a single environment."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from payoff_env.envs.engine.source import Family, GameSource
from solvers.budgets import Budget
from solvers.game import Game
from solvers.strategy import Flags, checked_rounds
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice, require_unmasked

Info = dict[str, Any]
Observations = NDArray[np.float32]
Space = spaces.Space[Any]

RENDER_MODES = ["ansi", "rgb_array"]
DEFAULT_ROUNDS = 100


class Rules(ABC):
    """The arguments and the options of `reset` that all ids take. A subclass says what an episode is."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012 (Gymnasium's convention)
    np_random: Any  # Gymnasium's

    _episodes: Any
    """A `Batch`, a `Series` or `Seasons`. A single environment holds one of size 1, so that it runs the same code."""
    _usual_family: str | None = None
    _needs_budget = _takes_steps = True
    _checked_attackers: Callable[[Sequence[Any]], Any] | None = None
    """If `reset` takes an attacker: what checks those of some episodes, and readies them for `_episodes.start`."""

    def _configure(
        self,
        size: int,
        *,
        family: Family | None = None,
        norm: str | None = None,
        n_targets: int | None = None,
        game: Game | None = None,
        budget: Budget | None = None,
        render_mode: str | None = None,
        **others: Any,
    ) -> tuple[Space, Space]:
        """Returns the spaces of one episode's observations and actions."""
        self.render_mode = checked_render_mode(render_mode)
        if family is None and game is None and budget is None:
            family = self._usual_family
        self._source = GameSource(
            family, norm, n_targets, game, budget, needs_budget=self._needs_budget, takes_steps=self._takes_steps
        )
        n_columns = self._set_up(size, others)
        if others:
            raise TypeError(f"{type(self).__name__} got an unexpected keyword argument {next(iter(others))!r}")
        return spaces.Box(-1, 1, (self._source.n_targets * n_columns,), np.float32), self._action_space()

    def _starter(self, slots: Indices, options: Any) -> Callable[[], None]:
        """What begins new episodes in `slots`. Bad `options` raise here, before anything has changed."""
        pairs = attackers = None
        if options is not None:
            if not isinstance(options, Mapping):
                raise ValueError(f"options must be a dict, not {type(options).__name__}")
            each = {name: _one_each(name, option, self._episodes.slots.size, slots) for name, option in options.items()}
            if "attacker" in each and self._checked_attackers:
                attackers = self._checked_attackers(each.pop("attacker"))
            asked = (dict(zip(each, values, strict=True)) for values in zip(*each.values(), strict=True))
            pairs = list(map(self._source.requested, asked)) or None
        return lambda: self._start(slots, pairs, attackers)

    def _start(self, slots: Indices, pairs: Any, attackers: Any) -> None:
        self._episodes.start(slots, self.np_random, pairs, attackers)

    def _observe(self, slots: Indices | None = None) -> Observations:
        """One new row for each of `slots`, or for every episode."""
        return self._episodes.observe(slots)

    def _masks(self, slots: Indices | None = None) -> NDArray[Any] | None:
        """The open actions of every episode, if some can be closed."""
        return None

    def _last_round(self) -> dict[str, NDArray[Any]]:
        """What the `info` of every step holds, in new arrays with an entry for every episode."""
        return {}

    @abstractmethod
    def _set_up(self, size: int, arguments: dict[str, Any]) -> int:
        """Make `_episodes`, and take the `arguments` that it knows out. Returns the observation's number of columns."""

    @abstractmethod
    def _action_space(self) -> Space: ...

    @abstractmethod
    def _play(self, actions: Any, batch_shape: tuple[int, ...], idle: Flags | bool) -> Floats:
        """Check and take `actions`, and return their rewards. The episodes that are `idle` await a reset."""

    @abstractmethod
    def _finish(self, slots: Indices, rewards: Floats) -> dict[str, Floats]:
        """The figures of the episodes in `slots`, which have just ended. It may correct their last `rewards`."""


class SingleEnv(Rules, gymnasium.Env[Observations, Any]):
    """One episode at a time."""

    def __init__(self, **arguments: Any) -> None:
        self.observation_space, self.action_space = self._configure(1, **arguments)
        self._running = False

    @property
    def game(self) -> Game:
        """This episode's game, before design."""
        return self._episodes.pair(0)[0]

    @property
    def budget(self) -> Any:
        """This episode's budget, if it has one."""
        return self._episodes.pair(0)[1]

    @property
    def designed_game(self) -> Game:
        """This episode's game, as designed so far."""
        return self._episodes.designed_game(0)

    @property
    def attacker(self) -> Any:
        """This episode's attacker. A built-in one is a new copy, who has learned nothing."""
        return self._episodes.attacker(0)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observations, Info]:
        """Begin an episode. `options` may hold a `game`, a `budget` and, where the id takes it, its own `attacker`."""
        start = self._starter(self._episodes.slots, options)
        super().reset(seed=seed)
        start()
        self._running = True
        return self._observe()[0], self._info()

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, Info]:
        """Act. A bad action raises `ValueError` and changes nothing."""
        if not self._running:
            raise ResetNeeded("no episode is running: call reset()")
        rewards, info = self._play(action, (), False), self._info()
        for name, values in self._last_round().items():
            info[name] = values[0] if values.ndim > 1 else values.item()
        reward = rewards.item() if self._episodes.turns_left[0] else self._end(rewards, info)
        return self._observe()[0], reward, not self._running, False, info

    def render(self) -> Any:
        """The design, the coverage and any attack, as text or as an image."""
        return self.render_mode and self._episodes.picture(0, self.render_mode)

    def _end(self, rewards: Floats, info: Info) -> float:
        """Add the episode's figures to `info`, and return its last reward."""
        self._running = False
        for name, figures in self._finish(self._episodes.slots, rewards).items():
            info[name] = figures.item()
        return rewards.item()

    def _info(self) -> Info:
        masks = self._masks()
        return {} if masks is None else {"action_mask": masks[0]}


def checked_render_mode(render_mode: str | None) -> str | None:
    """`render_mode`, which must be None or one of `RENDER_MODES`."""
    return None if render_mode is None else require_choice("render_mode", render_mode, RENDER_MODES)


def checked_rounds_or_default(rounds: int | None) -> int:
    """The argument `rounds`."""
    return checked_rounds(DEFAULT_ROUNDS if rounds is None else rounds)


def action_array(actions: Any, shape: tuple[int, ...], kinds: str, what: str) -> NDArray[Any]:
    """`actions` as an array of this shape, whose dtype is of one of NumPy's `kinds`."""
    try:
        array = np.asarray(actions)
    except ValueError:
        raise ValueError(f"the action must have the shape {shape}, but its rows differ in length") from None
    if array is not actions:
        require_unmasked("action", actions)
    if array.shape != shape:
        raise ValueError(f"the action must have the shape {shape}, not {array.shape}")
    if array.dtype.kind not in kinds:
        raise ValueError(f"the action must hold {what}, not {array.dtype} values")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"the action holds NaN at {np.argwhere(np.isnan(array))[0].tolist()}")
    return array


def _one_each(name: str, option: Any, count: int, slots: Indices) -> Sequence[Any]:
    """An option of `reset` for each of `slots`, from one value or a list with one for each of `count` episodes."""
    if not isinstance(option, list | tuple):
        return [option] * slots.size
    if len(option) != count:
        raise ValueError(f"the option {name!r} lists {len(option)} values for {count} environments")
    return [option[slot] for slot in slots]
