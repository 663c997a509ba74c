"""Rows of any frequency, laid on quarters. A quarter is a whole number, with 1970Q1 as zero."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hazardline.models.kernel import Bools, Dates, Floats, Ints
from hazardline.models.satellite.series import YEAR

_MONTHS = {"year": 12, "quarter": 3, "month": 1}


def quarter_name(quarter: int) -> str:
    return f"{1970 + quarter // YEAR}Q{quarter % YEAR + 1}"


def last_days(quarters: ArrayLike) -> Dates:
    following = (3 * (np.asarray(quarters) + 1)).astype("datetime64[M]")
    days: Dates = following.astype("datetime64[D]") - 1
    return days


def in_periods(quarters: Ints, periods: Iterable[str]) -> Bools:
    """Which quarters lie in any of these years and quarters, spelt 2020 and 2020Q2."""
    starts = tuple(periods)
    return np.array([quarter_name(quarter).startswith(starts) for quarter in quarters], dtype=bool)


@dataclass(frozen=True)
class Observed:
    """One series: values of quarters, and of whole years under their fourth quarters.

    `incomplete` are the quarters that have monthly or daily values, but not in all three months.
    """

    quarterly: dict[int, float]
    yearly: dict[int, float]
    incomplete: tuple[int, ...] = ()

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> "Observed":
        """From `date`, `frequency` and `value`. A quarter's own value comes before the mean of months or days."""
        quarterly: dict[int, float] = {}
        yearly: dict[int, float] = {}
        incomplete: set[int] = set()
        dates, values = rows["date"].to_numpy("datetime64[M]").astype(np.int64), rows["value"].to_numpy(float)
        frequencies = rows["frequency"].to_numpy(object)
        for frequency in ("day", "month", "quarter", "year"):
            given = frequencies == frequency
            months, means, _ = _means(dates[given], values[given])
            length = _MONTHS.get(frequency) or _spacing(months, given.sum())
            if length == _MONTHS["year"]:
                yearly.update(zip((months // 12 * YEAR + YEAR - 1).tolist(), means.tolist(), strict=True))
                continue
            quarters, means, counts = _means(months // 3, means)
            whole = counts * length >= 3
            quarterly.update(zip(quarters[whole].tolist(), means[whole].tolist(), strict=True))
            incomplete.update(quarters[~whole].tolist())
        return cls(quarterly, yearly, tuple(sorted(incomplete - quarterly.keys())))

    @property
    def covered(self) -> set[int]:
        """The quarters for which it says something."""
        return self.quarterly.keys() | {end - back for end in self.yearly for back in range(YEAR)}

    def on(self, quarters: Ints) -> tuple[Floats, Floats]:
        """The quarterly and the yearly values, with NaN where there is none."""
        wanted = quarters.tolist()
        return (
            np.array([self.quarterly.get(quarter, np.nan) for quarter in wanted]),
            np.array([self.yearly.get(quarter, np.nan) for quarter in wanted]),
        )

    def until(self, jump_off: int, then: "Observed") -> "Observed":
        """These values up to the jump-off, and the other's after it."""

        def spliced(before: dict[int, float], after: dict[int, float]) -> dict[int, float]:
            kept = {quarter: value for quarter, value in before.items() if quarter <= jump_off}
            return kept | {quarter: value for quarter, value in after.items() if quarter > jump_off}

        return Observed(spliced(self.quarterly, then.quarterly), spliced(self.yearly, then.yearly))


NOTHING = Observed({}, {})


def _means(groups: Ints, values: Floats) -> tuple[Ints, Floats, Ints]:
    labels, positions, counts = np.unique(groups, return_inverse=True, return_counts=True)
    return labels, np.bincount(positions, values) / counts, counts


def _spacing(months: Ints, row_count: int) -> int:
    """Months that each row stands for, where quarters or years are dated by a day, as FRED dates them."""
    if row_count > len(months):
        return 1
    common = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 3
    return next(length for length in _MONTHS.values() if common % length == 0)
