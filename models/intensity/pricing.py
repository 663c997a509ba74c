"""Par spreads of a model: quarterly premiums, with half a quarter's accrual and the loss paid at the quarter's end."""

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.intensity.model import IntensityModel, Values
from hazardline.models.kernel import Floats
from hazardline.models.quarters import (
    QUARTER,
    quarter_ends,
    rising_quarters,
)


def premium_times(tenors: ArrayLike) -> Floats:
    """The times at which discount factors are needed: each quarter up to the longest tenor, in years."""
    return quarter_ends(QUARTER * rising_quarters(tenors)[-1])


def discounts_for(tenors: ArrayLike, discount_factors: ArrayLike) -> Floats:
    """The discount factors that these tenors need, out of those given."""
    needed = rising_quarters(tenors)[-1]
    discounts = np.array(discount_factors, dtype=np.float64, ndmin=1)[..., :needed]
    if discounts.shape[-1] < needed or not (np.isfinite(discounts) & (discounts > 0)).all():
        raise ModelError(
            f"the tenors need a positive discount factor for each of the first {needed} quarters"
        )
    return discounts


def loss_bp_for(recovery: ArrayLike) -> Floats:
    loss = 1 - np.asarray(recovery, dtype=np.float64)
    if not ((loss > 0) & (loss <= 1)).all():
        raise ModelError("recovery must be a decimal from 0 up to, but not including, 1")
    return 1e4 * loss


def par_spreads_bp(
    model: IntensityModel,
    values: Values,
    tenors: ArrayLike,
    discount_factors: ArrayLike,
    recovery: float = 0.4,
    intensities: ArrayLike | None = None,
) -> Floats:
    """The model's par spread at each tenor, in bp a year. Discount factors are at `premium_times(tenors)`.

    Given `intensities`, the result has a row for each, priced with it in place of `lambda0`.
    """
    vector = model.vector(values)
    logs, gradient = model.log_survival_and_gradient(vector, premium_times(tenors))
    if intensities is not None:
        model.require_dynamics()
        logs = logs + np.multiply.outer(np.asarray(intensities, dtype=np.float64) - vector[-1], gradient[-1])
    after = np.exp(logs)
    before = np.insert(after[..., :-1], 0, 1.0, axis=-1)
    discounts = discounts_for(tenors, discount_factors)
    protection = np.cumsum(discounts * (before - after), axis=-1)
    annuity = np.cumsum(discounts * (before + after), axis=-1) * QUARTER / 2
    return np.asarray(loss_bp_for(recovery) * (protection / annuity)[..., rising_quarters(tenors) - 1])
