"""Which Windows code page a text is in: the one in which the fewest of its words look odd."""

import codecs
import locale
import os
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise

# In the order in which pages that read equally well are preferred. Bytes seldom pair into common characters by chance,
# and Korean's common ones are the fewest.
_PAIRED = ("cp949", "cp932", "gbk", "cp950")
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER = ("cp1251", "cp1253", "cp1256", "cp1255", "cp874")

# The pairs of bytes that stand for punctuation and everyday characters.
_COMMON = {
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x97].|\x98[\x40-\x72]",
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc5].|\xc6[\x40-\x7e]",
}
_RARE_SHARE = {"cp949": 0, "cp932": 0.2, "gbk": 0.2, "cp950": 0.2}  # that real names may have
# The letters beyond ASCII that one word may mix: those of one language.
_ALPHABETS = (
    *("àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áâãàçéêíóôõúü", "àèéìíòóùú", "àçèéíïòóúü", "äöüßé", "åäöéü", "åæøéóô"),
    *("áæðéíóöúýþø", "áéèêëíïóöúüôû", "äöõüšž", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű"),
    *("ăâîşţ", "čćđšž", "çë", "âçğıîöşûüi̇", "āčēģīķļņšūž", "ąčęėįšūųž"),
)
_LANGUAGES = {
    "cp1250": "pl cs sk hu ro hr sl sq bs",
    "cp1251": "ru uk be bg sr mk kk ky mn",
    "cp1253": "el",
    "cp1254": "tr az",
    "cp1255": "he",
    "cp1256": "ar fa ur",
    "cp1257": "et lv lt",
    "cp874": "th",
    "cp932": "ja",
    "cp949": "ko",
    "cp950": "zh_TW zh_HK",
    "gbk": "zh",
}
_PUNCTUATION = re.compile(r"[\xa0–—‘’“”«»´·°º…€®™²]|(?<=m)³|(?<![^\W\d])[„‚¿¡]|µ(?=[a-z]\b)")
# Letters that stand only in certain places: French œ, and the vowels and tones of Thai.
_MISPLACED = re.compile(r"[œŒ](?![uidnlfUIDNLF])|(?<![ก-ฺ็-๎])[ะ-ฺ็-๎]|[เ-ไ](?![ก-ฮ])|[ฃฅฦ๏-๛]")


def ranked_pages(words: list[bytes]) -> list[str]:
    """The code pages, from the likeliest for these `words`. The locale's own, then cp1252, wins a tie."""
    pages = dict.fromkeys((*_own_page(), _LATIN[0], *_PAIRED, *_LATIN[1:], *_by_language(b" ".join(words))))
    return sorted(pages, key=lambda page: _oddness(words, page))


def _own_page() -> tuple[str, ...]:
    """The locale's code page or, where it is UTF-8, the one that Windows uses for its language."""
    with suppress(LookupError):
        if (page := codecs.lookup(locale.getencoding()).name) not in ("utf-8", "ascii"):
            twins = {"iso8859-1": "cp1252", "iso8859-15": "cp1252", "gb2312": "gbk", "gb18030": "gbk", "big5": "cp950"}
            return ((twins | {"euc_kr": "cp949", "shift_jis": "cp932"}).get(page, page),)
    name = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    return tuple(page for page, names in _LANGUAGES.items() if {name[:5], name.split("_")[0]} & set(names.split()))[:1]


def _by_language(text: bytes) -> list[str]:
    """The pages of other alphabets, from the one whose letters are most as some language uses them."""
    from charset_normalizer import from_bytes

    padded = b" ".join([text] * (1 + 200 // len(text)))  # it does not judge the language of a short text
    scores = {
        codecs.lookup(name).name: (round(match.chaos, 1), -match.coherence)
        for match in from_bytes(padded, cp_isolation=list(_OTHER), threshold=1, enable_fallback=False)
        for name in match.could_be_from_charset
    }
    return sorted(_OTHER, key=lambda page: scores.get(page, (2, 0)))


def _oddness(words: list[bytes], page: str) -> float:
    """From 0, if every word could be one in this page, to 1."""
    texts = [word.decode(page, "ignore") for word in words]
    if page not in _COMMON:
        return sum(map(_is_odd, texts)) / len(texts)
    letters = [letter.encode(page, "replace") for text in texts for letter in text if not letter.isascii()]
    rare = sum(not re.fullmatch(_COMMON[page], letter, re.DOTALL) for letter in letters) / max(len(letters), 1)
    # An accent and the letter after it also make a pair, but then one that stands alone in a Latin word.
    lone = sum(bool(re.fullmatch(r"[A-Za-z]*[^\0-~][a-z]+|[A-Za-z]*[a-z][^\0-~]", text)) for text in texts) / len(texts)
    return max(rare if rare > _RARE_SHARE[page] else 0, lone) if letters else 1


def _is_odd(text: str) -> bool:
    """Whether `text` has a symbol among its letters, mixes alphabets, or has capitals where none belong."""
    if not re.search("[A-Za-z]", text) and len(text) > 2 and _scripts(text) == {"LATIN"}:
        return True
    for word in re.split(r"[\0-@\[-`{-~]", _PUNCTUATION.sub(" ", text)):
        if word.isascii() or (len(word) == 1 and word in "£¥§©±×÷½¼¾№‰•"):
            continue
        if any(unicodedata.category(letter)[0] not in "LM" for letter in word) or len(scripts := _scripts(word)) > 1:
            return True
        if any(first.islower() and second.isupper() and not second.isascii() for first, second in pairwise(word)):
            return True
        accents = {letter for letter in word.lower() if not letter.isascii()}
        if scripts == {"LATIN"} and not any(accents <= set(alphabet) for alphabet in _ALPHABETS):
            return True
        if _MISPLACED.search(word):
            return True
    return False


def _scripts(word: str) -> set[str]:
    return {unicodedata.name(letter, "?").split()[0] for letter in word if letter.isalpha()}
