"""Games and budgets from tables as people save them: CSV, TSV, xlsx and JSON."""

from payoff_env.tables.sites import read_budget, read_game

__all__ = ["read_budget", "read_game"]
