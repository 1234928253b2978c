"""The learned planner: her recurrent network, her games, and the gradient by which she learns."""
