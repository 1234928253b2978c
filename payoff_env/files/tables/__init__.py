"""Games and budgets from tables as people save them: CSV, TSV, xlsx and JSON."""

from payoff_env.files.tables.places import Places
from payoff_env.files.tables.sites import read_budget, read_game, read_places
from payoff_env.files.tables.teams import read_teams
from payoff_env.files.tables.types import read_types

__all__ = ["Places", "read_budget", "read_game", "read_places", "read_teams", "read_types"]
