"""Which encoding a text file is in."""

import codecs
import logging
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows code pages, in the order in which equally plausible ones are preferred.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1254, 1253, 1257, 1258, 1255, 1256, 874, 932, 936, 949, 950)]
_SAMPLE = 2**16

_log = logging.getLogger(__name__)


def encoding_of(data: bytes, given: str | None, source: str) -> str:
    """An encoding that decodes all of `data`. A code page can only be guessed, so a guess is logged as a warning."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or given or _unmarked(data)
    try:
        if b"\0" in data and not codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
            raise ValueError(f"{source} is not a table: save it as CSV, TSV, xlsx or JSON")
        data.decode(encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {given!r}: try utf-8, utf-16 or a code page such as cp1252") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if given or encoding != "utf-8":
            raise ValueError(f"{source}, line {line}: the text is not valid {encoding}") from None
        return _code_page(data, source, line)
    return encoding


def _unmarked(data: bytes) -> str:
    """Digits and delimiters leave every other byte of UTF-16 zero."""
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if abs(even - odd) > min(len(data), _SAMPLE) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes, source: str, line: int) -> str:
    from charset_normalizer import from_bytes

    # Figures say nothing about a code page, and would drown the few words that do.
    start = re.search(rb"[\x80-\xff]|$", data).start()  # type: ignore[union-attr]
    cells = re.split(rb'[,;\t\r\n"]', data[max(0, start - 100) : start + _SAMPLE])
    words = [cell for cell in cells[: -1 if len(data) > start + _SAMPLE else None] if not cell.isascii()]
    matches = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=1, enable_fallback=False)
    scores = {
        codecs.lookup(name).name: (match.chaos > 0.1, -round(match.coherence, 1) * (len(words) > 20), match.chaos)
        for match in matches
        for name in match.could_be_from_charset
    }
    for page in sorted(_CODE_PAGES, key=lambda page: scores.get(codecs.lookup(page).name, (True, 1, 1))):
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        example = words[0].decode(page, "replace")[:40] if words else ""
        _log.warning(
            "%s is not UTF-8, so it is read as %s (%r). If that is wrong, set --encoding", source, page, example
        )
        return page
    raise ValueError(f"{source}, line {line}: the text is in an unknown encoding. Set --encoding, or save it as UTF-8")
