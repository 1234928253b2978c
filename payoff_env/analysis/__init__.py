"""What a design is worth. Each result here prints itself, and draws itself with `payoff_env.plots`."""
