"""The decimal mark and the day order of each column, decided from all its values or not at all."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hazardline.sources.errors import InputError
from hazardline.sources.formats.grid import Grid, Integers, Sheet
from hazardline.sources.settings import Dialect
from hazardline.sources.spelling import dates
from hazardline.sources.spelling.dates import Days
from hazardline.sources.spelling.numbers import Flags, Floats, Vote, fits
from hazardline.sources.spelling.words import quoted

# Up to this share of a column may be typing errors; more is a second convention.
_TYPOS = 0.02
# A setting gives way to a column in which this share of cells proves the opposite.
_PROOF = 0.25
_AMPLE_PROOF = 1000
_SETTINGS = {".": Vote.FIRST, ",": Vote.SECOND, "day_first": Vote.FIRST, "month_first": Vote.SECOND}


@dataclass(frozen=True)
class NumberColumn:
    values: Floats
    power: NDArray[np.int8]
    unreadable: Flags


@dataclass(frozen=True)
class DateColumn:
    days: Days
    months: NDArray[np.int8]
    unreadable: Flags


@dataclass
class _Tally:
    counts: Integers = field(default_factory=lambda: np.zeros(len(Vote), np.int64))
    examples: dict[int, tuple[str, str]] = field(default_factory=dict)

    def add(self, grid: Grid, column: int, votes: NDArray[np.uint8]) -> None:
        counts = np.bincount(votes, minlength=len(Vote))
        self.counts = self.counts + counts
        for vote in (Vote.FIRST, Vote.SECOND, Vote.OPEN):
            if counts[vote] and vote not in self.examples:
                row = int(np.argmax(votes == vote))
                self.examples[vote] = grid.position(row, column), grid.text(row, column)

    def verdict(self, setting: str | None) -> Vote | None:
        """NONE if nothing speaks for either convention, and None if both are in use."""
        first, second = self.counts[Vote.FIRST], self.counts[Vote.SECOND]
        leader = Vote.FIRST if first > second else Vote.SECOND
        clear = first + second > 0 and min(first, second) <= _TYPOS * (first + second)
        if setting:
            return (
                leader
                if clear and max(first, second) >= _PROOF * self.counts[1:].sum()
                else _SETTINGS[setting]
            )
        return leader if clear else None if first else Vote.NONE

    def show(self, vote: Vote) -> str:
        position, text = self.examples[vote]
        return f"{quoted(text)} at {position}"


@dataclass(frozen=True, eq=False)
class Conventions:
    """Reads the columns of one table. `bodies` goes through all its rows, and is called only in case of doubt."""

    sheet: Sheet
    dialect: Dialect
    bodies: Callable[[], Iterable[Grid]]
    number_columns: Mapping[int, str]
    date_columns: Mapping[int, str]
    _orders: dict[int, Vote] = field(default_factory=dict)

    def numbers(self, grid: Grid, column: int, below_thousand: bool = False) -> NumberColumn:
        """`below_thousand` says that the quantity, a rate or a price, cannot have a thousands mark."""
        codes, parsed = grid.column(column), grid.cells.numbers
        point, comma, undecided = parsed.point[codes], parsed.comma[codes], parsed.votes[codes] == Vote.OPEN
        values = np.where(np.isnan(point), comma, point)
        if below_thousand:
            values = np.where(undecided & (abs(comma) < abs(point)), comma, values)
        elif undecided.any() and (_unanimous(parsed.votes[codes]) or self._mark(column)) == Vote.SECOND:
            values = np.where(undecided, comma, values)
        return NumberColumn(values, parsed.power[codes], np.isnan(values) & ~grid.cells.missing[codes])

    def dates(self, grid: Grid, column: int, maturities: bool = False) -> DateColumn:
        codes = grid.column(column)
        parsed = (
            dates.parse_dates(grid.cells.texts, dates.LAST_MATURITY_YEAR) if maturities else grid.cells.dates
        )
        month_first = parsed.votes[codes].any() and self._order(column) == Vote.SECOND
        days, months = (parsed.month_first if month_first else parsed.day_first)[codes], parsed.months[codes]
        numeric = np.isnat(days)
        numbers = grid.cells.numbers.point[codes[numeric]]
        days[numeric], months[numeric] = dates.numbers_as_dates(numbers, grid.cells.epoch)
        return DateColumn(days, months, np.isnat(days) & ~grid.cells.missing[codes])

    @cached_property
    def _marks(self) -> tuple[dict[int, _Tally], set[int]]:
        """Each column's tally, and the columns with whole hundreds, beside which 1.075 may well be a thousand."""
        tallies, hundreds = {column: _Tally() for column in self.number_columns}, set()
        for grid in self.bodies():
            parsed = grid.cells.numbers
            for column, tally in tallies.items():
                tally.add(grid, column, votes := parsed.votes[grid.column(column)])
                if (abs(parsed.point[grid.column(column)[votes == Vote.NONE]]) >= 100).any():
                    hundreds.add(column)
        return tallies, hundreds

    @cached_property
    def _marks_in_use(self) -> set[Vote | None]:
        return {tally.verdict(None) for tally in self._marks[0].values()} - {Vote.NONE}

    def _mark(self, column: int) -> Vote:
        tallies, hundreds = self._marks
        tally = tallies[column]
        if verdict := tally.verdict(self.dialect.decimal_mark):
            return verdict
        name, mend = self.number_columns[column], self._mend('decimal_mark = "."', '","')
        if verdict is None:
            raise InputError(
                f"{self.sheet.where}: {name} has both {tally.show(Vote.FIRST)} and {tally.show(Vote.SECOND)}, "
                f"so {tally.show(Vote.OPEN)} could mean two things. {mend}"
            )
        # Files do mix conventions, so other columns can show a mark to be decimal, but never to group thousands.
        as_decimal = Vote.FIRST if "." in tally.examples[Vote.OPEN][1] else Vote.SECOND
        if self._marks_in_use == {as_decimal}:
            return as_decimal
        points_are_usual = self.sheet.separator == "," or (
            self.sheet.separator != ";" and column not in hundreds
        )
        if as_decimal == Vote.FIRST and not self._marks_in_use and points_are_usual:
            return as_decimal
        raise InputError(
            f"{self.sheet.where}: {tally.show(Vote.OPEN)} could have a decimal mark or a thousands mark, and no "
            f"other value of {name} tells which. {mend}"
        )

    @cached_property
    def _spellings(self) -> dict[int, tuple[_Tally, set[str]]]:
        found = {column: (_Tally(), set[str]()) for column in self.date_columns}
        for grid in self.bodies():
            for column, (tally, texts) in found.items():
                tally.add(grid, column, grid.cells.dates.votes[grid.column(column)])
                texts.update(grid.cells.spell(np.unique(grid.column(column))))
        return found

    def _order(self, column: int) -> Vote:
        if column not in self._orders:
            self._orders[column] = self._decide_order(column)
        return self._orders[column]

    def _decide_order(self, column: int) -> Vote:
        tally, spellings = self._spellings[column]
        name, mend = self.date_columns[column], self._mend('day_order = "day_first"', '"month_first"')
        texts = pa.array(sorted(spellings), pa.string())
        parsed = dates.parse_dates(texts, dates.LAST_OBSERVED_YEAR)
        verdict = tally.verdict(self.dialect.day_order)
        if not self.dialect.day_order and (suspicion := _suspicion(texts, parsed, bool(self.sheet.name))):
            raise InputError(f"{self.sheet.where}: {name} {suspicion}. Save them like 2024-01-31.")
        if verdict:
            return verdict
        if verdict is None:
            raise InputError(
                f"{self.sheet.where}: {name} has the day first in {tally.show(Vote.FIRST)}, and the month first in "
                f"{tally.show(Vote.SECOND)}. Write the dates one way. {mend}"
            )
        others = {other.verdict(None) for other, _ in self._spellings.values()} - {Vote.NONE}
        if len(others) == 1 and (other := others.pop()):
            return other
        # Month first is not written with dots.
        if fits(texts.filter(parsed.votes == Vote.OPEN), r"^\d+\.").all():
            return Vote.FIRST
        for vote, days in ((Vote.FIRST, parsed.day_first), (Vote.SECOND, parsed.month_first)):
            if _start_periods(days[~np.isnat(days)]):
                return vote
        raise InputError(
            f"{self.sheet.where}: {tally.show(Vote.OPEN)} could have the day or the month first, and no other "
            f"value of {name} tells which. {mend}"
        )

    def _mend(self, choice: str, other: str) -> str:
        return f'Set {choice} or {other} under [read], or under [read.files."{self.sheet.file}"] for this file alone.'


