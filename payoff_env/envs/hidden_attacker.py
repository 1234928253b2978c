"""`RepeatedAttack-v1`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from payoff_env.envs.engine.batch import Observations
from payoff_env.envs.engine.episodes import RENDER_MODES, action_array, checked_render_mode
from payoff_env.envs.engine.repeated.history import COLUMNS
from payoff_env.envs.engine.repeated.scores import Scores
from payoff_env.envs.engine.repeated.series import Opponent, Series, exact_design
from payoff_env.envs.engine.scoring import DEFAULT_ROUNDS
from payoff_env.envs.engine.source import Family, GameSource
from payoff_env.envs.engine.vector import Flags, Info, NativeVectorEnv, one_each, requested_games
from payoff_env.play.attackers import Attacker, checked_attacker
from solvers import Budget, Game
from solvers.attackers import rule_to_design_against
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag


class _Rules:
    """What the single environment and the batch share."""

    columns = COLUMNS
    """The names of the observation's columns."""

    np_random: Any  # Gymnasium's

    def _configure(
        self,
        size: int,
        *,
        family: Family | None = None,
        norm: str | None = None,
        n_targets: int | None = None,
        game: Game | None = None,
        budget: Budget | None = None,
        attacker: Opponent | None = None,
        rounds: int | None = None,
        design: bool = True,
        design_against: Attacker | None = None,
        expected_rewards: bool = False,
        track_optimum: bool = False,
        render_mode: str | None = None,
        **unknown: object,
    ) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Returns the spaces of one episode's observations and actions."""
        if unknown:
            raise TypeError(f"{type(self).__name__} got an unexpected keyword argument {next(iter(unknown))!r}")
        self.render_mode = checked_render_mode(render_mode)
        self._source = GameSource(family, norm, n_targets, game, budget, needs_budget=False)
        rule_to_design_against(design_against)
        if design_against is not None and (not flag("design", design) or (game is not None and budget is None)):
            raise ValueError("design_against has no use where no design is made: that takes a budget, and design=True")
        self._series = Series(
            self._source,
            size,
            DEFAULT_ROUNDS if rounds is None else rounds,
            "any" if attacker is None else attacker,
            partial(exact_design, attacker=design_against) if flag("design", design) else None,
        )
        self._scores = Scores(self._series, flag("track_optimum", track_optimum))
        self._expected_rewards = flag("expected_rewards", expected_rewards)
        n = self._source.n_targets
        return spaces.Box(-1, 1, (n * len(COLUMNS),), np.float32), spaces.Box(-1, 1, (n,), np.float32)

    def _starter(self, slots: Indices, options: Any) -> Callable[[], None]:
        """What begins new episodes in `slots`. Bad `options` raise here, before anything has changed."""
        size, attackers = self._series.slots.size, None
        if isinstance(options, dict) and "attacker" in options:
            attackers = [checked_attacker(one) for one in one_each("attacker", options["attacker"], size, slots)]
            options = {name: option for name, option in options.items() if name != "attacker"}
        pairs = requested_games(self._source, options, size, slots)

        def start() -> None:
            self._series.start(slots, self.np_random, pairs, attackers)
            self._scores.start(slots)

        return start

    def _play(self, actions: Any, batch_shape: tuple[int, ...], idle: Flags | bool = False) -> Floats:
        series = self._series
        changes = action_array(actions, (*batch_shape, self._source.n_targets), "fiu", "numbers")
        played = series.play(series.coverage_for(np.atleast_2d(changes)), self.np_random, idle=idle)
        self._scores.add(played)
        return (played.expected_payoff if self._expected_rewards else played.payoff) / series.payoff_range


