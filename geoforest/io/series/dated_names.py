"""The period that the name of a climate file or band stands for."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from geoforest.io.catalog import catalog_entry
from geoforest.io.tables.languages import ENGLISH_MONTHS, month_number

DAY = datetime.timedelta(days=1)
_MONTH_NAMES = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_NAME = rf"(?<![a-z])(?P<month_name>{_MONTH_NAMES})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
# A number that follows may be the rest of the date, so the date must end here. A cell size may follow.
_ENDS = r"(?!\d)(?![-_.]\d++(?!(?:\.\d+)?_?(?:km|m|deg)(?![a-z])))"
_STARTS = r"(?<!\d)(?<!\d[-_.])"
# Earth Engine numbers the tiles of a large export, and Windows the copies of a file.
_NOT_DATES = r"-\d{10}-\d{10}|\(\d+\)"
_YEARS = r"(?<!\d)(?:19|20)\d\d[-_](?:19|20)\d\d(?!\d)"
_FULL_DATE = r"((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)"
_RANGE = rf"(?<!\d){_FULL_DATE}(?:[-_]|[-_]?to[-_]?){_FULL_DATE}(?!\d)"
_PATTERNS = (
    rf"(?<!\d){_YEAR}[-_.]?{_MONTH}[-_.]?(?P<kind>dk|dek|dekad|pt|pentad)[-_.]?(?P<part>[1-6])(?!\d)",
    rf"(?<!\d){_YEAR}[-_.]?{_MONTH}(?:[-_.]?(?P<day>[0-3]\d))?{_ENDS}",
    rf"(?<!\d){_YEAR}[-_.]{_MONTH}[-_.](?P<part>[1-9])(?![a-z]){_ENDS}",
    rf"(?<!\d){_YEAR}[-_.](?P<month>[1-9])(?:[-_.](?P<day>[0-3]?\d))?(?![a-z]){_ENDS}",
    rf"{_STARTS}(?<![a-z]){_MONTH}[-_.]{_YEAR}{_ENDS}",
    rf"{_STARTS}(?<![a-z])(?<![a-z]\.)(?P<month>[1-9])[-_]{_YEAR}{_ENDS}",
    rf"(?<!\d){_YEAR}[-_.]?(?:m|month)[-_.]?(?P<month>0?[1-9]|1[0-2])(?![a-z]){_ENDS}",
    rf"(?<!\d){_YEAR}[-_. ]?{_MONTH_NAME}(?![-_.]?\d)",
    rf"{_STARTS}{_MONTH_NAME}[-_. ]?{_YEAR}{_ENDS}",
)
# Three letters are too few: 'out' and 'set' are months in Portuguese.
_FOREIGN_WORD = r"th[aá]ng ?\d\d?(?!\d)|[^\d\s_.-]{4,}|(?<![a-z])m[ae]i(?![a-z])"
_PART_DAYS = {"pentad": 5, "dekad": 10}
_LONGEST_PERIOD = 31 * DAY


class UnusableNameError(ValueError):
    """Its text says what is wrong with the name, and the remedy."""


class Span(NamedTuple):
    first: datetime.date
    end: datetime.date | None
    """The day after the last. None where only the spacing of the dates can tell."""


class MonthPart(NamedTuple):
    """A numbered part of a month: a pentad, a dekad or a day. The names beside it may tell which."""

    month: datetime.date
    number: int


def month_of(date: datetime.date) -> Span:
    first = date.replace(day=1)
    return Span(first, (first + _LONGEST_PERIOD).replace(day=1))


def part_of_month(month: datetime.date, number: int, days: int) -> Span:
    """The last pentad or dekad takes the rest of its month.

    >>> part_of_month(datetime.date(2020, 2, 1), 3, 10)
    Span(first=datetime.date(2020, 2, 21), end=datetime.date(2020, 3, 1))
    """
    if number * days > 30:
        raise UnusableNameError(f"a month has no part {number} of {days} days. Check the name")
    first = month + (number - 1) * days * DAY
    return Span(first, month_of(month).end if number * days == 30 else first + days * DAY)


def composite(first: datetime.date, days: int) -> Span:
    """A period of MODIS, which ends with the year at the latest. 0 days stand for a month."""
    if days == 0:
        return month_of(first)
    return Span(first, min(first + days * DAY, datetime.date(first.year + 1, 1, 1)))


def period_in(name: str, folder: str = "") -> Span | MonthPart | None:
    """None if the name has no date. `folder` is the name of the folder, which may say pentad or dekad.

    >>> period_in("CHELSA_pr_02_2019_V.2.1.tif")
    Span(first=datetime.date(2019, 2, 1), end=datetime.date(2019, 3, 1))
    """
    name = re.sub(_NOT_DATES, "", name.lower())
    try:
        return _product_period(name, folder) or _other_period(name, folder) or _foreign_period(name, folder)
    except UnusableNameError:
        raise
    except ValueError:  # such as 30 February
        return None


def days_in_part(numbers: Sequence[int], is_chirps: bool) -> int:
    """The length of the numbered parts of a month, from all the numbers in a folder."""
    if max(numbers) > 6:
        return 1
    if not is_chirps:
        raise UnusableNameError(
            "the number after the month may be a day, a pentad, a dekad or a tile. Put the first day of the period in "
            "the name, like rain_2013-01-11.tif"
        )
    return _PART_DAYS["pentad" if max(numbers) > 3 else "dekad"]


def _stated_part_days(text: str) -> int | None:
    found = [days for word, days in _PART_DAYS.items() if word in text.lower().replace("decad", "dekad")]
    return found[0] if len(found) == 1 else None


def _product_period(name: str, folder: str) -> Span | None:
    """Names whose meaning differs from that of other files, or that tell the length of the period."""
    if match := re.search(r"chelsa_[a-z]+_(\d\d)_(\d\d)_(\d{4})_", name):
        first = datetime.date(int(match[3]), int(match[2]), int(match[1]))
        return Span(first, first + DAY)
    if match := re.search(r"chirps?-v\d\.\d\.(?:[a-z]+\.)*(\d{4})((?:\.\d+)*)(?![-_]?\d)", name):
        return _chirps_period(int(match[1]), match[2].split(".")[1:])
    if (match := re.search(r"v\dp\dchirps(\d{4})(\d\d)(?!\d)", name)) and (days := _stated_part_days(folder)):
        months_before, parts_before = divmod(int(match[2]) - 1, 30 // days)
        return part_of_month(datetime.date(int(match[1]), months_before + 1, 1), parts_before + 1, days)
    modis = catalog_entry("modis_lst")
    match = re.search(modis["date_pattern"], name, re.IGNORECASE)
    if match is None and re.search(modis["name_pattern"], name):
        match = re.search(rf"(?<!\d){_YEAR}_(?P<day_of_year>[0-3]\d\d)(?!\d)", name)
    if match:
        year = int(match["year"])
        first = datetime.date(year, 1, 1) + (int(match["day_of_year"]) - 1) * DAY
        return Span(first, None) if first.year == year else None
    return None


def _chirps_period(year: int, numbers: list[str]) -> Span | None:
    digits = [len(number) for number in numbers]
    if digits in ([], [4], [6]):
        months = digits[0] // 2 if digits else 12
        raise UnusableNameError(
            f"this is CHIRPS's total for {months} months, which cannot be split into months. Use its monthly, dekad, "
            "pentad or daily files"
        )
    if digits == [2, 2]:
        first = datetime.date(year, int(numbers[0]), int(numbers[1]))
        return Span(first, first + DAY)
    return None


def _other_period(name: str, folder: str) -> Span | MonthPart | None:
    if match := re.search(_RANGE, name):
        numbers = [int(number) for number in match.groups()]
        return _range(datetime.date(*numbers[:3]), datetime.date(*numbers[3:]))
    rest = re.sub(_YEARS, " years ", name)
    match = next(filter(None, (re.search(pattern, rest) for pattern in _PATTERNS)), None)
    if match is None:
        if rest != name:
            raise UnusableNameError("its name gives several years, so it is no part of a series. Use dated files")
        return None
    around = f"{rest[: match.start()]} {rest[match.end() :]}"
    if re.search(_PATTERNS[1], around):
        raise UnusableNameError("its name holds two dates. Keep only the first day of its period in the name")

    parts = match.groupdict()
    number = _MONTH_NAMES.split("|").index(parts["month_name"]) + 1 if "month_name" in parts else parts["month"]
    month = datetime.date(int(parts["year"]), int(number), 1)
    if parts.get("day"):
        return Span(month.replace(day=int(parts["day"])), None)
    if parts.get("part"):
        days = _PART_DAYS["pentad" if parts["kind"][0] == "p" else "dekad"] if "kind" in parts else None
        days = days or _stated_part_days(name) or _stated_part_days(folder)
        return part_of_month(month, int(parts["part"]), days) if days else MonthPart(month, int(parts["part"]))
    if _stated_part_days(name) and "month" not in name:
        raise UnusableNameError(
            "its name speaks of pentads or dekads, and the number after the year may count those. Put the first day "
            "of the period in the name, like rain_2013-01-11.tif"
        )
    return month_of(month)


def _foreign_period(name: str, folder: str) -> Span | MonthPart | None:
    """A month's name in another language, as in pluie_janvier_2019."""

    def in_english(word: re.Match[str]) -> str:
        number = month_number(word[0])
        return word[0] if number is None else ENGLISH_MONTHS[number - 1]

    if not re.search(_YEAR, name):
        return None
    translated = re.sub(_FOREIGN_WORD, in_english, name)
    return _other_period(translated, folder)


def _range(first: datetime.date, last: datetime.date) -> Span:
    """The second date may be the last day or the day after. The next period of a series cuts it short."""
    month = month_of(first)
    if first == month.first and month.end in (last, last + DAY):
        return month
    if not first <= last < first + _LONGEST_PERIOD:
        raise UnusableNameError(f"its name runs from {first} to {last}. Use files of a month or less")
    return Span(first, last + DAY)
