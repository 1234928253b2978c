"""`RepeatedAttack-v0`."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from payoff_env.envs.engine.episodes import RENDER_MODES, action_array, checked_render_mode
from payoff_env.envs.engine.scoring import PlayStage, exact_solution
from payoff_env.envs.engine.source import Family, GameSource
from payoff_env.play import BestResponse
from payoff_env.play.attackers import Attacker, checked_attack, separate
from payoff_env.play.patrols import Comb, draw_offsets
from solvers import Budget, Game, equilibrium
from solvers.game import checked_coverage, payoffs_of
from solvers.support.validation import Floats
from solvers.ties import respond

Observation = NDArray[np.float32]

N_FEATURES = 13
RECENCY = 0.1


class RepeatedAttackEnv(gymnasium.Env[Observation, Any]):
    """The design is fixed, and the defender sets the coverage anew in each round of a series of attacks.

    The game played is the exact design of the episode's game and budget, or the game as it is if there is no
    budget. In each round the attacker picks a target, a patrol is drawn from the coverage, and he then sees it.

    ## Action space

    `Box(-1, 1, (n,))`: what to add to each target's equilibrium coverage. The zero action plays the equilibrium,
    and entries past ±1 act as ±1. Each sum is clipped to [0, 1] and removed targets get 0. A coverage that would
    need more guards than there are is scaled down.

    `env.unwrapped.action_for(coverage)` gives the float64 action that plays any feasible coverage.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 13) for one row a target.

    | Column | Feature |
    |---|---|
    | 0, 1 | The defender's reward and penalty, over her payoff range |
    | 2, 3 | The attacker's designed reward and penalty, over the largest in size; 0 and −1 if it is removed |
    | 4 | Whether it is removed |
    | 5 | The equilibrium coverage |
    | 6 | The last round's coverage |
    | 7, 8 | Whether it was guarded, and attacked, in the last round |
    | 9, 10 | Recent patrols and attacks: moving averages in which the last round weighs 0.1 |
    | 11 | The share of all patrols so far that guarded it |
    | 12 | The share of the rounds left (the same in every row) |

    ## Rewards

    The round's payoff to the defender, over her payoff range.

    ## Episode end

    The episode terminates after `rounds` attacks, and is never truncated.

    ## Information

    | Key | When | Meaning |
    |---|---|---|
    | `attacked`, `caught` | Every step | The target's index, and whether it was guarded |
    | `coverage` | Every step | The coverage that the action gave |
    | `value` | Last step | The defender's mean payoff in this episode |
    | `baseline_value` | Last step | The equilibrium value of the game without design |
    | `optimal_value` | Last step, with `track_optimum` | The equilibrium value of the game played |
    | `gap` | Last step, with `track_optimum` | How far the coverages played fall short of that: see below |

    `gap` is a mean over the rounds and a share of the payoff range. It values each coverage against a best
    response with ties to the defender, whoever attacked. `env.unwrapped` offers `game`, `budget`, `designed_game`
    and `attacker`.

    ## Arguments

    `family`, `norm`, `n_targets`, `game`, `budget`, `render_mode` and the options of `reset` are those of
    `PayoffDesign-v0`, but a `game` needs no `budget`. `gym.make_vec` batches it with Gymnasium's own loop, which takes
    `wrappers`, and the autoreset mode as `vector_kwargs={"autoreset_mode": "SameStep"}`.

    | Argument | Default | Meaning |
    |---|---|---|
    | `attacker` | `BestResponse()` | Each environment plays its own copy, so several can be given one attacker |
    | `rounds` | 100 | The number of attacks |
    | `track_optimum` | `False` | Add `optimal_value` and `gap` to the last `info` |
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012 (Gymnasium's convention)

    def __init__(
        self,
        *,
        family: Family | None = None,
        norm: str | None = None,
        n_targets: int | None = None,
        game: Game | None = None,
        budget: Budget | None = None,
        attacker: Attacker | None = None,
        rounds: int | None = None,
        track_optimum: bool = False,
        render_mode: str | None = None,
        autoreset_mode: None = None,
    ) -> None:
        if autoreset_mode is not None:
            raise ValueError("give autoreset_mode in make_vec's vector_kwargs={...}, or use RepeatedAttack-v1")
        self.render_mode = checked_render_mode(render_mode)
        self._source = GameSource(family, norm, n_targets, game, budget, needs_budget=False)
        self._stage = PlayStage(attacker, rounds, track_optimum)
        self.attacker = BestResponse() if attacker is None else separate(attacker)
        self.action_space = spaces.Box(-1, 1, (self._source.n_targets,), np.float32)
        self.observation_space = spaces.Box(-1, 1, (self._source.n_targets * N_FEATURES,), np.float32)
        self._campaign: Campaign | None = None

    @property
    def game(self) -> Game:
        """This episode's game, before design."""
        return self._shown().game

    @property
    def budget(self) -> Budget | None:
        """This episode's budget, if it has one."""
        return self._shown().budget

    @property
    def designed_game(self) -> Game:
        """The game that this episode plays."""
        return self._shown().designed

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. `options` may hold a `game` and a `budget` for this episode only."""
        asked = self._source.requested(options)
        super().reset(seed=seed)
        campaign = Campaign(*(asked or self._source.draw(self.np_random)), self._stage.rounds)
        self.attacker.reset(campaign.designed, np.random.default_rng(self.np_random.integers(2**63)))
        self._campaign = campaign
        return campaign.observe(), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Play one round. A bad action raises `ValueError` and changes nothing."""
        campaign = self._campaign
        if campaign is None or campaign.over:
            raise ResetNeeded("no episode is running: call reset()")
        change = action_array(action, (self._source.n_targets,), "fiu", "numbers")
        coverage = campaign.coverage_for(change)
        attacked, caught, payoff = campaign.play(coverage, self.attacker, self.np_random)
        if self._stage.track_optimum:
            campaign.record_promise()
        info = {"attacked": attacked, "caught": caught, "coverage": coverage.copy()}
        if campaign.over:
            info |= campaign.values() | (campaign.shortfall() if self._stage.track_optimum else {})
        return campaign.observe(), payoff / campaign.game.payoff_range, campaign.over, False, info

    def action_for(self, coverage: ArrayLike) -> Floats:
        """The action that plays `coverage` in this episode. Raises `ValueError` if the guards cannot supply it."""
        campaign = self._shown()
        return checked_coverage(coverage, campaign.designed) - campaign.equilibrium.coverage

    def render(self) -> Any:
        """The design, and the last round's coverage and attack, as text or as an image."""
        from payoff_env.envs.engine.rendering import render, unspent_share

        if self.render_mode is None:
            return None
        now = self._shown()
        left = unspent_share(now.budget, now.game, now.designed)
        return render(self.render_mode, now.game, now.designed, now.coverage, now.attacked, left)

    def _shown(self) -> "Campaign":
        """This episode or, for a fixed game, the first one to come."""
        if self._campaign is None and self._source.fixed is None:
            raise ResetNeeded("call reset() first")
        return self._campaign or Campaign(*self._source.draw(self.np_random), self._stage.rounds)


class Campaign:
    """A series of `rounds` attacks on the exact design of `game`, or on `game` itself if there is no budget."""

    def __init__(self, game: Game, budget: Budget | None, rounds: int) -> None:
        self.game, self.budget, self.rounds = game, budget, rounds
        self.designed = game if budget is None else exact_solution(game, budget).game
        self.equilibrium = equilibrium(self.designed)
        self.coverage = self.equilibrium.coverage
        self.attacked: int | None = None
        self._payoffs, self._removed = payoffs_of(self.designed), np.isinf(self.designed.attacker_penalty)
        self._fixed_features = self._describe()
        # Two rows each: where the guards stood, and where the attack fell.
        self._last, self._recent = np.zeros((2, 2, game.n_targets))
        self._times_guarded = np.zeros(game.n_targets)
        self._played, self._earned, self._promised = 0, 0.0, 0.0

    @property
    def over(self) -> bool:
        """Whether every round has been played."""
        return self._played == self.rounds

    def coverage_for(self, change: NDArray[Any]) -> Floats:
        """The equilibrium coverage plus `change`, made feasible."""
        coverage = (self.equilibrium.coverage + change).clip(0, 1).astype(np.float64)
        coverage[self._removed] = 0
        guards = max(self.game.resources, self.equilibrium.coverage.sum())  # which rounding may have put higher
        return coverage * (guards / coverage.sum()) if coverage.sum() > guards else coverage

    def play(self, coverage: Floats, attacker: Attacker, rng: Generator) -> tuple[int, bool, float]:
        """One round: the target attacked, whether it was guarded, and the defender's payoff."""
        attacked = checked_attack(attacker, self.designed, coverage.copy())
        patrol = Comb(coverage).patrols(draw_offsets(1, rng))[0]
        attacker.observe(patrol.copy())
        caught = bool(patrol[attacked])
        payoff = float((self.game.defender_reward if caught else self.game.defender_penalty)[attacked])

        self.coverage, self.attacked = coverage, attacked
        self._last[0], self._last[1] = patrol, np.arange(patrol.size) == attacked
        self._recent += RECENCY * (self._last - self._recent)
        self._times_guarded += patrol
        self._played += 1
        self._earned += payoff
        return attacked, caught, payoff

    def record_promise(self) -> None:
        """Add what the last round's coverage promises. `shortfall` needs this after every round."""
        self._promised += respond(self._payoffs, self.coverage)[2]

    def observe(self) -> Observation:
        """One row of features a target, flattened."""
        features = np.empty((N_FEATURES, self.game.n_targets), np.float32)
        features[:6], features[6] = self._fixed_features, self.coverage
        features[7:9], features[9:11] = self._last, self._recent
        features[11] = self._times_guarded / max(1, self._played)
        features[12] = 1 - self._played / self.rounds
        return features.T.flatten()

    def values(self) -> dict[str, float]:
        """The mean payoff so far, and what the game promises without design."""
        return {"value": self._earned / self._played, "baseline_value": equilibrium(self.game).defender_value}

    def shortfall(self) -> dict[str, float]:
        """What the equilibrium promises, and how much less the coverages played do."""
        optimum = self.equilibrium.defender_value
        return {"optimal_value": optimum, "gap": (optimum - self._promised / self._played) / self.game.payoff_range}

    def _describe(self) -> Floats:
        hers = np.array([self.game.defender_reward, self.game.defender_penalty]) / self.game.payoff_range
        his = np.where(self._removed, 0, [self.designed.attacker_reward, self.designed.attacker_penalty])
        his /= np.abs(his).max() or 1
        his[1, self._removed] = -1
        return np.vstack([hers, his, self._removed, self.equilibrium.coverage])
