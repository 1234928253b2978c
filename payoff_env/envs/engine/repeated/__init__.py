"""What `RepeatedAttack-v1` and the two-player game run on: hidden attackers, the history, and the rounds."""
