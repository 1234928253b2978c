"""Solvers for a best-responding attacker, who breaks ties in the defender's favour."""
