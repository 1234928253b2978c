"""Defenders who adapt to a hidden attacker over a series of attacks."""
