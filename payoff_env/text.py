"""Names and numbers as people see them, in terminals and in plots."""

import re

from solvers import Game
from solvers.support.display import counted, rounded, visible

__all__ = ["attacker_name", "distinct", "guards", "opponent_name", "rounded", "target_name", "type_names", "visible"]


def target_name(game: Game, target: int | None) -> str:
    """A target's name, or its index where the game has no names. None stands for the outside option."""
    if target is None:
        return "(stays home)"
    return str(target) if game.names is None else game.names[target]


def attacker_name(attacker: object) -> str:
    """His name, or his `repr` with fitted numbers cut to the digits that matter. A mixture is only counted."""
    if hasattr(attacker, "_types") and hasattr(attacker, "attackers"):
        return f"a mixture of {counted(len(attacker.attackers), 'attacker')}"
    if hasattr(attacker, "_types") and (name := getattr(attacker, "name", None)):
        return name
    return re.sub(r"\d+\.\d{5,}(e[-+]\d+)?", lambda found: rounded(float(found[0])), repr(attacker))


def type_names(attacker: object) -> list[str]:
    """A name of its own for each attacker of a mixture, or for the one attacker."""
    return distinct([opponent_name(each) for each in getattr(attacker, "attackers", [attacker])])


def distinct(names: list[str]) -> list[str]:
    """`names`, all numbered if any is repeated."""
    return names if len(set(names)) == len(names) else [f"{place}: {name}" for place, name in enumerate(names, 1)]


def opponent_name(attacker: object) -> str:
    """Who a design is made for."""
    return "a best-responding attacker" if attacker is None else attacker_name(attacker)


def guards(resources: float) -> str:
    """A number of guards, in words."""
    return counted(float(resources), "guard")
