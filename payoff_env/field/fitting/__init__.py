"""Attackers fitted to records of attacks. `likelihood` and `identification` work on plain arrays."""

from payoff_env.field.fitting.fit import Fit, fit_attacker

__all__ = ["Fit", "fit_attacker"]
