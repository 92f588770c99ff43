"""Dates as people and programs write them, and the mission clock that counts from the first."""

import re
from bisect import bisect_right
from datetime import date, timedelta
from functools import lru_cache

from colamon._service.formats.text_file import excerpt

SECOND = 10**9  # an instant is a whole number of nanoseconds of TAI from the start of 2000
DAY = 86400 * SECOND
DATE_ORDERS = ("dmy", "mdy")
# How far each time system reads ahead of TAI. UTC's lead changes with every leap second.
_AHEAD_OF_TAI = {"TAI": 0, "GPS": -19 * SECOND, "TT": 32_184_000_000, "TDT": 32_184_000_000}
CONVERTIBLE = ("UTC", *_AHEAD_OF_TAI)

_ORIGIN = date(2000, 1, 1)
# UTC was 10 s behind TAI in 1972, and has fallen one more behind at the start of each of these (IERS Bulletin C).
_LEAP_JULYS = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAP_JANUARYS = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_LEAP_DAYS = sorted(
    (date(year, month, 1) - _ORIGIN).days for month, years in ((7, _LEAP_JULYS), (1, _LEAP_JANUARYS)) for year in years
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?P<date>.+?)(?:(?:T|,?\s+|_)(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?\s*(?P<half>[AP]M)?)?"
    r"\s*(?:Z|UTC|GMT|(?<=\d\d)(?(hour)\s*(?P<sign>[+-])(?P<zone>\d\d):?(?P<zone_minutes>\d\d)?|$))?",
    re.ASCII | re.IGNORECASE,
)
_BASIC = re.compile(r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", re.ASCII)  # ISO 8601 without separators
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<!-)\d\d)", re.ASCII)
_DAY_MONTH = re.compile(r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>\d{4}|\d\d)", re.ASCII)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})", re.ASCII)


class Calendar:
    """Reads one file's dates. Whether the day or the month comes first is learnt from the first that shows it."""

    def __init__(self, order: str | None = None) -> None:
        self._order = order
        self._last = "", 0  # most dates are of the same day as the one before

    def instant(self, text: str, system: str = "UTC") -> int:
        """A system that is not CONVERTIBLE is counted as it reads."""
        plain = text.strip()
        if plain[8:9] == "T":
            plain = _BASIC.sub(r"\1-\2-\3T\4:\5:\6", plain)
        if (last := plain.rpartition(" ")[2]) in _AHEAD_OF_TAI:
            plain, system = plain.removesuffix(last), last
        parts = _TIME.fullmatch(plain)
        if parts is None:
            raise _not_a_date(text)
        day, hour, minute, second, fraction, half, sign, zone, zone_minutes = parts.groups()
        if day != self._last[0]:
            self._last = day, self._day(day.lower(), text)
        hours = int(hour or 0)
        if hours > (12 if half else 23):
            raise _not_a_date(text)
        if half:
            hours = hours % 12 + 12 * (half.upper() == "PM")
        minutes = 1440 * self._last[1] + 60 * hours + int(minute or 0)
        if sign:
            minutes -= int(f"{sign}1") * (60 * int(zone) + int(zone_minutes or 0))
        read = (60 * minutes + int(second or 0)) * SECOND + int((fraction or "")[:9].ljust(9, "0"))
        return read - _ahead_of_tai(system, minutes // 1440)

    def _day(self, day: str, text: str) -> int:
        if found := _YEAR_FIRST.fullmatch(day):
            year, month, number = map(int, found.groups())
        elif found := _DAY_OF_YEAR.fullmatch(day):
            year, month, number = int(found[1]), 0, int(found[2])
        elif (found := _DAY_MONTH.fullmatch(day) or _MONTH_DAY.fullmatch(day)) and found["month"] in _MONTHS:
            year, month, number = _year(found["year"]), _MONTHS.index(found["month"]) + 1, int(found["day"])
        elif found := _YEAR_LAST.fullmatch(day):
            year, (month, number) = _year(found[4]), self._month_and_day(int(found[1]), found[2], int(found[3]), text)
        else:
            raise _not_a_date(text)
        try:
            whole = date(year, 1, 1) + timedelta(number - 1) if found.re is _DAY_OF_YEAR else date(year, month, number)
        except (ValueError, OverflowError):
            raise _not_a_date(text) from None
        if whole.year != year:
            raise _not_a_date(text)
        return (whole - _ORIGIN).days

    def _month_and_day(self, first: int, mark: str, second: int, text: str) -> tuple[int, int]:
        if self._order is None and (mark == "." or max(first, second) > 12):
            self._order = "mdy" if second > 12 else "dmy"
        if self._order is None and first != second:
            raise AmbiguousDateError(
                f"{excerpt(text)} may have the day or the month first; add --date-order dmy or mdy"
            )
        return (first, second) if self._order == "mdy" else (second, first)


class AmbiguousDateError(ValueError):
    """A date such as 01/02/2030."""


class Clock:
    """Seconds from one instant, for all the dated logs of a run: the one given, or else the first that is read."""

    def __init__(self, zero: int | None = None) -> None:
        self.zero = zero
        self.system = "UTC"  # in which dates are shown

    def seconds(self, instant: int) -> float:
        if self.zero is None:
            self.zero = instant
        return (instant - self.zero) / SECOND

    def date(self, t: float) -> str:
        return iso((self.zero or 0) + round(t * 1e6) * 1000, self.system)


def iso(instant: int, system: str = "UTC") -> str:
    """ISO 8601, with as many digits as it takes."""
    day = (instant + _ahead_of_tai(system, instant // DAY)) // DAY
    if instant + _ahead_of_tai(system, day + 1) >= (day + 1) * DAY:
        day += 1
    seconds, fraction = divmod(instant + _ahead_of_tai(system, day) - day * DAY, SECOND)
    minutes = min(seconds // 60, 1439)  # a leap second is the 61st of its minute
    digits = f".{fraction:09d}".rstrip("0") if fraction else ""
    zone = "Z" if system == "UTC" else f" {system}"
    return f"{_day_text(day)}T{minutes // 60:02d}:{minutes % 60:02d}:{seconds - 60 * minutes:02d}{digits}{zone}"


def utc_days(instant: int) -> float:
    """Days of UTC from noon of the first day of 2000. UT1 is within a second of it."""
    return (instant + _ahead_of_tai("UTC", instant // DAY)) / DAY - 0.5


@lru_cache(maxsize=4)
def _day_text(day: int) -> str:
    return date.fromordinal(min(max(_ORIGIN.toordinal() + day, 1), date.max.toordinal())).isoformat()


def _year(digits: str) -> int:
    """Spreadsheets may save two digits."""
    return int(digits) + 2000 * (len(digits) == 2)


def _ahead_of_tai(system: str, day: int) -> int:
    return -(10 + bisect_right(_LEAP_DAYS, day)) * SECOND if system == "UTC" else _AHEAD_OF_TAI.get(system, 0)


def _not_a_date(text: str) -> ValueError:
    cut = "; a spreadsheet saves only what its cells show" if re.fullmatch(r"\d\d:\d\d[.,]\d+", text) else ""
    return ValueError(f"{excerpt(text)} is not a date and time such as 2030-05-02T03:04:05.6{cut}")
