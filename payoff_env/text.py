"""Names and numbers as people see them, in terminals and in plots."""

import re

from solvers import Game
from solvers.support.display import counted, rounded, visible

__all__ = ["attacker_name", "guards", "opponent_name", "rounded", "target_name", "visible"]


def target_name(game: Game, target: int | None) -> str:
    """A target's name, or its index where the game has no names. None stands for the outside option."""
    if target is None:
        return "(stays home)"
    return str(target) if game.names is None else game.names[target]


def attacker_name(attacker: object) -> str:
    """His `repr`, with fitted numbers cut to the digits that matter."""
    return re.sub(r"\d+\.\d{5,}(e[-+]\d+)?", lambda found: rounded(float(found[0])), repr(attacker))


def opponent_name(attacker: object) -> str:
    """Who a design is made for."""
    return "an attacker who never errs" if attacker is None else attacker_name(attacker)


def guards(resources: float) -> str:
    """A number of guards, in words."""
    return counted(float(resources), "guard")