def _unanimous(votes: NDArray[np.uint8]) -> Vote | None:
    """The mark that a piece of a long file proves by itself, which saves going through the file twice."""
    counts = np.bincount(votes, minlength=len(Vote))
    first, second = counts[Vote.FIRST], counts[Vote.SECOND]
    if min(first, second) or max(first, second) < _AMPLE_PROOF:
        return None
    return Vote.FIRST if first else Vote.SECOND


def _start_periods(days: Days) -> bool:
    """The first of each month or quarter, over years. Read the other way, they would all be in early January."""
    on_the_first = bool((days == days.astype("datetime64[M]")).all())
    return on_the_first and len(days) >= 6 and len(np.unique(days.astype("datetime64[Y]"))) > 1


def _suspicion(texts: pa.Array, parsed: dates.Dates, in_workbook: bool) -> str | None:
    """Why dates that seem to have an order may still not mean what they say."""
    stored = parsed.day_first[fits(texts, r"^\d{4}-") & ~np.isnat(parsed.day_first)]
    swappable = (stored - stored.astype("datetime64[M]")).astype(np.int64) < 12
    if in_workbook and len(stored) > 2 and swappable.all() and not (parsed.votes == Vote.OPEN).any():
        return "has dates up to the 12th and text after it, as when Excel has swapped days and months"
    short = fits(texts, r"^\d\d[-/.]\d\d[-/.]\d\d$")
    year_first = dates.parse_dates(
        pa.array([f"20{text}" for text in texts.filter(short).to_pylist()], pa.string()), 0
    )
    if short.sum() >= 5 and np.is_busday(year_first.day_first).all():
        readings = (parsed.day_first[short], parsed.month_first[short])
        if not any(np.is_busday(days).all() for days in readings):
            return "has dates with two-digit years that fall on trading days only if the year comes first"
    return None
