"""Days, months, quarters and years, read under both day orders at once. A period is its last day."""

import calendar
import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hazardline.sources.spelling.numbers import Floats, Vote, fits

Days = NDArray[np.datetime64]
NO_DAY = np.datetime64("NaT", "D")
DAY, MONTH, QUARTER, YEAR = 0, 1, 3, 12
FREQUENCIES = {DAY: "day", MONTH: "month", QUARTER: "quarter", YEAR: "year"}

# The last year that two digits can stand for.
LAST_OBSERVED_YEAR = 2049
LAST_MATURITY_YEAR = 2089
# Day 0 of Excel's serial numbers, and that of a workbook set to count from 1904.
SERIAL_EPOCH = np.datetime64("1899-12-30")
SERIAL_EPOCH_1904 = np.datetime64("1904-01-01")

_MONTH_NAMES = (
    "january januar janvier gennaio enero januari janeiro jänner",
    "february februar février fevrier febbraio febrero februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril aprile abril",
    "may mai maggio mayo mei maio",
    "june juni juin giugno junio junho",
    "july juli juillet luglio julio julho",
    "august août aout agosto augustus",
    "september septembre settembre septiembre setembro",
    "october oktober octobre ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre dicembre diciembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
# The letters in which the forms below are written. E is a day and a month in either order.
_PARTS = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<year>\d{4}|\d\d)",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<name>[^\W\d_]{3,10})",
    "D": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "E": r"(?P<day>\d\d?)[-/. ]+(?P<either>\d\d?)",
    "Q": r"(?P<quarter>[1-4])",
    "_": r"[-/., ']{1,2}",
    "~": r"[-/., ']{0,2}",
}
_DAYS = ("Y_M_D", "YmMdD", "E_y", "D~N~y", "N~D_y", "Y_N_D")
_PERIODS = ("Y[-/ ]?mM", "Y[-/]M", "M[-/]Y", "Y~N", "N~y", "y[-/:. ]?[qt]Q", "[qt]Q~y", "Q[qt]~y")
_FORMS = [re.compile("".join(_PARTS.get(part, part) for part in form)) for form in (*_DAYS, *_PERIODS)]


@dataclass(frozen=True)
class Dates:
    """By cell: its day if the day comes first, and if the month does. NaT where that reading fails."""

    day_first: Days
    month_first: Days
    votes: NDArray[np.uint8]
    months: NDArray[np.int8]
    """Length of the period that is spelt, 0 for a day."""


def _day(year: int, month: int, day: int | None) -> datetime.date | None:
    if not (1800 <= year <= 2200 and 1 <= month <= 12):
        return None
    last = calendar.monthrange(year, month)[1]
    return datetime.date(year, month, day or last) if day is None or 1 <= day <= last else None


@lru_cache(maxsize=1 << 16)
def _parse(text: str, last_year: int) -> tuple[datetime.date | None, datetime.date | None, int]:
    text = _WEEKDAY.sub("", _TIME.sub("", text.lower()))
    if not (found := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)):
        return None, None, DAY
    parts = found.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = last_year - (last_year - year) % 100
    if "either" in parts:
        first, second = int(parts["day"]), int(parts["either"])
        return _day(year, second, first), _day(year, first, second), DAY
    if "quarter" in parts:
        day, months = _day(year, 3 * int(parts["quarter"]), None), QUARTER
    else:
        month = _MONTHS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
        day = _day(year, month, int(parts["day"]) if "day" in parts else None)
        months = DAY if "day" in parts else MONTH
    return day, day, months


def parse_dates(texts: pa.Array, last_year: int) -> Dates:
    """Dates spelt as text. Those spelt as a number are for `numbers_as_dates`."""
    day_first, month_first = np.full(len(texts), NO_DAY), np.full(len(texts), NO_DAY)
    months = np.zeros(len(texts), np.int8)
    likely = np.flatnonzero(~fits(texts, r"^-?\d*[.,]?\d*%?$|^\D*$|^.{45}"))
    if len(likely):
        parsed = [_parse(text, last_year) for text in texts.take(likely).to_pylist()]
        day_first[likely], month_first[likely], months[likely] = zip(*parsed, strict=True)
    readable = Vote.FIRST * ~np.isnat(day_first) + Vote.SECOND * ~np.isnat(month_first)
    votes = readable * (day_first != month_first)
    return Dates(day_first, month_first, votes.astype(np.uint8), months)


def period_ends(days: Days, months: int) -> Days:
    """The last day of the month, quarter or year that each day is in."""
    following = (days.astype("datetime64[M]").astype(np.int64) // months + 1) * months
    return np.asarray(following.astype("datetime64[M]").astype("datetime64[D]") - np.timedelta64(1, "D"))


def numbers_as_dates(values: Floats, epoch: np.datetime64) -> tuple[Days, NDArray[np.int8]]:
    """Days and period lengths for 2018, 201803, 20180331 and Excel's serial numbers from 1941 to 2119."""
    days, months = np.full(len(values), NO_DAY), np.zeros(len(values), np.int8)
    serial = (values >= 15_000) & (values < 80_000)
    days[serial] = epoch + values[serial].astype("timedelta64[D]")
    for scale, length in ((1, YEAR), (100, MONTH), (10_000, DAY)):
        at = np.flatnonzero((values >= 1900 * scale) & (values < 2200 * scale) & (values == np.floor(values)))
        digits = values[at].astype(np.int64) * (10_000 // scale) + {YEAR: 1201, MONTH: 1, DAY: 0}[length]
        month = digits // 100 % 100
        first = ((digits // 10_000 - 1970) * 12 + month - 1).astype("datetime64[M]")
        day = first.astype("datetime64[D]") + (digits % 100 - 1).astype("timedelta64[D]")
        valid = (month >= 1) & (month <= 12) & (day.astype("datetime64[M]") == first)
        days[at[valid]] = period_ends(day[valid], length) if length else day[valid]
        months[at[valid]] = length
    return days, months


def spacing(days: Days) -> int | None:
    """The months between the observations of one series, 0 if they are closer. None for a single date."""
    distinct = np.unique(days[~np.isnat(days)])
    if len(distinct) < 2:
        return None
    month_numbers = distinct.astype("datetime64[M]").astype(np.int64)
    steps = np.diff(month_numbers)
    if np.mean(np.diff(distinct).astype(np.int64) < 25) > 0.1:
        return DAY
    # A stray date should not change what the others mean.
    if np.mean(steps % YEAR == 0) >= 0.9 and np.mean(np.isin(month_numbers % 12, (0, 11))) >= 0.9:
        return YEAR
    return QUARTER if np.mean(steps % QUARTER == 0) >= 0.9 else MONTH
