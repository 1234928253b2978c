"""What the timings of solvers share."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from payoff_env import Budget, Game, draw_game

Row = tuple[str, str, str]
"""What was timed, beside what, and the result."""

Games = list[tuple[Game, Budget]]

SEED = 2026


def draw(families: tuple[str, ...], norm: str, n_targets: int, each: int) -> Games:
    rng = np.random.default_rng(SEED)
    return [draw_game(family, norm, n_targets, rng) for family in families for _ in range(each)]


def timed(method: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = method(*arguments)
    return time.perf_counter() - start, result


def in_turn(*sides: tuple[Callable[..., Any], Sequence[tuple[Any, ...]]]) -> list[tuple[Any, ...]]:
    """Each side's times, then its results. The sides take turns game by game, as a machine's speed drifts."""
    rounds = [[timed(method, *games[index]) for method, games in sides] for index in range(len(sides[0][1]))]
    return [column for side in zip(*rounds, strict=True) for column in zip(*side, strict=True)]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def peak_bytes(method: Callable[..., Any], *arguments: Any) -> int:
    tracemalloc.start()
    method(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
