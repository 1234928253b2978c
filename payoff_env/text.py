"""Names and numbers as people see them, in terminals and in plots."""

import re
import unicodedata

from solvers import Game

__all__ = ["attacker_name", "guards", "rounded", "target_name", "visible"]

_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(text: str, width: int | None = None) -> str:
    """`text` on one line, with control characters spelled out, and its middle left out if it is past `width`."""
    if not text.isprintable():
        text = "".join(ascii(letter)[1:-1] if _controls(letter) else letter for letter in text)
    if width is not None and len(text) > width:
        tail = width // 3
        return f"{text[: width - tail - 1]}…{text[len(text) - tail :]}"
    return text


def rounded(value: float, digits: int = 4) -> str:
    """`value` to `digits` significant digits, but with all of its whole part, as sums of money are written."""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def target_name(game: Game, target: int) -> str:
    """A target's name, or its index where the game has no names."""
    return str(target) if game.names is None else game.names[target]


def attacker_name(attacker: object) -> str:
    """His `repr`, with fitted numbers cut to the digits that matter."""
    return re.sub(r"\d+\.\d{5,}(e[-+]\d+)?", lambda found: rounded(float(found[0])), repr(attacker))


def guards(resources: float) -> str:
    """A number of guards, in words."""
    return f"{rounded(resources, 7)} guard{'s' * (resources != 1)}"


def _controls(letter: str) -> bool:
    return unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in _REORDERING
