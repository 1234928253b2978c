"""Design over seasons against a hidden attacker: the model, the attacker's prior, and a batch of episodes."""
