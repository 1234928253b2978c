"""Train an attacker against a saved design, and compare what he takes with the best response. It needs `[multi]`.

payoff-env solve examples/park.csv --resources 3 --budget 40 --attacker quantal --max-fine 10 --out design.json
python examples/train_attacker.py design.json [ROUNDS]
"""

import sys

import numpy as np

from payoff_env import load_design, multi_agent_env

ROUNDS = int(sys.argv[2]) if len(sys.argv) > 2 else 20_000
LEARNING_RATE = 0.1

design = load_design(sys.argv[1] if len(sys.argv) > 1 else "design.json")
game, coverage = design.designed_game, design.coverage
env, rng = multi_agent_env(game=game, rounds=ROUNDS), np.random.default_rng(0)
env.reset(seed=0)
commitment, is_open = env.action_for(coverage), env.infos["attacker"]["action_mask"] == 1

# REINFORCE with a running baseline, on one preference a target. He learns from his rewards alone.
preferences, baseline = np.where(is_open, 0, -np.inf), 0.0
for _ in range(ROUNDS):
    env.step(commitment)
    chances = np.exp(preferences - preferences.max())
    chances /= chances.sum()
    target = rng.choice(game.n_targets, p=chances)
    env.step(target)
    surprise = env.rewards["attacker"] - baseline
    baseline += 0.01 * surprise
    preferences += LEARNING_RATE * surprise * ((np.arange(game.n_targets) == target) - chances)

his = ((1 - coverage) * game.attacker_reward + coverage * np.where(is_open, game.attacker_penalty, 0))[is_open]
print("The attacker's expected payoff from one attack")
for name, value in (("untrained", his.mean()), ("trained", chances[is_open] @ his), ("best response", his.max())):
    print(f"  {name:14}{value:8.3f}")
