"""One number or truth value, as people write it: "1.234,50 €", "($1,200)", "−3", "1 000", "2.5e-3"."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

MARKS = (".", ",")
# A spreadsheet translates its booleans.
TRUE = r"true|t|yes|y|1([.,]0*)?|wahr|vrai|verdadero|verdadeiro|vero|waar|oui|s[ií]|sim|ja"
FALSE = r"false|f|no|n|0([.,]0*)?|falsch|faux|falso|onwaar|non|n[aã]o|nein"

_INFINITE = ("inf", "infinity", "∞")
_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|INR|AUD|CAD|NZD|BRL|MXN|ZAR|KES|TZS|UGX|XAF|XOF|NGN|IDR|MYR|THB|SEK|NOK|DKK|PLN|CZK|RUB"
    r"|F?CFA|KSh|TSh|USh|Rs\.?|Rp|RM|kr\.?|zł|Kč|Ft|Fr\.?|R"
)
_SIGNS = "$£-¥֏؋৳฿៛\u20a0-\u20cf﷼"
_CURRENCY = re.compile(rf"(?:US|CA?|AU?|NZ|HK|MX|NT|[NRSZ])?\$|[{_SIGNS}]|(?<![^\W\d])(?:{_CODES})(?![^\W\d])")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−‐‑‒–—﹣－", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\t\n", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
    | dict(zip("’０１２３４５６７８９．，", "'0123456789.,", strict=True))
)
# What may stand round the digits, once spaces are gone and the currency is "$".
_NEGATIVE = frozenset(("-#", "-$#", "$-#", "-#$", "#-", "$#-", "#-$", "#$-", "(#)", "($#)", "$(#)", "(#$)", "(#)$"))
_POSITIVE = frozenset(("#", "$#", "#$", "+#", "+$#", "$+#", "+#$"))
_PARTS = re.compile(r"([-+($ ]*)([0-9.,](?:[0-9.,' ]*[0-9.,])?)([eE][-+]?[0-9]+)?([-)$ ]*)")


class Amount(NamedTuple):
    """A number, and the currency that it was written with, if any."""

    value: float
    currency: str = ""


class Percentage(float):
    """A workbook's number that its sheet shows as a percentage."""

    def __repr__(self) -> str:
        return f"{100 * self:.12g}%"


def _digits(mark: str, separator: str) -> re.Pattern[str]:
    """Thousands are grouped in threes, or the Indian way, by one kind of separator."""
    grouped = (
        rf"[1-9]\d{{0,2}}([{separator}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    )
    return re.compile(rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def tidied(text: str) -> str:
    """`text` with plain minus signs and spaces, and without the apostrophe that marks a cell as text."""
    return text.translate(_LOOKALIKES).strip().removeprefix("'")


@lru_cache(maxsize=4096)
def parse_amount(text: str, mark: str) -> Amount | None:
    """What `text` means if `mark` is the decimal mark, or None if it is then no number that a float can hold."""
    text = tidied(text)
    if (word := text.lower()).lstrip("+-") in _INFINITE and not word[1:].startswith(("+", "-")):
        return Amount(-math.inf if word.startswith("-") else math.inf)
    currency = ""
    if found := _CURRENCY.search(text):
        currency, text = unicodedata.normalize("NFKC", found[0]), f"{text[: found.start()]}${text[found.end() :]}"
        if text.replace(" ", "") in ("$-", "-$"):  # Excel's accounting format for zero
            return Amount(0.0, currency)
    parts = _PARTS.fullmatch(text)
    if not parts or not _DIGITS[mark].fullmatch(parts[2]):
        return None
    frame = f"{parts[1]}#{parts[4]}".replace(" ", "")
    value = float(parts[2].translate(_PLAIN[mark]) + (parts[3] or ""))
    if math.isinf(value) or not (frame in _POSITIVE or frame in _NEGATIVE):
        return None
    return Amount(0.0 - value if frame in _NEGATIVE else value, currency)
