"""Design fines for a made-up wildlife park, simulate them, play the park as an environment, and score designers."""

from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium as gym
import numpy as np

from payoff_cli.main import main as command
from payoff_env import Quantal, read_budget, read_game, solve

park = str(Path(__file__).with_name("park.csv"))
with TemporaryDirectory() as folder:
    design = f"{folder}/design.json"
    print("Fines and patrols against a logit attacker\n")
    flags = "--resources 3 --budget 40 --deter-only --attacker quantal --rationality 0.76"
    command(["solve", park, *flags.split(), "--out", design])
    print("\nThe same design in simulation\n")
    command(["simulate", design, "--rounds", "100000"])

game, budget, poacher = read_game(park, resources=3), read_budget(park, total=40, deter_only=True), Quantal(0.76)
env = gym.make("payoff_env:PayoffDesign-v1", game=game, budget=budget, attacker=poacher)
env.action_space.seed(0)
actions = {
    "no design": np.zeros(env.action_space.shape),
    "random design": env.action_space.sample(),
    "exact design": env.unwrapped.action_for(solve(game, budget, attacker=poacher).game),
}
print("\nThe same park as episodes of PayoffDesign-v1")
for name, action in actions.items():
    env.reset()
    _, reward, _, _, info = env.step(action)
    print(f"  {name:14} value {info['value']:7.3f}   reward {reward:6.3f}")

print("\nDesigners on the first 100 games of two test suites")
designers = ["random", "greedy", "hill_climb", "learned", "exact"]
command(["benchmark", *designers, "--suite", "paper-l1-10,fines-l1-10", "--games", "100"])
