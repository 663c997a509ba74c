"""Two series as the rows of an error-correction regression.

A row holds, in order: a constant; yesterday's gap, CDS less bond; each lag's change of the CDS and of the bond;
yesterday's bond level, which only the trace test needs; and today's two changes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.discovery.specification import Specification
from hazardline.models.errors import ModelError
from hazardline.models.kernel import Bools, Floats, Ints

GAP = 1
FIRST_LAG = 2
LEVEL = -3
# A spread is a difference of yields, so a constant one still wobbles in its last digits. Of the spreads' size.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Design:
    """One row for each observation. `depth` counts the changes, back from the row's own, that cross no hole."""

    rows: Floats
    depth: Ints

    @property
    def max_lags(self) -> int:
        return (int(self.rows.shape[1]) - 5) // 2

    def complete_rows(self, lags: int) -> Floats:
        """The rows that have this many lags, without the columns of longer ones, and with levels centred."""
        rows = self.rows[self.depth > lags][:, np.r_[: FIRST_LAG + 2 * lags, LEVEL:0]]
        rows[:, [GAP, LEVEL]] -= rows[:1, [GAP, LEVEL]]
        return np.ascontiguousarray(rows)


def checked_series(values: ArrayLike, name: str) -> Floats:
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1 or not np.isfinite(series).all():
        raise ModelError(f"{name} must be one series of finite numbers: leave out the dates that have none")
    return series


def stretch_starts(length: int, dates: ArrayLike | None, max_gap_days: int) -> Bools:
    """Marks the first observation, and each that follows a hole. Without dates there are no holes."""
    starts: Bools = np.arange(length) == 0
    if dates is not None:
        days = np.asarray(dates, dtype="datetime64[D]")
        if days.shape != (length,):
            raise ModelError(f"there are {days.size} dates for {length} observations")
        gaps = np.diff(days).astype(np.int64)
        if (gaps <= 0).any() or np.isnat(days).any():
            raise ModelError("dates must rise, with none missing or repeated")
        starts[1:] = gaps > max_gap_days
    return starts


def design(
    cds: ArrayLike, bond: ArrayLike, dates: ArrayLike | None, specification: Specification, slope: float = 1.0
) -> Design:
    """The gap is cds − slope·bond."""
    first, second = checked_series(cds, "cds"), checked_series(bond, "bond")
    length = len(first)
    if len(second) != length:
        raise ModelError(f"cds has {length} observations and bond has {len(second)}")
    levels = np.column_stack([first, second])
    changes = np.diff(levels, axis=0)
    changes[np.abs(changes) < ROUNDING * np.abs(levels[1:]).max(axis=1, keepdims=True)] = 0.0
    rows = np.zeros((length, 2 * specification.max_lags + 5))
    rows[:, 0] = 1
    rows[1:, GAP] = (first - slope * second)[:-1]
    for lag in range(1, specification.max_lags + 1):
        rows[lag + 1 :, 2 * lag : 2 * lag + 2] = changes[:-lag]
    rows[1:, LEVEL] = second[:-1]
    rows[1:, -2:] = changes
    position = np.arange(length, dtype=np.int64)
    starts = stretch_starts(length, dates, specification.max_gap_days)
    return Design(rows, position - np.maximum.accumulate(position * starts))
