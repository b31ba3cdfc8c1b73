"""Dates with words in them, such as "15 de enero de 2018", rewritten as "15 jan 2018"."""

import re

import pandas as pd

from geoforest.io.tables.languages import ENGLISH_MONTHS, month_number

# A month's name has at least two letters together, or a letter outside ASCII. The T and Z of ISO times do not.
_HAS_WORD = r"^[^:]*(?:[A-Za-z]{2}|[^\x00-\x7f])"
_PLAIN_ENGLISH = rf"\d\d?[-/ ](?:{'|'.join(name[:3] for name in ENGLISH_MONTHS)})[-/ ]\d+(?:$| \d)"
_CLOCK = r"(?:,? +(?:à +|a las +|às +|at +|pukul +|lúc +|ເວລາ *|เวลา *)?|T)(\d{1,2}[:.h]\d\d.*)$"
_DAY_FIRST = re.compile(
    r"(?:\D+?[ ,]*)??(?P<day>\d{1,2})(?:st|nd|rd|th|er|o|°)?(?:[-/. ]+(?:of |de )?)?(?:ເດືອນ|เดือน)?"
    r"(?P<month>(?:th[aá]ng|thg) ?\d{1,2}|[^\d,/-]+?)[-/., ]*"
    r"(?: del? |năm |nam |ປີ ?|ปี ?)?(?:[พຄคພ]\. ?[ศສ]\.? ?)?(?P<year>\d{4}|\d\d)\.?",
    re.IGNORECASE,
)
_MONTH_FIRST = re.compile(
    r"(?:\D+?[ ,]+)??(?P<month>[^\d\s,]+) (?P<day>\d{1,2})(?:st|nd|rd|th)?,? (?:del? )?(?P<year>\d{4})", re.IGNORECASE
)
_THAI = re.compile("[\u0e00-\u0e7f]")
# Two digits from here on are a Buddhist year in a Thai date: 2540 is 1997, and 2040 has not come.
_FIRST_SHORT_BUDDHIST_YEAR = 40
_LONGEST_DATE = 60


def in_english(text: pd.Series) -> pd.Series:
    """Cells without words, and those whose words are not understood, stay as they are.

    >>> in_english(pd.Series(["1er août 2018 08:30", "ngày 15 tháng 1 năm 2018", "5 ม.ค. 61", "2018-01-02"])).tolist()
    ['1 aug 2018 08:30', '15 jan 2018', '5 jan 2561', '2018-01-02']
    """
    has_word = text.str.contains(_HAS_WORD).to_numpy(bool)
    if not has_word.any() or text[has_word].str.match(_PLAIN_ENGLISH, case=False).all():
        return text
    # A logger's file has many times, and few dates.
    worded = text[has_word]
    dates = worded.str.replace(_CLOCK, "", regex=True)
    meant = {date: _in_english(date) for date in dates.unique()}
    clocks = worded.str.replace(f"^.*?{_CLOCK}", r" \1", regex=True).where(dates != worded, "")
    translated = text.copy()
    translated[has_word] = (dates.map(meant) + clocks).to_numpy()
    return translated


def _in_english(date: str) -> str:
    if len(date) > _LONGEST_DATE:
        return date
    for pattern in (_DAY_FIRST, _MONTH_FIRST):
        match = pattern.fullmatch(date)
        number = month_number(match["month"]) if match else None
        if match is None or number is None:
            continue
        year = match["year"]
        if len(year) == 2 and _THAI.search(date) and int(year) >= _FIRST_SHORT_BUDDHIST_YEAR:
            year = f"25{year}"
        return f"{match['day']} {ENGLISH_MONTHS[number - 1][:3]} {year}"
    return date
