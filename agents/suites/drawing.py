"""A suite's games, drawn again on each load, and the same on every machine and NumPy release.

NumPy may change what a seed gives, so the numbers come from SHAKE-256 of the suite's name. No seed of a NumPy
generator gives that stream, so training cannot meet these games.
"""

import hashlib
import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from agents.suites.seasonal import SEASONAL_SUITES
from agents.suites.suite import Case
from payoff_env import AttackerPrior
from payoff_env.envs.engine import SeasonalAttacker
from payoff_env.families import PLAIN_FAMILIES, Games, draw_games, pack, unpack
from payoff_env.families.populations import draw_logits, logit_columns, logits_of
from payoff_env.play.kinds import attacker_of, kind_of
from solvers.support.validation import Floats

# Platforms differ in the last bit of a power, and rounding removes that.
DECIMALS = 6
BITS = 16  # for `mixed`, whose numbers are of every size

# Stored checksums cover these fields of a logit, which tell apart any two attackers of these kinds.
FROZEN_FIELDS = ("sharpness", "coverage_weight", "reward_weight", "penalty_weight", "expectation")
FROZEN_KINDS = ("best", "quantal", "subjective")


class _HashStream:
    """The part of NumPy's `Generator` that the families use."""

    def __init__(self, name: str) -> None:
        self._name, self._draws = name, 0

    def uniform(self, low: float, high: float, size: int | tuple[int, ...]) -> Floats:
        shape = (size,) if isinstance(size, int) else size
        self._draws += 1
        data = hashlib.shake_256(f"{self._name}/{self._draws}".encode()).digest(8 * math.prod(shape))
        return low + (high - low) * ((np.frombuffer(data, "<u8") >> 11) / 2**53).reshape(shape)

    def integers(self, low: int, high: int, size: int | tuple[int, ...]) -> Floats:
        return low + np.floor(self.uniform(0, high - low, size))

    def standard_normal(self, size: tuple[int, ...]) -> Floats:
        return np.vectorize(NormalDist().inv_cdf)(self.uniform(0, 1, size)).round(DECIMALS)


def _frozen_seasons(name: str, count: int) -> tuple[list[Case], str]:
    """`frozen_cases` for seasonal-FAMILY-TARGETS, whose attackers come from the default prior."""
    _, family, n_targets = name.split("-")
    games, prior = _rounded(draw_games(family, "l1", int(n_targets), stream(name), count)), AttackerPrior()
    members, normals = prior._draw(stream(f"{name}/attackers"), count, int(n_targets))
    traits = prior._traits(members, normals)
    cases = [Case(at, *unpack(games, at, "l1"), SeasonalAttacker.of(traits, at, prior)) for at in range(count)]
    return cases, digest([*games[:3], *map(_to_bits, traits)])


def frozen_cases(name: str, count: int) -> tuple[list[Case], str]:
    """The games of the suite with this name, FAMILY-NORM-TARGETS, and a checksum of every number in them."""
    if name in SEASONAL_SUITES:
        return _frozen_seasons(name, count)
    family, norm, _ = name.split("-")
    games = frozen_games(name, count)
    arrays = list(games[:3] if family in PLAIN_FAMILIES else games)  # the plain families have no caps
    cases = [Case(number, *unpack(games, number, norm)) for number in range(count)]
    if family == "logit":
        logits = _to_bits(draw_logits("logit", stream(f"{name}/attackers"), games))
        cases = [case._replace(attacker=attacker_of(row)) for case, row in zip(cases, logits, strict=True)]
        arrays.append(_frozen_columns(logits))
    return cases, digest(arrays)


def frozen_games(name: str, count: int) -> Games:
    """Those games as arrays, without their attackers."""
    family, norm, n_targets = name.split("-")
    games = draw_games("mixed" if family == "logit" else family, norm, int(n_targets), stream(name), count)
    return _rounded(games) if family in PLAIN_FAMILIES else Games(*map(_to_bits, games))


def digest(arrays: Iterable[Floats]) -> str:
    """A checksum of every number in `arrays`. Adding 0 turns -0.0 into 0.0."""
    return hashlib.sha256(b"".join((array + 0).astype("<f8").tobytes() for array in arrays)).hexdigest()


def digest_of_cases(cases: Iterable[Case]) -> str:
    """A checksum of games of any kind, with their budgets and attackers."""
    arrays: list[Any] = []
    for _, game, budget, attacker in cases:
        if isinstance(attacker, SeasonalAttacker):
            arrays += [
                *pack([(game, budget)]),
                *attacker._traits,
                np.frombuffer(repr(attacker.prior).encode(), np.uint8),
            ]
            continue
        logits = logits_of([attacker])
        arrays += [*pack([(game, budget)]), _frozen_columns(logits)]
        if kind_of(plain := attacker_of(logits[0])) not in FROZEN_KINDS:
            arrays.append(np.frombuffer(repr(plain).encode(), np.uint8))
    return digest(arrays)


def stream(name: str) -> Generator:
    """The random numbers that belong to `name`."""
    return cast(Generator, _HashStream(name))


def _frozen_columns(logits: Floats) -> Floats:
    return np.column_stack([getattr(logit_columns(logits), field) for field in FROZEN_FIELDS])


def _rounded(games: Games) -> Games:
    return games._replace(payoffs=games.payoffs.round(DECIMALS), limits=games.limits.round(DECIMALS))


def _to_bits(values: Floats) -> Floats:
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2**BITS), exponent - BITS)
