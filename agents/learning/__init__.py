"""Learned designers. Only the names in `__all__` are public, and each loads on first use.

All but `policy_designer` need the `rl` extra.
"""

import importlib
from typing import TYPE_CHECKING, Any

from solvers.support.validation import require_extra

if TYPE_CHECKING:
    from agents.learning.designer import policy_designer
    from agents.learning.policy import SharedPolicy
    from agents.learning.saving import save_model
    from agents.learning.vec_env import BatchedVecEnv

__all__ = ["BatchedVecEnv", "SharedPolicy", "policy_designer", "save_model"]

_MODULES = {"BatchedVecEnv": "vec_env", "SharedPolicy": "policy", "policy_designer": "designer", "save_model": "saving"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name != "policy_designer":
        require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