class HiddenAttackerEnv(_Rules, gymnasium.Env[Observations, Any]):
    """A series of attacks by an attacker who is drawn anew for each episode, and whom the defender has to work out.

    In each round she sets the coverage, he picks a target, and a patrol is drawn. Both then see the attack and the
    patrol. The game played is the exact design of the episode's game and budget, or else the game as it is.

    ## Action space

    That of `RepeatedAttack-v0`, with its `action_for`: the zero action plays the equilibrium.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 33) for one row a target. `env.unwrapped.columns` names the columns.

    He might be answering any of five *views*: the last coverage, the mean coverage, moving averages of the patrols in
    which the last weighs 0.35 and 0.1, and the mean of all patrols. A target's *lag* is how far his utility there falls
    behind the best one under a view. It is shown as −x / (x + 1/4), where x is in units of his mean reward.

    | Columns | Feature |
    |---|---|
    | 0 to 4, 5 to 9 | Each view, and the lag under it |
    | 10 to 14 | The mean lag of the targets that he attacked, as each view stood then (the same in every row) |
    | 15 to 19 | Likewise, how far each view was above the mean coverage, and that above the equilibrium's |
    | 20, 21 | The share of all attacks, and a moving average in which the last weighs 0.15 |
    | 22, 23 | Over its attacks and one of 0: the share caught, and how far the coverage was above its mean |
    | 24, 25 | The defender's reward and penalty, over her payoff range |
    | 26, 27 | The attacker's designed reward and penalty as x / (1 + \\|x\\|); 0 and −1 if it is removed |
    | 28, 29 | Whether it is removed, and the equilibrium coverage |
    | 30 to 32 | The guards a target, t / (t + 10) after t rounds, and the share of the rounds left |

    ## Rewards

    The round's payoff to the defender, over her payoff range. With `expected_rewards`, its expectation over the patrol
    and, if he is built in, over his choice: that has the same mean and far less noise.

    ## Episode end

    The episode terminates after `rounds` attacks, and is never truncated.

    ## Information

    | Key | When | Meaning |
    |---|---|---|
    | `attacked`, `caught`, `coverage` | Every step | The target, whether it was guarded, and the coverage played |
    | `value`, `expected_value` | Last step | The defender's mean payoff, and the mean of its expectations |
    | `baseline_value` | Last step | The equilibrium value of the game without design |
    | `optimal_value` | Last step, with `track_optimum` | The mean of the most that each round could give |
    | `gap` | Last step, with `track_optimum` | `optimal_value` less `expected_value`, over her payoff range |

    `optimal_value` is a ceiling only if he has no memory: other play would have taught a learner other things.
    `env.unwrapped` offers `game`, `budget`, `designed_game` and `attacker`, and a batch their plurals.

    ## Arguments

    `family`, `norm`, `n_targets`, `game`, `budget`, `render_mode`, the options of `reset` and the batch are those of
    `PayoffDesign-v1`, but a `game` needs no `budget`: give a finished design that way.

    | Argument | Default | Meaning |
    |---|---|---|
    | `attacker` | `"any"` | An attacker, a callable `(rng, game) -> attacker`, or a population |
    | `rounds` | 100 | The number of attacks |
    | `design` | `True` | `False` plays the games as they are drawn, which is much quicker |
    | `design_against` | `BestResponse()` | The attacker for whom the design is made |
    | `expected_rewards`, `track_optimum` | `False` | See above |

    Built-in attackers play in compiled kernels, and your own in Python. Each is drawn for the game before design. With
    R its largest reward, and L log-uniform:

    | Population | Attackers |
    |---|---|
    | `"logit"` | Those of `PayoffDesign-v1` |
    | `"learners"` | Two thirds `Learning`, of rationality L(4, 60) / R, and memory L(2, 40) or (a quarter) endless |
    | | One third `Bandit`, of rate L(0.03, 0.3) and exploration uniform from 0.05 to 0.3 |
    | `"any"` | 40% learners, 40% who err, and 20% `BestResponse()` |
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012 (Gymnasium's convention)

    def __init__(self, **arguments: Any) -> None:
        self.observation_space, self.action_space = self._configure(1, **arguments)

    @property
    def game(self) -> Game:
        """This episode's game, before design."""
        return self._series.setting(0).game

    @property
    def budget(self) -> Budget | None:
        """This episode's budget, if it has one."""
        return self._series.setting(0).budget

    @property
    def designed_game(self) -> Game:
        """The game that this episode plays."""
        return self._series.setting(0).designed

    @property
    def attacker(self) -> Attacker:
        """This episode's hidden attacker. A built-in one is a new copy, who has learned nothing."""
        return self._series.attacker(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin an episode. `options` may hold a `game`, a `budget` and an `attacker` for this episode only."""
        start = self._starter(self._series.slots, options)
        super().reset(seed=seed)
        start()
        return self._series.observe()[0], {}

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Play one round. A bad action raises `ValueError` and changes nothing."""
        series = self._series
        if series.over[0]:
            raise ResetNeeded("no episode is running: call reset()")
        reward = self._play(action, ()).item()
        info = {
            "attacked": series.attacked.item(),
            "caught": series.caught.item(),
            "coverage": series.coverage[0].copy(),
        }
        if over := series.over.item():
            info |= {name: figures.item() for name, figures in self._scores.figures(series.slots).items()}
        return series.observe()[0], reward, over, False, info

    def action_for(self, coverage: ArrayLike) -> Floats:
        """The action that plays `coverage` in this episode. Raises `ValueError` if the guards cannot supply it."""
        return self._series.change_for(0, coverage)

    def render(self) -> Any:
        """The design, and the last round's coverage and attack, as text or as an image."""
        return self.render_mode and self._series.picture(0, self.render_mode)


class HiddenAttackerVectorEnv(_Rules, NativeVectorEnv):
    """Many episodes of `RepeatedAttack-v1`."""

    metadata = HiddenAttackerEnv.metadata

    def __init__(
        self, num_envs: int = 1, *, autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP, **arguments: Any
    ) -> None:
        super().__init__(num_envs, autoreset_mode, arguments.pop("max_episode_steps", None))
        self._set_spaces(*self._configure(self.num_envs, **arguments))

    @property
    def games(self) -> list[Game]:
        """Each episode's game, before design."""
        return [self._series.setting(slot).game for slot in range(self.num_envs)]

    @property
    def budgets(self) -> list[Budget | None]:
        """Each episode's budget, if it has one."""
        return [self._series.setting(slot).budget for slot in range(self.num_envs)]

    @property
    def designed_games(self) -> list[Game]:
        """The game that each episode plays."""
        return [self._series.setting(slot).designed for slot in range(self.num_envs)]

    @property
    def attackers(self) -> list[Attacker]:
        """Each episode's hidden attacker."""
        return [self._series.attacker(slot) for slot in range(self.num_envs)]

    def render(self) -> tuple[Any, ...] | None:
        """Each episode's design and last round, as text or as an image."""
        mode = self.render_mode
        return None if mode is None else tuple(self._series.picture(slot, mode) for slot in range(self.num_envs))

    def _act(self, actions: Any, running: Flags) -> tuple[Floats, Flags, Info]:
        series, rewards, info = self._series, self._play(actions, (self.num_envs,), ~running), Info()
        for name in ("attacked", "caught", "coverage") if running.any() else ():
            info[name], info[f"_{name}"] = getattr(series, name).copy(), running.copy()
        if (ended := series.over & running).any():
            for name, figures in self._scores.figures(ended.nonzero()[0]).items():
                info[name], info[f"_{name}"] = np.zeros(self.num_envs), ended.copy()
                info[name][ended] = figures
        return rewards, ended, info

    def _observe(self, slots: Indices | None = None) -> Observations:
        return self._series.observe(slots)
