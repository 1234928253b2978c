"""What the guards can supply, and the day that collects the most at given prices of the targets."""
