"""The equilibrium in which the attacked target beats every other by a margin."""

from solvers.best_attack import best_play
from solvers.game import Payoffs
from solvers.levels import coverage_at, coverage_if_attacked, level_if_attacked
from solvers.validation import Floats, MarginNotMet


def cover_with_margin(payoffs: Payoffs, margin: float) -> Floats:
    """The best coverage that meets `margin`. This is an L∞ design in which nothing may move."""
    attacked, _ = best_play(payoffs, margin)
    if attacked < 0:
        raise MarginNotMet(f"a margin of {margin:g} cannot be met: the guards cannot put any target that far ahead")
    coverage = coverage_at(payoffs, level_if_attacked(payoffs, attacked, margin))
    coverage[attacked] = coverage_if_attacked(payoffs, attacked, margin)
    return coverage
