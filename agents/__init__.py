"""Designers of payoffs (heuristic, exact and learned), and the test suites that score them."""

import lazy_loader

# The public names are in __init__.pyi. Each loads on first use, so that importing the package is free.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
