"""Solvers for the attacker who never errs, and who breaks ties in the defender's favour."""
