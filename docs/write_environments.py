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

This page is the reference for every environment. The guide for [researchers](researchers.md) helps you to choose one
and shows them in use. [Attackers](attackers.md) describes the opponents.

Make an environment with `gymnasium.make("payoff_env:ID")`, or a batch of them with `gymnasium.make_vec`. Below, n is
the number of targets. The defender's *payoff range* is her largest reward minus her worst penalty, or 1 if that is 0.
Her *value* is her expected payoff from one attack, and the *coverage* is the chance that each target is guarded.

`make_vec` takes the id's own arguments and `max_episode_steps`, and the batch's `reset` takes the option `reset_mask`.
Every id except `RepeatedAttack-v0` has a *native batch*, which steps all its episodes together and also takes
`autoreset_mode`. A native batch takes no `wrappers` or `vector_kwargs`. To use those, ask for Gymnasium's own loop with
`vectorization_mode="sync"`.

`gymnasium.make(env.spec)` and pickling work with any arguments. `env.spec.to_json()` works only if the arguments are
names and numbers, such as `family="mixed", attacker="any"`, and not games, budgets, attacker objects or functions.

With `render_mode="ansi"`, an environment renders a table. With `"rgb_array"`, it draws an 800 × 480 frame like this one
of a made-up park.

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
