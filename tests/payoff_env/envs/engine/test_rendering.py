import numpy as np
import pytest

from payoff_env import Game
from payoff_env.envs.engine.rendering import render

GAME = Game([1, 2, 3], [-4, -5, -6], [7, 8, 9], [-1, -2, -3], names=["$\\frac$", "\x1b[31m", "Ford"])
FRAME = {
    "game": GAME,
    "designed": GAME.redesigned([7.5, 8, 9], [-1, -np.inf, -3]),
    "coverage": np.array([0.25, 0, 0.75]),
    "attacked": 2,
    "budget_left": 0.4,
}


def test_the_text_shows_the_whole_state():
    assert render("ansi", **FRAME).splitlines() == [
        "1 guard, 40% of the budget left, target Ford attacked",
        r"Target    Defender reward  penalty  Attacker reward        penalty  Coverage",
        r"$\frac$                 1       -4         7 -> 7.5             -1  0.250 #####...............",
        r"\x1b[31m                2       -5                8  -2 -> removed  0.000 ....................",
        r"Ford                    3       -6                9             -3  0.750 ###############..... attacked",
    ]


@pytest.mark.filterwarnings("error")
def test_every_part_of_the_state_shows_in_the_image():
    others = {"game": FRAME["designed"], "designed": GAME, "coverage": np.zeros(3), "attacked": None, "budget_left": 1}
    images = [render("rgb_array", **FRAME | change) for change in ({}, *({key: others[key]} for key in others))]
    assert len({image.tobytes() for image in images}) == 6
    assert {(image.shape, image.dtype.name) for image in images} == {((480, 800, 3), "uint8")}


@pytest.mark.parametrize("n", [1, 200])
@pytest.mark.filterwarnings("error")
def test_frames_have_one_size_for_any_game(n):
    game = Game(*np.zeros((4, n)))
    assert render("rgb_array", game, game, np.zeros(n), 0, None).shape == (480, 800, 3)
