"""The plumbing that solvers share. It knows nothing of games."""
