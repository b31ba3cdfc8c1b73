"""Words in the languages that tables are written in. Month names and units of time come from babel."""

import re
import unicodedata
from functools import cache

LANGUAGES = ("en", "fr", "es", "pt", "id", "vi", "lo", "th")
ENGLISH_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
# Spellings that people and Windows use, and that the Unicode locale data lack.
_OTHER_MONTHS = {
    "setiembre": 9,
    "pebruari": 2,
    "peb": 2,
    "agt": 8,
    "ags": 8,
    "agust": 8,
    "nopember": 11,
    "nop": 11,
    "thanggieng": 1,
    "thangchap": 12,
}
_VIETNAMESE_NUMBERS = "một|hai|ba|tư|năm|sáu|bảy|tám|chín|mười|mười một|mười hai"
_DAYS_IN_YEAR = 365.25
_YEARS_IN = {"year": 1.0, "month": 1 / 12, "week": 7 / _DAYS_IN_YEAR, "day": 1 / _DAYS_IN_YEAR}
_OTHER_UNITS = {
    "year": "y yr yrs yo a th thn tuổi t ขวบ",
    "month": "m mo mos mon mnth mnths bl bln thg",
    "week": "w wk wks sem mgg ອາທິດ อาทิตย์",
    "day": "d j hr ວັນ ມື້",
}
_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")


def word_list(words: str) -> list[str]:
    """Words with bars between them, in the form that cells have once their typography is undone."""
    return unicodedata.normalize("NFKC", words).split("|")


def bare_word(text: str) -> str:
    """A word without case, dots, spaces and the accents of Latin letters, which people often leave out.

    >>> bare_word("Févr."), bare_word("ม.ค.")
    ('fevr', 'มค')
    """
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.sub(r"[.\s]", "", _LATIN_ACCENTS.sub("", letters))


def month_number(word: str) -> int | None:
    """The month that a number, a name or its abbreviation stands for.

    >>> [month_number(word) for word in ("Sept", "août", "dic.", "Mei", "tháng 10", "ມັງກອນ", "ก.พ.", "week")]
    [9, 8, 12, 5, 10, 1, 2, None]
    """
    bare = bare_word(word)
    if re.fullmatch(r"0?[1-9]|1[0-2]", bare):
        return int(bare)
    return _english_months().get(bare) or _months().get(bare)


@cache
def _english_months() -> dict[str, int]:
    return {name[:size]: number for number, name in enumerate(ENGLISH_MONTHS, 1) for size in (3, 4, len(name))}


@cache
def _months() -> dict[str, int]:
    from babel.dates import get_month_names

    months = dict(_OTHER_MONTHS)
    for number, word in enumerate(_VIETNAMESE_NUMBERS.split("|"), 1):
        months |= {bare_word(name): number for name in (f"tháng {word}", f"tháng {number:02d}", f"thg {number:02d}")}
    for language in LANGUAGES:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                names = get_month_names(width, context, language)
                months |= {bare_word(name): number for number, name in names.items()}
    # People also cut a name to three or four letters, which serves unless two months begin so (juin, juillet).
    beginnings: dict[str, set[int]] = {}
    for name, number in months.items():
        if name.isascii() and name.isalpha():
            for size in (3, 4):
                beginnings.setdefault(name[:size], set()).add(number)
    return {start: min(numbers) for start, numbers in beginnings.items() if len(numbers) == 1} | months


def years_in_unit(word: str) -> float | None:
    """The length in years of a unit of time.

    >>> [years_in_unit(word) for word in ("ans", "meses", "ເດືອນ", "kg")]
    [1.0, 0.08333333333333333, 0.08333333333333333, None]
    """
    return _units().get(bare_word(word))


@cache
def _units() -> dict[str, float]:
    from babel.units import format_unit

    units: dict[str, float] = {}
    for unit, years in _YEARS_IN.items():
        words = _OTHER_UNITS[unit].split()
        for language in LANGUAGES:
            for length in ("long", "short"):
                phrases = [format_unit(number, f"duration-{unit}", length, locale=language) for number in (1, 2)]
                words += [re.sub(r"\d", "", phrase) for phrase in phrases]
        units |= dict.fromkeys(map(bare_word, words), years)
    return units
