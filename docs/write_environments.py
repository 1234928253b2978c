"""Write environments.md from the environments' docstrings: `python docs/write_environments.py`."""

import inspect
from pathlib import Path

import gymnasium
from gymnasium.envs.registration import load_env_creator

import payoff_env

PAGE = Path(__file__).with_name("environments.md")
OPENING = """\
<!-- Made from the classes' docstrings. Edit those, then run: python docs/write_environments.py -->

# Environments

Make one with `gymnasium.make("payoff_env:ID")`, or a batch with `gymnasium.make_vec`. The guide for
[researchers](researchers.md) shows them in use, and [attackers](attackers.md) lists the opponents.

`make_vec` takes any id's own arguments and `max_episode_steps`, and the batch's `reset` takes the option `reset_mask`.
Every id but `RepeatedAttack-v0` has a native batch, which also takes `autoreset_mode`. To give those ids `wrappers` or
`vector_kwargs`, ask for Gymnasium's loop with `vectorization_mode="sync"`.

`gymnasium.make(env.spec)` and pickling work with any arguments. `env.spec.to_json()` takes only names and numbers, such
as `family="mixed", attacker="any"`: no game, budget, attacker object or function.

With `render_mode="rgb_array"`, each draws an 800 × 480 frame like this one of a made-up park. `"ansi"` gives a table.

![The attacker's payoffs before and after design, the coverage and the attack](images/render.png)
"""


def page() -> str:
    """The opening, then one section an id."""
    sections = [OPENING]
    for name, spec in gymnasium.registry.items():
        if isinstance(spec.entry_point, str) and spec.entry_point.startswith(payoff_env.__name__):
            description = inspect.getdoc(load_env_creator(spec.entry_point)) or ""
            sections.append(f"## {name}\n\n" + description.replace("\n## ", "\n### ") + "\n")
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
