"""Pictures, one module each. This package loads matplotlib, so import it only when drawing."""

from payoff_env.plots import backend  # noqa: F401 (first, since it loads matplotlib)
from payoff_env.plots.base import BLACK, GREY, PALETTE, drawing, label, plain_log_ticks

__all__ = ["BLACK", "GREY", "PALETTE", "drawing", "label", "plain_log_ticks"]
