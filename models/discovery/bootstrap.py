"""How sure the shares of one sample are.

Whole regression rows are drawn with replacement (the pairs bootstrap of Gonçalves and Kilian). Unlike drawing
residuals, that stays valid when volatility changes, as it does tenfold between a calm and a crisis.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.discovery.design import design
from hazardline.models.discovery.estimates import adjustment, estimate_whole
from hazardline.models.discovery.kernels import fit_samples
from hazardline.models.discovery.shares import price_shares
from hazardline.models.discovery.specification import DEFAULT, Specification
from hazardline.models.errors import ModelError
from hazardline.models.kernel import Floats

_DRAWS_AT_ONCE = 250


@dataclass(frozen=True)
class ShareIntervals:
    """The lower and upper ends of percentile intervals. NaN where the sample cannot be fitted."""

    component_share: tuple[float, float]
    info_share: tuple[float, float]
    leadership_share: tuple[float, float]


def share_intervals(
    cds: ArrayLike,
    bond: ArrayLike,
    dates: ArrayLike | None = None,
    *,
    draws: int = 999,
    confidence: float = 0.90,
    seed: int = 0,
    specification: Specification = DEFAULT,
) -> ShareIntervals:
    """Intervals for the shares of `fit_discovery`, with the lags that it chose. They presume cointegration."""
    if draws < 1 or not 0 < confidence < 1:
        raise ModelError("draws must be at least 1, and confidence between 0 and 1")
    sample = design(cds, bond, dates, specification)
    whole = estimate_whole(sample, specification)
    corners = np.full((draws, 4, 4), np.nan)
    if whole.fitted:
        lags = int(whole.lags)
        rows = sample.complete_rows(lags)
        generator = np.random.default_rng(seed)
        for start in range(0, draws, _DRAWS_AT_ONCE):
            batch = corners[start : start + _DRAWS_AT_ONCE]
            fit_samples(_drawn_moments(rows, len(batch), generator), lags, batch)
    shares = price_shares(*adjustment(corners))
    drawn = (shares.component_share, shares.info_share, shares.leadership_share)
    return ShareIntervals(*(_interval(values, confidence) for values in drawn))


def _drawn_moments(rows: Floats, draws: int, generator: np.random.Generator) -> Floats:
    """Lower triangles. Each is the rows' own cross-products, weighted by how often the row was drawn."""
    count, width = rows.shape
    picks = generator.integers(count, size=(draws, count)) + count * np.arange(draws)[:, None]
    times_drawn = np.bincount(picks.ravel(), minlength=draws * count).reshape(draws, count)
    down, across = np.tril_indices(width)
    moments = np.zeros((draws, width, width))
    moments[:, down, across] = times_drawn.astype(float) @ (rows[:, down] * rows[:, across])
    return moments


def _interval(values: Floats, confidence: float) -> tuple[float, float]:
    # A draw that misses the few moves of a stale series is collinear, and has no shares.
    usable = values[np.isfinite(values)]
    if not usable.size:
        return np.nan, np.nan
    lower, upper = np.quantile(usable, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(lower), float(upper)
