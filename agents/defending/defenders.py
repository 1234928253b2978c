"""Defenders by name."""

import os
from functools import partial
from pathlib import Path

from agents import importing
from agents.designers import Entry
from payoff_env import Defender
from payoff_env.files import FilePath
from solvers.support.validation import whole_number

BUILT_IN = ("equilibrium", "adaptive", "bayes", "learned")


def defender(name: FilePath, seed: int = 0) -> Defender:
    """A new defender, for `simulate`.

    | Name | She plays |
    |---|---|
    | `equilibrium` | The equilibrium, in every round |
    | `adaptive` | The best coverage against the `Quantal` and the `Subjective` who fit the attacks so far |
    | `bayes` | The best coverage in the mean over the built-in attackers, weighted by the attacks so far |
    | `learned` | The shipped policy, for any number of targets |
    | A checkpoint's path | A policy from `payoff-env train --defender` |
    | `module:Class` | Your own. The module may be in the current folder |

    Parameters
    ----------
    name
        One of the above.
    seed
        Passed to your class, if it takes a `seed`. The built-in defenders draw nothing at random.

    Returns
    -------
    Defender

    Examples
    --------
    >>> import agents
    >>> from payoff_env import Game, Learning, simulate
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> fixed, learned = (agents.defender(name) for name in ("equilibrium", "learned"))
    >>> simulate(game, learned, Learning(5), 100, seed=0).mean > simulate(game, fixed, Learning(5), 100, seed=0).mean
    True
    """
    return find(name, seed).player()


def find(name: FilePath, seed: int = 0, folder: Path | None = None) -> Entry:
    """Look a defender up. Modules and relative paths are sought in `folder`, by default the current one."""
    from agents.defending.adaptive import AdaptiveDefender
    from agents.defending.bayes import BayesDefender
    from agents.defending.learned import SHIPPED, LearnedDefender
    from agents.defending.references import EquilibriumDefender
    from agents.learning.checkpoint import load_checkpoint

    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a defender's name must be text or a path, not {type(name).__name__}")
    seed, folder = whole_number("seed", seed), folder or Path.cwd()
    rules = {"equilibrium": EquilibriumDefender, "adaptive": AdaptiveDefender, "bayes": BayesDefender}
    if isinstance(name, str) and name in rules:
        return Entry(rules[name])
    if isinstance(name, str) and importing.REFERENCE.fullmatch(name):
        make, files = importing.load_class(name, folder, "defender", "cover")
        make(seed=seed)  # a mistake shows at once
        return Entry(partial(make, seed=seed), files=files)
    path = SHIPPED if name == "learned" else folder / name
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return Entry(partial(LearnedDefender, load_checkpoint(path, "defender").weights), files=(path,))
    raise ValueError(
        f"unknown defender {os.fspath(name)!r}: choose from {', '.join(BUILT_IN)}, a checkpoint's path or module:Class"
    )
