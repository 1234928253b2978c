"""Loads matplotlib, whose import fails if `MPLBACKEND` names a backend that is not installed.

A program started from Jupyter inherits such a name. Our pictures need no backend, and a valid one is kept for the user.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and os.environ.get("MPLBACKEND"):
    _inherited = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _inherited
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _inherited
