"""From records of where animals were seen to a table of grid cells that `read_game` reads."""

from payoff_env.field.sightings.boxes import Box
from payoff_env.field.sightings.cells import Assumptions, Grid, grid_sightings, site_columns
from payoff_env.field.sightings.census import Census, count_sightings

__all__ = ["Assumptions", "Box", "Census", "Grid", "count_sightings", "grid_sightings", "site_columns"]
