"""The experiments of Shi et al. 2018, behind `agents.reproduce`."""
