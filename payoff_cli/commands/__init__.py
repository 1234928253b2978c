"""One module a command. NAME.py defines the function NAME, and imports whatever is heavy inside it."""
