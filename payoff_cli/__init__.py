"""The `payoff-env` command."""
