"""`PayoffDesign-v0`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from payoff_env.envs.decoding import encode, play_designs
from payoff_env.envs.rules import DesignRules, action_array
from payoff_env.envs.single import DesignEnv
from payoff_env.envs.vector import DesignVectorEnv
from solvers.game import Game
from solvers.validation import Floats, require_type


class _WholeDesigns(DesignRules):
    def _action_size(self) -> int:
        return self._source.n_targets * (1 if self._source.norm == "l0" else 2)

    def _action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self._action_size(),), np.float32)

    def _play(self, actions: Any, batch_shape: tuple[int, ...]) -> Floats:
        array = action_array(actions, (*batch_shape, self._action_size()), "fiu", "numbers")
        clipped = np.array(array, np.float64, order="C", ndmin=2).clip(-1, 1)
        return self._batch.play(play_designs, clipped)


class PayoffDesignEnv(_WholeDesigns, DesignEnv):
    """The defender changes the attacker's payoffs in one step, within a budget. Then the game is played.

    ## Action space

    `Box(-1, 1)`. Every action gives a design within budget, and the zero action changes nothing. Entries past ±1
    act as ±1. Negative entries deter the attacker from a target and positive ones lure him to it.

    | Norm | Shape | An entry |
    |---|---|---|
    | `l1` | (2n,): rewards, then penalties | The signed share of the money to spend on that payoff |
    | `linf` | (2n,): rewards, then penalties | The signed share of that payoff's range |
    | `l0` | (n,) | Below −0.5 removes the target; above 0.5 sets its penalty to 0 |

    What a lock, `deter_only`, a removed target or a payoff's sign forbids is dropped. Under `l1`, the remaining
    shares are scaled down if they sum to more than 1, and changes are rounded down to whole steps. Under `l0`, the
    largest entries go first until the count is spent, and one target always stays.

    `env.unwrapped.action_for(designed_game)` gives the float64 action that plays a design exactly.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 19) for one row a target. No feature depends on the payoffs'
    unit, and each is squashed by x / (1 + |x|). Outlooks are first-order estimates from the present equilibrium,
    and never the optimum. A negative coverage says how far a target is from being attacked.

    | Column | Feature |
    |---|---|
    | 0, 1 | The defender's reward and penalty |
    | 2, 3 | The attacker's reward and penalty, as designed so far |
    | 4, 5 | How far the remaining budget can move each of those two |
    | 6 | The equilibrium coverage |
    | 7 | The defender's utility if it is attacked, less the present value |
    | 8 | Whether it is the attacked target |
    | 9, 10 | The coverage freed by one move that lowers its reward, or its penalty; 0 for the best such move |
    | 11, 12 | Outlook if it is made as attractive as can be: its coverage, and the value less the best outlook |
    | 13, 14 | Outlook if the remaining budget only deters from others: its coverage, and the value less the best |
    | 15 | How much better a lure its penalty is than its reward |
    | 16 | How much more coverage it gains from luring than from deterrence elsewhere |
    | 17 | The best outlook less the present value (the same in every row) |
    | 18 | The share of the budget left (the same in every row) |

    ## Rewards

    (value reached − value without design) / the defender's payoff range, which is her largest reward less her
    worst penalty, or 1 if that is 0. Values are those of the exact equilibrium. With `attacker` or `rounds`, both
    are means over sampled attacks on the equilibrium coverage, drawn from one seed.

    ## Episode end

    The episode terminates after its one step, and is never truncated.

    ## Information

    | Key | In the last `info` |
    |---|---|
    | `value`, `baseline_value` | The value with the design, and without |
    | `optimal_value` | With `track_optimum`: the exact solver's value |
    | `gap` | With `track_optimum`: (`optimal_value` − the design's equilibrium value) / the payoff range |

    `env.unwrapped` offers `game`, `budget` and `designed_game`; a batched environment offers the lists `games`,
    `budgets` and `designed_games`.

    ## Arguments

    | Argument | Default | Meaning |
    |---|---|---|
    | `family` | `"paper"` | `paper`, `zero_sum`, `spread`, `fines`, or a callable `(rng, n) -> (game, budget)` |
    | `norm` | `"l1"` | `l1`, `linf` or `l0` |
    | `n_targets` | 10 | The size of every game |
    | `game`, `budget` | | Your own game, in place of a family |
    | `attacker`, `rounds` | | Sampled play. One alone implies `BestResponse()`, or 100 rounds |
    | `track_optimum` | `False` | Solve each episode's game exactly when it ends |
    | `render_mode` | | `"ansi"` or `"rgb_array"` |
    | `autoreset_mode` | `"NextStep"` | `gym.make_vec` only: that or `"SameStep"` |

    `reset(options={"game": game, "budget": budget})` sets the game of one episode, which must have the
    environment's size and norm. A batched environment also takes lists, with one entry an episode.
    """

    def __init__(self, **arguments: Any) -> None:
        super().__init__(0, arguments)

    def action_for(self, designed_game: Game) -> Floats:
        """The action that turns this episode's game into `designed_game`. Raises `ValueError` if there is none."""
        return encode(self.game, self.budget, require_type("designed_game", designed_game, Game))


class PayoffDesignVectorEnv(_WholeDesigns, DesignVectorEnv):
    """`PayoffDesign-v0`, batched."""

    def __init__(
        self, num_envs: int = 1, autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP, **arguments: Any
    ) -> None:
        super().__init__(num_envs, autoreset_mode, 0, arguments)
