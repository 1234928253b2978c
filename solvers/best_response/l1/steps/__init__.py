"""The exact search in whole steps, and the MILPs on a grid that the paper's methods share with it."""
