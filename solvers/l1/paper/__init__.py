"""The L1 methods of Shi et al. 2018, and the MILPs that `exact` shares with them."""
