"""An issuer's zero curves from its par or benchmark yields."""

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.curves.loglinear import coupon_times, solve_knots
from hazardline.models.kernel import Floats


def bootstrap_par_yields(
    dates: ArrayLike, tenors: ArrayLike, yields: ArrayLike, coupons_per_year: int = 1
) -> Floats:
    """The log discount factor at each quote's tenor, for quotes sorted by date and tenor.

    Yields are decimals. A day's curve stops, with NaN, at a yield that no positive discount factor reprices.
    """
    distinct, which = np.unique(np.asarray(tenors, dtype=float), return_inverse=True)
    if not len(which):
        return np.empty(0)
    schedules = [coupon_times(tenor, coupons_per_year) for tenor in distinct]
    accruals = [np.diff(times, prepend=0.0) for times in schedules]
    bounds = np.append(np.unique(np.asarray(dates), return_index=True)[1], len(which))
    return solve_knots(
        bounds,
        np.array(yields, dtype=float),
        np.append(0, np.cumsum(np.array([len(times) for times in schedules])[which])),
        np.concatenate([schedules[at] for at in which]),
        np.concatenate([accruals[at] for at in which]),
    )[0]
