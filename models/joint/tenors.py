"""Quotes at whatever tenors each day has, brought onto whole years."""

from collections.abc import Iterator

import numpy as np

from hazardline.models.kernel import Bools, Floats


def distinct_rows(marks: Bools) -> Iterator[tuple[Bools, Bools]]:
    """Each distinct row, and where it occurs. There are few, so this is far quicker than sorting them."""
    left = np.ones(len(marks), dtype=bool)
    while left.any():
        row = marks[left.argmax()]
        same = (marks == row).all(axis=1)
        yield row, same
        left &= ~same


def interpolate(tenors: Floats, quotes: Floats, wanted: Floats) -> Floats:
    """Linear between each day's quoted tenors, and NaN outside them. `quotes` is days by rising `tenors`."""
    result = np.full((len(quotes), len(wanted)), np.nan)
    if not quotes.size:
        return result
    for quoted, days in distinct_rows(np.isfinite(quotes)):
        if quoted.any():
            position = np.interp(wanted, tenors[quoted], np.arange(quoted.sum()))
            below, above = np.floor(position).astype(np.int64), np.ceil(position).astype(np.int64)
            known = quotes[days][:, quoted]
            line = known[:, below] + (position - below) * (known[:, above] - known[:, below])
            result[days] = np.where(
                (wanted >= tenors[quoted][0]) & (wanted <= tenors[quoted][-1]), line, np.nan
            )
    return result


def blend(yields: Floats, weights: Floats) -> Floats:
    """The weighted mean over rating buckets: `yields` is buckets by days by tenors, `weights` buckets by days.

    A bucket with weight and no yield makes the mean NaN: leaving it out would change the index unseen.
    """
    weights = weights[..., np.newaxis]
    total = weights.sum(axis=0)
    summed = np.where(weights > 0.0, weights * yields, 0.0).sum(axis=0)
    mean: Floats = summed / np.where(total > 0.0, total, np.nan)
    return mean
