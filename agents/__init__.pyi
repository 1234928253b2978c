from .benchmarking.measures import Score
from .benchmarking.plot import plot_scores
from .benchmarking.run import score
from .defending.defenders import defender
from .designers import designer
from .learning.curve import plot_training
from .planning.planners import Planner, planner
from .reproduction.reproduce import reproduce
from .suites import SUITES, load_suite
from .suites.suite import Suite, make_suite
from .training import train

__all__ = [
    "SUITES",
    "Planner",
    "Score",
    "Suite",
    "defender",
    "designer",
    "load_suite",
    "make_suite",
    "planner",
    "plot_scores",
    "plot_training",
    "reproduce",
    "score",
    "train",
]
