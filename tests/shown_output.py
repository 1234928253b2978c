"""Compares the output that a page shows with what was printed.

A page may leave lines out, and `...` stands for any text. Spacing does not count. A search may end on any plan within
its gap, so a decimal may be off by 1% or by one in its last digit.
"""

import re

NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"


def first_missing(shown, printed):
    """The first line of `shown` that `printed` lacks, if both are read in order."""
    rest = iter(map(plain, printed.splitlines()))
    for line in map(plain, shown.splitlines()):
        if line not in ("", "...") and not any(matches(line, other) for other in rest):
            return line
    return None


def plain(line):
    return " ".join(line.replace("─", " ").split())


def matches(shown, printed):
    parts = re.split(NUMBER, shown)
    words = [re.escape(part).replace(re.escape("..."), ".*?") for part in parts[::2]]
    found = re.fullmatch(NUMBER.join(words), printed)
    return found and all(map(is_close, parts[1::2], map(float, found.groups())))


def is_close(shown, value):
    if "." not in shown and "e" not in shown:
        return int(shown) == round(value)
    digits, _, exponent = shown.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return abs(float(shown) - value) <= max(0.01 * abs(value), 1.001 * last_digit)
