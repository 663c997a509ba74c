"""Unit-root tests, by statsmodels."""

import threading
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.discovery.design import ROUNDING, checked_series, stretch_starts
from hazardline.models.discovery.specification import DEFAULT, Specification
from hazardline.models.kernel import Floats

# Warning filters belong to the process, so threads must take turns to change them.
_WARNING_FILTERS = threading.Lock()


@dataclass(frozen=True)
class Stationarity:
    """Both tests allow a constant. NaN where the series is too short or hardly moves.

    A small `adf_p_value` rejects a unit root. A `kpss` above 0.347, 0.463 or 0.739 rejects stationarity at 10%,
    5% or 1%.
    """

    adf: float = np.nan
    adf_p_value: float = np.nan
    kpss: float = np.nan


def stationarity(
    series: ArrayLike,
    dates: ArrayLike | None = None,
    *,
    differenced: bool = False,
    specification: Specification = DEFAULT,
) -> Stationarity:
    """Test the levels, or the changes, of the longest stretch of the series that has no hole.

    ADF chooses its lags by AIC, up to `max_lags`; KPSS its bandwidth by the rule of Hobijn, Franses and Ooms.
    """
    values = checked_series(series, "series")
    starts = np.flatnonzero(stretch_starts(len(values), dates, specification.max_gap_days))
    stretch = max(np.split(values, starts), key=len)
    tested = np.diff(stretch) if differenced else stretch
    if len(tested) < specification.min_rows or _is_steady(np.diff(tested), np.abs(stretch).max()):
        return Stationarity()

    from statsmodels.tools.sm_exceptions import InterpolationWarning, SingularMatrixWarning
    from statsmodels.tsa.stattools import adfuller, kpss

    with _WARNING_FILTERS, warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        # The first is about the p-value of KPSS, which is not used; the second comes from stale stretches.
        warnings.simplefilter("ignore", InterpolationWarning)
        warnings.simplefilter("ignore", SingularMatrixWarning)
        unit_root = adfuller(tested, specification.max_lags, result_object=True)
        try:
            level = float(kpss(tested, result_object=True).statistic)
        except OverflowError:
            # The bandwidth rule divides by a long-run variance, which is zero if each move is soon undone.
            level = np.nan
    return Stationarity(float(unit_root.statistic), float(unit_root.pvalue), level)


def _is_steady(changes: Floats, size: float) -> bool:
    """Whether all but two changes are the same to rounding, which leaves the test regression no residual."""
    return bool(np.count_nonzero(np.abs(changes - np.median(changes)) > ROUNDING * size) <= 2)
