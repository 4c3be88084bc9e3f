"""Telling which Windows code page a text is in."""

import codecs
import re

_WESTERN = "cp1252"
_LATIN = (_WESTERN, "cp1250", "cp1254", "cp1257")
# gb18030 and big5 stand for the Chinese code pages 936 and 950.
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "gb18030", "big5")
_WESTERN_ALPHABETS = (
    *("àâçéèêëîïôœùûü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé", "åäöšž"),
    "áàâãäçéëíîñóôöúüß",  # Names from several countries, without the accents that Eastern letters turn into.
)
# Signs that Western text has beside words, but that other code pages use for letters inside them.
_SIGN = r"(?<![^\W\d_])[ø£¥§©«±µ¼½¾×¿¡„“‘•·]|[²³°ºª®™»”…](?![a-z])|[€–—’\xa0]"


def guess_code_page(sample: bytes) -> str:
    """A few accents are too little for statistics, so the Western languages are tried first."""
    # Latin letters with accents seldom come four in a row, or as a word of their own.
    other_script = re.search(rb"[\x80-\x9f\xa1-\xff]{4}|(?<![\w\x80-\xff])[\xc0-\xff]{3}(?!\w)", sample)
    if not other_script and _is_western(sample.decode(_WESTERN, "replace").lower()):
        return _WESTERN
    import chardet

    candidates = _OTHER_SCRIPTS if other_script else _LATIN + _OTHER_SCRIPTS
    guess = chardet.detect(sample, include_encodings=candidates, no_match_encoding=candidates[0])
    return codecs.lookup(guess["encoding"] or _WESTERN).name


def _is_western(text: str) -> bool:
    accents = set(re.findall(r"[^\x00-\x7f]", re.sub(_SIGN, "", text)))
    return any(accents.issubset(alphabet) for alphabet in _WESTERN_ALPHABETS)
