"""Learned designers. Only the names in `__all__` are public, and each loads on first use.

All but `policy_designer` need the `rl` extra.
"""

import lazy_loader

from solvers.support.validation import require_extra

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__ and name != "policy_designer":
        require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    return _load(name)
