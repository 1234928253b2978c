"""Designers of payoffs (heuristic, exact and learned), and the test suites that score them."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from agents.benchmarking.measures import Score
    from agents.benchmarking.run import score
    from agents.defending.defenders import defender
    from agents.designers import designer
    from agents.pictures import plot_scores, plot_training
    from agents.suites import SUITES, Suite, load_suite
    from agents.suites.suite import make_suite

__all__ = [
    "SUITES",
    "Score",
    "Suite",
    "defender",
    "designer",
    "load_suite",
    "make_suite",
    "plot_scores",
    "plot_training",
    "score",
]

_HOMES = {
    "SUITES": "suites",
    "Score": "benchmarking.measures",
    "Suite": "suites",
    "defender": "defending.defenders",
    "designer": "designers",
    "load_suite": "suites",
    "make_suite": "suites.suite",
    "plot_scores": "pictures",
    "plot_training": "pictures",
    "score": "benchmarking.run",
}


def __getattr__(name: str) -> object:
    """Load each public name on first use, so that importing the package is free."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
