"""The outside option that explains how many stay home today."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from solvers import Game, equilibrium
from solvers.attackers import LogitChoice
from solvers.opposition import Opposition
from solvers.support.validation import Floats, require_type, signed_number

PRECISION = 1e-4
"""In the logarithm of the odds of staying home. The share is then right to a quarter of this."""

MOST_STEPS = 40
NOTICEABLE = 0.002
"""The miss in the share that is warned of."""

UNEVEN = 0.25
"""A difference between the attackers' own shares that is warned of, unless the objective takes their mean."""


def outside_option_for(
    game: Game,
    share: float,
    attacker: object,
    defender_payoff: float = 0,
    *,
    objective: str = "expected",
    time_limit: float = 60,
) -> tuple[float, float]:
    """The outside option under which `share` of the attackers stay home, against the best patrols without a design.

    Parameters
    ----------
    game
        The game as it is today. Any outside option that it has is passed over.
    share
        Above 0 and below 1.
    attacker
        A logit attacker such as `Quantal`, or a `Mixture` of those.
    defender_payoff
        What she gets when he stays home.
    objective, time_limit
        As in `solve`, for each of the few searches for those patrols.

    Returns
    -------
    tuple
        Her payoff and his, as `Game` takes them.

    Examples
    --------
    >>> from payoff_env import Game, Quantal, equilibrium, outside_option_for
    >>> game, rider = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), Quantal(0.76)
    >>> game = game.replace(outside_option=outside_option_for(game, 0.8, rider))
    >>> round(float(equilibrium(game, attacker=rider).attack_probabilities.sum()), 3)
    0.2
    """
    require_type("game", game, Game)
    hers, opposition = (
        signed_number("defender_payoff", defender_payoff),
        Opposition.of(attacker, objective).for_design(),
    )
    if not 0 < (share := signed_number("the share who stay home", share)) < 1:
        raise ValueError(f"the share who stay home must be above 0 and below 1, not {share:g}")
    logits = [each.rule.logit for each in opposition.types if isinstance(each.rule, LogitChoice)]
    if not logits:
        raise ValueError(
            "best-responding attackers who are alike all stay home, or none does, so a share cannot be set: "
            "choose a logit attacker, or give the outside option itself"
        )
    slope = float(opposition.weights @ [logit.sharpness * logit.reward_weight for logit in logits])
    if not slope:
        raise ValueError("this attacker gives rewards no weight, so no outside option changes the share who stay home")

    @cache
    def patrols(his: float) -> Floats:
        at_home = game.replace(outside_option=(hers, his))
        return equilibrium(at_home, attacker=opposition, time_limit=time_limit).coverage

    def odds(his: float, coverage: Floats) -> tuple[float, float]:
        chances = opposition.chances(game.replace(outside_option=(hers, his)), coverage).sum(axis=0)
        return chances[-1] + 1e-300, chances[:-1].sum() + 1e-300

    def excess(his: float, coverage: Floats) -> float:
        home, away = odds(his, coverage)
        return float(np.log(home * (1 - share)) - np.log(away * share))

    # Planning is slow, so the search starts from the answer under patrols that are held fixed.
    his = _root(lambda his: excess(his, np.zeros(game.n_targets)), 0.0, slope)
    held = patrols(his)
    his = _root(lambda his: excess(his, held), his, slope)
    his = _root(lambda his: excess(his, patrols(his)), his, slope)
    if abs((reached := odds(his, patrols(his))[0]) - share) > NOTICEABLE:
        warnings.warn(
            f"no outside option was found at which {share:.1%} stay home: at this one, {reached:.1%} do", stacklevel=2
        )
    if objective == "expected":
        return hers, his
    answers = opposition.answers(game.replace(outside_option=(hers, his)), patrols(his))
    if np.ptp(each := [answer.attack_probabilities[-1] for answer in answers]) > UNEVEN:
        warnings.warn(
            f"{share:.0%} stay home only on average: from {min(each):.0%} to {max(each):.0%} of each attacker do. The "
            f"objective {objective!r} may then serve whoever stays home least. If {share:.0%} is sure to hold for "
            "every one of them, solve for each alone",
            stacklevel=2,
        )
    return hers, his


def _root(rising: Callable[[float], float], start: float, slope: float) -> float:
    """Where a function that rises at about this slope passes 0, or else the nearest that it came."""
    from scipy.optimize import brentq

    tried: dict[float, float] = {}

    def miss(point: float) -> float:
        tried[point] = rising(point)
        return tried[point] if abs(tried[point]) > PRECISION else 0.0

    near, step = start, -miss(start) / slope
    for _ in range(MOST_STEPS):
        if miss(near) * miss(near + step) <= 0:
            with suppress(RuntimeError):  # the function may jump
                brentq(miss, near, near + step, xtol=PRECISION / slope, maxiter=MOST_STEPS)
            break
        near, step = near + step, 2 * step
    return min(tried, key=lambda point: abs(tried[point]))
