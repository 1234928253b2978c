"""The tolerances of the model."""

TIE = 1e-9
"""Attacker utilities tie within this share of the larger of their two sizes, R + c·|P|."""

OPTIMALITY = 1e-7
"""A design is optimal if its bound is within this share of the defender's payoff range."""

SEARCH = OPTIMALITY / 20
"""The exact searches look only for gains above this share of that range."""

IDLE = 1e-9
"""A change that buys the attacked target less coverage than this is not recommended."""

OVERSPEND = 1e-9
"""The share by which rounding may carry a design past its budget."""

ROUNDING = 1e-13
"""The share of a sum that a bound concedes to floating-point error, so that it never discards an exact tie."""
