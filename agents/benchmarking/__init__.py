"""Scores designers against the certified optima of the suites."""
