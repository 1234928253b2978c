"""Equilibria of games whose payoffs are fixed."""
