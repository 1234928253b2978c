"""The environments' own equilibrium against the solvers', bit for bit: the observations of `-v0` show its last bits."""

import numpy as np
import pytest

from payoff_env import Game, L0Budget
from payoff_env.envs.engine import Batch, GameSource
from payoff_env.families import draw_game
from solvers.best_response.levels import equilibrium_coverage, level_if_attacked
from solvers.game import payoffs_of
from solvers.ties import respond

N, COUNT = 6, 300


def awkward(rng):
    """Ties, near ties, worthless and removed targets, zeros of both signs, and from no guards to too many."""
    sizes = rng.choice([0.0, -0.0, 1, 1 + 1e-9, 1 + 3e-9, 2, 3, 1e-12, 1e12], (4, N))
    penalty = np.where(np.append(False, rng.random(N - 1) < 0.2), -np.inf, -sizes[3])
    return Game(sizes[0], -sizes[1], sizes[2], penalty, rng.choice([0, 0.3, 1, 2.5, N]))


def thinned(rng):
    game = draw_game(str(rng.choice(["paper", "mixed"])), "l0", N, rng)[0]
    penalty = np.where(np.append(False, rng.random(N - 1) < 0.3), -np.inf, game.attacker_penalty)
    return game.redesigned(game.attacker_reward, penalty)


@pytest.mark.parametrize("draw", [awkward, thinned])
def test_an_episode_settles_where_the_solvers_do(draw):
    rng = np.random.default_rng(0)
    games, batch = [draw(rng) for _ in range(COUNT)], Batch(GameSource(norm="l0", n_targets=N), COUNT)
    batch.start(batch.slots, rng, [(game, L0Budget(1)) for game in games])
    for game, episode, targets in zip(games, batch.episodes, batch.targets, strict=True):
        payoffs = payoffs_of(game)
        level = level_if_attacked(payoffs, -1, 0.0)
        coverage = equilibrium_coverage(payoffs, level)
        attacked, tied, value, _ = respond(payoffs, coverage)
        assert (episode["level"], episode["attacked"], episode["value"]) == (level, attacked, value)
        assert targets["coverage"].tolist() == coverage.tolist() and targets["in_attack_set"].tolist() == tied.tolist()
        assert targets["attack_probability"].tolist() == np.eye(N)[attacked].tolist()
