"""The L1 methods of Shi et al. 2018."""
