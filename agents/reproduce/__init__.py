"""The experiments of Shi et al. 2018, behind `payoff-env reproduce`. Nothing here is public."""
