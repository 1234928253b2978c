"""The picture of a design shows its figures, at any size."""

import numpy as np
import pytest
from matplotlib.collections import PathCollection, QuadMesh

from payoff_env import Game, L0Budget, equilibrium, solve, stability
from payoff_env.analysis.comparison import compare
from payoff_env.files.designs import Design

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def drawn(count, coordinates, path, names=None):
    payoffs = np.random.default_rng(count).uniform(1, 10, (4, count)) * [[1], [-1], [1], [-1]]
    game, budget = Game(*payoffs, count / 5, names, coordinates), L0Budget(count // 4)
    design = Design.from_solution(game, budget, solve(game, budget))
    return design, compare(design).plot(path)


def test_a_few_targets_get_a_named_bar_each(tmp_path):
    design, figure = drawn(8, None, tmp_path / "bars.pdf")
    coverage = figure.axes[1]
    assert [bar.get_height() for bar in coverage.containers[1]] == design.coverage.tolist()
    assert [text.get_text() for text in coverage.get_xticklabels()] == list("01234567")
    assert (tmp_path / "bars.pdf").read_bytes().startswith(b"%PDF")


def test_many_targets_are_sorted_and_lose_their_names(tmp_path):
    design, figure = drawn(500, None, tmp_path / "bars.png")
    order = np.lexsort((-design.game.attacker_reward, -equilibrium(design.game).coverage))
    assert figure.axes[1].patches[-1].get_data().values.tolist() == design.coverage[order].tolist()
    assert len(figure.axes[1].get_xticklabels()) < 12


def test_sites_on_a_grid_are_drawn_as_cells(tmp_path):
    design, figure = drawn(12, [(x, y) for y in range(3) for x in range(4)], tmp_path / "map.png")
    (cells,) = figure.axes[3].collections
    assert isinstance(cells, QuadMesh) and cells.get_array().ravel().tolist() == design.coverage.tolist()


@pytest.mark.parametrize("places", [[(0, 0)], [(1, 1)] * 4, [(0, 0), (0, 1), (0, 5)], [(0, 0), (1, 1), (2, 2)]])
def test_other_sites_are_drawn_as_dots(places, tmp_path):
    design, figure = drawn(len(places), places, tmp_path / "map.png")
    (dots,) = figure.axes[3].collections
    assert isinstance(dots, PathCollection)
    shown = zip(map(tuple, dots.get_offsets()), dots.get_array(), strict=True)
    assert sorted(shown) == sorted(zip(places, design.coverage, strict=True))


def test_a_grid_labels_its_rows_and_columns_or_else_its_cells():
    cells = [(row, column) for row in range(1, 4) for column in range(1, 5)]
    places = [(30 + column / 10, 2 - row / 10) for row, column in cells]
    corner = drawn(12, places, None, [f"r{row}c{column}" for row, column in cells])[1].axes[2]
    assert [text.get_text().split() for text in corner.get_yticklabels()][::2] == [["r3", "1.70"], ["r1", "1.90"]]
    assert [text.get_text().split()[0] for text in corner.get_xticklabels()] == ["c1", "c2", "c3", "c4"]
    corner = drawn(12, places, None, list("ABCDEFGHIJKL"))[1].axes[2]
    assert [(text.get_text(), tuple(text.xy)) for text in corner.texts] == list(
        zip("ABCDEFGHIJKL", places, strict=True)
    )


def test_the_names_of_neighbouring_sites_do_not_overprint(tmp_path):
    places = [(74, 28), (66, 34), (75, 34), (132, 38), (118, 35), (67, -58), (69, -40), (0, 6)]
    names = ["Old Market", "Town Hall", "Cathedral", "East Gate", "Brewery", "South Docks", "Hospital", "University"]
    boxes = [text.get_window_extent() for text in drawn(8, places, tmp_path / "map.png", names)[1].axes[0].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 8


def test_a_map_of_zeros_keeps_its_scale_and_its_title(tmp_path):
    cells = {f"r{y + 1}c{x + 1}": (47 + 0.04 * x, -21 - 0.036 * y) for y in range(6) for x in range(6)}
    game = Game([0] * 36, -np.arange(36), np.arange(36), [-1] * 36, 3, list(cells), list(cells.values()))
    figure = stability(solve(game, L0Budget(0)), resamples=1).plot(tmp_path / "map.png")
    for axes in figure.axes:
        assert axes.child_axes and axes.title.get_window_extent().y1 <= figure.bbox.y1
