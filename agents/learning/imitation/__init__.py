"""The policy behind `learned`: a network that learns the exact solver's designs, and plays its surest moves first."""
