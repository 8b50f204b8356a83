"""Guessing the code page of text that is not UTF-8, by how likely each reading is as language.

Detectors are made for prose. A table has a few short labels, too few for them to tell Russian
from Greek, so alphabets are weighed here and only Chinese, Japanese and Korean are left to one.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator

_WESTERN = (
    "àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñüªº", "áàâãçéêíóôõúªº", "àèéìòù", "åäöæøé", "áðéíóúæö",
)  # fmt: skip
# The letters beyond ASCII of each language that a code page serves, likeliest page first.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
# The letters of other alphabets, commonest first.
_CYRILLIC = "оеаиінтсрвлкмдпуяыьгзбчйхжшюцщэфъёїєґ"
_ALPHABETS = {
    "cp1251": _CYRILLIC,
    "cp1253": "αοιετνσηρκπυςμλίάόέωδγήχύθφώβξζψϊ",
    "cp1255": "יוהלארתמבנשעםדקחכפסןגטצזךףץ",
    "cp1256": "اليمونرتبةعدسفهكقأحجشطصىخإضزذثئغءظؤآ",
    "cp874": "านรอกเง่มยล้วดัทสตีะิปบคหแพขจใไชูุืโ็์ำผถศึซณธภญษฐฟฝฉ",
    "koi8_r": _CYRILLIC,
    "cp866": _CYRILLIC,
}
_IDEOGRAPHIC = ["cp932", "cp949", "cp950", "gb18030"]
_SIGNS = "€£¥°±µ²³½¼¾×§©®™«»“”„‘’–—…•·¿¡´\xa0"
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")


def guess_code_page(sample: bytes) -> str | None:
    """The likeliest code page for these lines, if any fits."""
    words = b" ".join(dict.fromkeys(_WORD.findall(sample)))[:5000]
    high = len(re.findall(rb"[\x80-\xff]", words))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", words)))
    latin = {
        page: max(_as_latin(text, letters) for letters in _LATIN[page]) - 0.15 * (page != "cp1252")
        for page, text in _readings(sample, words, _LATIN)
    }
    # Accents are dotted among plain letters, while other alphabets come in runs.
    if 2 * in_runs < high and max(latin.values(), default=0) > (0.3 if 4 * in_runs < high else 0.7):
        return max(latin, key=latin.__getitem__)
    others = {
        page: _as_alphabet(text, _ALPHABETS[page]) - 0.03 * (page != "cp1251")
        for page, text in _readings(sample, words, _ALPHABETS)
    }
    if max(others.values(), default=0) < 0.62:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=[*_IDEOGRAPHIC, "cp1258"]).best()
        if best is not None and (best.encoding != "cp1258" or 4 * in_runs < high):
            return best.encoding
    scores = latin if 4 * in_runs < high else others
    return max(scores, key=scores.__getitem__, default=None)


def _readings(sample: bytes, words: bytes, pages: Iterable[str]) -> Iterator[tuple[str, str]]:
    for page in pages:
        if "\ufffd" not in sample.decode(page, "replace"):
            yield page, words.decode(page)


def _in_context(text: str) -> list[tuple[str, str, str]]:
    """Each character beyond ASCII, between its neighbours."""
    triples = zip(f" {text}", text, f"{text[1:]} ", strict=False)
    return [triple for triple in triples if not triple[1].isascii()]


def _is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter.lower())[0] in "aeiouyæøœıаеиіоуыэюяєαεηιουω"


def _as_latin(text: str, letters: str) -> float:
    """The share of the characters that this language could have where they stand."""

    def fit(before: str, char: str, after: str) -> float:
        if char in _SIGNS:
            return char in "’´–\xa0·" or not (
                after.islower() and (before.isalpha() or char in "£¥³")
            )
        if not char.isalpha() or (char.isupper() and before.islower()):
            return 0
        # The è of Genève is a č in another code page, with no vowel near it.
        if not any(map(_is_vowel, (before, char, after))):
            return 0.3
        # A list of names mixes languages.
        return 1 if char in letters or char.lower() in letters else 0.4

    fits = [fit(*triple) for triple in _in_context(text)]
    return sum(fits) / len(fits)


def _as_alphabet(text: str, letters: str) -> float:
    """How common the letters are, from 0 to 1. Text in the right alphabet gets about 0.7."""

    def fit(before: str, char: str, after: str) -> float:
        misplaced = (char.isupper() and before.islower()) or (char in "ςםןךףץة" and after.isalpha())
        if misplaced or char.lower() not in letters:
            return -0.5
        # Hebrew reads as Russian capitals.
        return 1 - letters.index(char.lower()) / len(letters) - 0.1 * char.isupper()

    fits = [fit(*triple) for triple in _in_context(text)]
    # Alphabets with capitals also write their vowels.
    cased = [word for word in text.lower().split() if len(word) > 1 and word != word.upper()]
    no_vowel = sum(not any(map(_is_vowel, word)) for word in cased) / max(len(cased), 1)
    return sum(fits) / len(fits) - 0.3 * no_vowel
