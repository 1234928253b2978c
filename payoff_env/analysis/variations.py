"""A design's problem, stated again as it might just as well have been: on other cells, or from other data."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from payoff_env.field.sightings import Box, Grid
from payoff_env.field.sightings.areas import SLIVER
from payoff_env.field.sightings.survey import Lattice, Survey
from payoff_env.files.designs import Design
from payoff_env.play.mixtures import AttackerType, Mixture
from payoff_env.text import rounded
from solvers import Budget, Game, L0Budget, L1Budget, Post
from solvers.budgets import restricted
from solvers.game import PAYOFF_FIELDS
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

STAKES = ("attacker_reward", "defender_penalty")
"""The payoffs that follow the sightings."""

DOUBT = 0.25
"""Without sightings, the standard deviation of the logarithm of each site's stakes."""

_log = logging.getLogger(__name__)


class Variation(NamedTuple):
    """A problem to solve."""

    game: Game
    budget: Budget
    attacker: object
    overlap: Any
    """The share of each of the design's own sites (rows) that lies in each of this game's (columns)."""


Planned = tuple[str, Callable[[], Variation]]
"""What is varied, and how to state that problem. The call raises `ValueError` if a rule cannot be carried over."""


def on_other_cells(
    design: Design, cells: Grid, sizes: Sequence[float], resamples: int, rng: np.random.Generator
) -> list[Planned]:
    """Other cell sizes, the grid shifted by half a cell, and the sightings resampled."""
    lattice, survey = cells.census.lattice, cells.census.survey
    assert survey is not None
    _require_same_cells(design.game, cells)
    shapes = dict.fromkeys(tuple(max(1, round(count / size)) for count in lattice.shape) for size in sizes)
    others = [Lattice(lattice.box, (rows, cols)) for rows, cols in shapes if (rows, cols) != lattice.shape]
    ways = [(f"Cells of {rounded(np.sqrt(other.cell_km.prod()), 2)} km", other, survey) for other in others]
    ways += [("A shifted grid", _shifted(lattice, *halves), survey) for halves in ((0, 1), (1, 0), (1, 1))]
    ways += [(f"Resampled {survey.unit}s", lattice, survey.resampled(rng)) for _ in range(resamples)]
    return [(name, partial(_regridded, design, cells, other, seen)) for name, other, seen in ways]


def with_other_stakes(design: Design, resamples: int, rng: np.random.Generator) -> list[Planned]:
    """Each site's reward and loss, both multiplied by a random factor."""
    sites, same = np.arange(design.game.n_targets), sparse.eye_array(design.game.n_targets, format="csr")

    def vary(factors: Floats) -> Variation:
        game, attacker = _carried(design, sites, lambda stakes: stakes * factors)
        return Variation(game, design.budget, attacker, same)

    name = f"Rewards and losses off by about {DOUBT:.0%}"
    return [(name, partial(vary, rng.lognormal(-(DOUBT**2) / 2, DOUBT, sites.size))) for _ in range(resamples)]


def _require_same_cells(game: Game, cells: Grid) -> None:
    columns, advice = cells.columns(), "Give the same sightings and options as you gave to `grid`"
    centres = np.column_stack([columns["longitude"], columns["latitude"]])
    if game.n_targets != len(centres):
        raise ValueError(f"the design has {game.n_targets:,} sites, but this grid has {len(centres):,} cells. {advice}")
    if game.coordinates is None or not np.allclose(game.coordinates, centres, 0, 1e-4):
        raise ValueError(f"the design's sites do not lie where these cells do, in the same order. {advice}")
    expected = columns["attacker_reward"] / columns["attacker_reward"].max() * game.attacker_reward.max()
    if (misses := np.abs(game.attacker_reward - expected)).max() > 1e-3 * expected.max():
        worst = misses.argmax()
        raise ValueError(
            f"the design's rewards do not follow these sightings: {columns['target'][worst]} has "
            f"{rounded(game.attacker_reward[worst])}, where they give {rounded(expected[worst])}. {advice}"
        )
    for field in (each for each in PAYOFF_FIELDS if not np.allclose(columns[each], getattr(game, each), 1e-3, 1e-3)):
        _log.warning("The design's %s is not that of these cells. The design's is used.", field)


