"""Design under a sum of money."""
