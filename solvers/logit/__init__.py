"""Solvers for a logit attacker: a target's chance of attack is proportional to its *weight*, exp(score).

If an attack on target i gives the defender U_i, her value is at least v exactly when the *surplus*

    G(v) = Σ (U_i − v) · weight_i

is not negative. Only the guards and the budget tie its terms together, so at a price for each it splits by target.
Scores reach the thousands, so every price is held as its logarithm. Her payoffs are in units of their range.
"""
