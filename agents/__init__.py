"""Designers of payoffs: heuristic, exact and learned."""
