"""The module paths of earlier releases, which users' pickles and programs hold. Each leads to today's module."""

import importlib
import sys
from functools import reduce
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "payoff_env.attacker_files": "payoff_env.files.attackers",
    "payoff_env.comparison": "payoff_env.analysis.comparison",
    "payoff_env.designs": "payoff_env.files.designs",
    "payoff_env.fitting": "payoff_env.field.fitting",
    "payoff_env.play.trial": "payoff_env.analysis.trial",
    "payoff_env.plots.design": "payoff_env.analysis.comparison",
    "payoff_env.sightings": "payoff_env.field.sightings",
    "payoff_env.sweep": "payoff_env.analysis.sweep",
    "payoff_env.tables": "payoff_env.files.tables",
}
"""A package takes its modules with it."""

RENAMED = {
    "payoff_env.fitting.holdout.Score": "ModelScore",
    "payoff_env.plots.design.draw_design": "Comparison.plot",
}


class OldPaths:
    """An import hook that serves `MODULES`."""

    @classmethod
    def install(cls) -> None:
        sys.meta_path.insert(0, cls)

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        for old, new in MODULES.items():
            if name == old or name.startswith(f"{old}."):
                return ModuleSpec(name, cls, loader_state=new + name.removeprefix(old), is_package=True)  # type: ignore[arg-type]
        return None

    @staticmethod
    def create_module(spec: ModuleSpec) -> ModuleType:
        module, home = ModuleType(spec.name), importlib.import_module(spec.loader_state)

        def look_up(name: str) -> object:
            return reduce(getattr, RENAMED.get(f"{spec.name}.{name}", name).split("."), home)

        vars(module).update(__getattr__=look_up, __dir__=lambda: dir(home))
        return module

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        """Its names are looked up as they are used."""
