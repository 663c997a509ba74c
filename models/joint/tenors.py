"""Quotes at whatever tenors each day has, brought onto whole years."""

import numpy as np

from hazardline.models.kernel import Floats


def interpolate(tenors: Floats, quotes: Floats, wanted: Floats) -> Floats:
    """Linear between each day's quoted tenors, and NaN outside them. `quotes` is days by rising `tenors`."""
    result = np.full((len(quotes), len(wanted)), np.nan)
    if not quotes.size:
        return result
    patterns, pattern_of_day = np.unique(np.isfinite(quotes), axis=0, return_inverse=True)
    for number, quoted in enumerate(patterns):
        if quoted.any():
            days = pattern_of_day == number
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
    mean: Floats = np.where(weights > 0.0, weights * yields, 0.0).sum(axis=0) / np.where(
        total > 0.0, total, np.nan
    )
    return mean
