"""Time in whole quarters of a year, on which every CDS convention here pays its premiums."""

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.kernel import Bools, Floats, Ints

QUARTER = 0.25


def is_whole_quarters(years: ArrayLike) -> Bools:
    """One quarter or more, to rounding."""
    quarters = np.asarray(years, dtype=np.float64) / QUARTER
    whole: Bools = (np.abs(quarters - np.rint(quarters)) < 1e-6) & (quarters > 0.5)
    return whole


def whole_quarters(years: ArrayLike) -> Ints:
    """How many quarters each maturity has."""
    exact = np.array(years, dtype=np.float64, ndmin=1)
    if exact.ndim != 1 or not exact.size or not is_whole_quarters(exact).all():
        raise ModelError(f"tenors and maturities must be whole quarters of a year, not {years!r}")
    return np.rint(exact / QUARTER).astype(np.int64)


def rising_quarters(tenors: ArrayLike) -> Ints:
    """The same for the tenors of a curve."""
    quarters = whole_quarters(tenors)
    if (np.diff(quarters) <= 0).any():
        raise ModelError("tenors must rise")
    return quarters


def quarter_ends(longest: float) -> Floats:
    """0.25, 0.5 and so on, up to the longest maturity."""
    return QUARTER * np.arange(1.0, whole_quarters(longest)[0] + 1)