def _shifted(lattice: Lattice, down: int, across: int) -> Lattice:
    """Cells of the same size, moved by half a side. One more row or column keeps the whole box covered."""
    (rows, cols), (south, north, west, east) = lattice.shape, lattice.box
    rise, step = down * (north - south) / rows / 2, across * (east - west) / cols / 2
    return Lattice(Box(south - rise, north + rise, west - step, east + step), (rows + down, cols + across))


def _regridded(design: Design, cells: Grid, lattice: Lattice, survey: Survey) -> Variation:
    """Each new cell takes its fine, costs, caps and zone from the old cell that makes most of it."""
    census, budget = cells.census, design.budget
    overlap = _overlap(census.lattice, lattice)[census.cells]
    kept = np.flatnonzero(overlap.sum(axis=0))
    overlap = overlap[:, kept]
    source = np.ravel(overlap.argmax(axis=0))
    old, new = census.density[census.cells], survey.density(lattice)[kept]
    old, new = old / old.max(), new / new.max()

    def restaked(stakes: Floats) -> Floats:
        """In the old cell's own proportion to the sightings, or in the whole area's where it had none."""
        usual = stakes[source] + new * stakes[old > 0].sum() / old.sum()
        return np.divide(stakes[source] * new, old[source], out=usual, where=old[source] > 0)

    if lattice == census.lattice:
        game, attacker = _carried(design, source, restaked)
        return Variation(game, budget, attacker, overlap)
    for team in design.game.teams or ():
        if not (isinstance(team, Post) and isinstance(team.travel, str)):
            raise ValueError("the teams' schedules or travel times belong to the design's own cells")
    names = np.array(lattice.names)[kept].tolist()
    game, attacker = _carried(design, source, restaked, names=names, coordinates=lattice.centres[kept])
    budget = restricted(budget, design.game, source)
    if isinstance(budget, L1Budget):  # the same money must change the same area
        area = overlap.sum(axis=0)
        budget = budget._with(reward_cost=budget.reward_cost * area, penalty_cost=budget.penalty_cost * area)
    elif isinstance(budget, L0Budget) and budget.count:
        budget = budget.resized(max(1, round(budget.count * (census.lattice.cell_km / lattice.cell_km).prod())))
    return Variation(game, budget, attacker, overlap)


def _overlap(old: Lattice, new: Lattice) -> Any:
    """The share of each old cell that lies in each new one."""

    def edges(lattice: Lattice) -> tuple[Floats, Floats]:
        (rows, cols), box = lattice.shape, lattice.box
        return np.linspace(-box.north, -box.south, rows + 1), np.linspace(box.west, box.east, cols + 1)

    along = []
    for olds, news in zip(edges(old), edges(new), strict=True):
        shares = np.diff(np.clip(news, olds[:-1, None], olds[1:, None])) / np.diff(olds)[:, None]
        along.append(sparse.csr_array(shares * (shares > SLIVER)))
    return sparse.kron(*along, format="csr")


def _carried(design: Design, source: Indices, restaked: Callable[[Floats], Floats], **places: Any) -> tuple[Game, Any]:
    """The game and the attacker on new sites, each of which is like its `source` but for the stakes."""

    def payoffs(owner: Game | AttackerType) -> dict[str, Any]:
        given = {field: values for field in PAYOFF_FIELDS if (values := getattr(owner, field)) is not None}
        return {field: restaked(values) if field in STAKES else values[source] for field, values in given.items()}

    def moved(attacker: Any) -> Any:
        if isinstance(attacker, Mixture):
            return Mixture(map(moved, attacker.attackers), attacker.weights)
        if isinstance(attacker, AttackerType):
            return AttackerType(attacker.attacker, name=attacker.name, **payoffs(attacker))
        return attacker

    game = design.game
    rates = np.asarray(game.catch_rate)[source] if np.ndim(game.catch_rate) else game.catch_rate
    return game.replace(**payoffs(game), catch_rate=rates, **places), moved(design.attacker)
