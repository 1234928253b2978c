"""Which encoding a text file is in."""

import codecs
import logging
import re
from contextlib import suppress
from itertools import islice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2**16
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]{0,60}")

_log = logging.getLogger(__name__)


def encoding_of(data: bytes, given: str | None, source: str) -> str:
    """An encoding that decodes all of `data`. A code page can only be guessed, so a guess is logged as a warning."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data, given)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(
            f"unknown encoding {given!r} for {source}: try utf-8, utf-16 or a code page such as cp1252"
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if given or encoding != "utf-8" or _mostly_utf8(data):
            raise ValueError(
                f"{source}, line {line}: the text is not valid {encoding}. Mend it, or set --encoding"
            ) from None
        if b"\0" not in data:
            return _code_page(data, source, line)
        text = "\0"
    if "\0" in text:
        raise ValueError(f"{source} holds NUL bytes, so it is not text: save it as CSV, TSV, xlsx or JSON")
    return encoding


def _unmarked(data: bytes, given: str | None) -> str:
    """Digits and delimiters leave every other byte of UTF-16 zero, which also shows the order of its bytes."""
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    order = "be" if even >= odd else "le"
    if wide := re.match(r"utf.?(16|32)(.*)", given or "", re.IGNORECASE):
        return wide[0] if wide[2] else f"utf-{wide[1]}-{order}"
    return f"utf-16-{order}" if abs(even - odd) > min(len(data), _SAMPLE) / 8 else given or "utf-8"


def _mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with stray bytes in it. A code page's letters seldom form its sequences by chance."""
    text = data[: 16 * _SAMPLE].decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _code_page(data: bytes, source: str, line: int) -> str:
    from payoff_env.files.tables.formats.code_pages import ranked_pages

    # Figures say nothing about a code page, and would drown the few words that do.
    words = [found[0] for found in islice(_WORD.finditer(data), 200)]
    for page in ranked_pages(words):
        with suppress(UnicodeDecodeError):
            data.decode(page)
            example = words[0].decode(page, "replace")[:40]
            _log.warning("%s is not UTF-8: read as %s (%r). If that is wrong, set --encoding", source, page, example)
            return page
    raise ValueError(f"{source}, line {line}: the text is in an unknown encoding. Set --encoding, or save it as UTF-8")
