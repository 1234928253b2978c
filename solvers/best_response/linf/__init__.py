"""Design under a range for each payoff."""
