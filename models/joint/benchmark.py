"""What bonds alone say about joint default, if the two defaults are independent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.kernel import Floats


@dataclass(frozen=True)
class Benchmark:
    """The chance that both have defaulted by each horizon, and the band that an uncertain recovery puts on it."""

    probability: Floats
    lower: Floats
    upper: Floats


def recovery_range(mean: float, deviation: float, confidence: float) -> tuple[float, float]:
    """The central interval of the beta distribution with this mean and standard deviation."""
    from scipy.special import betaincinv

    if not (deviation > 0.0 and deviation**2 < mean * (1.0 - mean)):
        raise ModelError(f"no beta distribution has the mean recovery {mean} and the deviation {deviation}")
    if not 0.0 < confidence < 1.0:
        raise ModelError(f"confidence must be between 0 and 1, not {confidence}")
    size = mean * (1.0 - mean) / deviation**2 - 1.0
    low, high = betaincinv(mean * size, (1.0 - mean) * size, [(1.0 - confidence) / 2, (1.0 + confidence) / 2])
    return float(low), float(high)


def independent_benchmark(
    years: ArrayLike,
    bond_spreads: ArrayLike,
    seller_spreads: ArrayLike | None = None,
    *,
    recovery: float = 0.41,
    recovery_deviation: float = 0.2556,
    confidence: float = 0.95,
) -> Benchmark:
    """The product of two probabilities 1 − exp(−spread × years / (1 − recovery)), from spot spreads as decimals.

    A negative spread counts as zero. For the band both names share one beta-distributed recovery.
    """
    spreads = bond_spreads, bond_spreads if seller_spreads is None else seller_spreads
    name, seller = (np.maximum(spread, 0.0) * np.asarray(years, dtype=float) for spread in spreads)

    def both_default(recovered: float) -> Floats:
        # A wide beta distribution has quantiles that round to 1.
        loss = max(1.0 - recovered, float(np.finfo(float).eps))
        probability: Floats = np.expm1(-name / loss) * np.expm1(-seller / loss)
        return probability

    low, high = recovery_range(recovery, recovery_deviation, confidence)
    return Benchmark(both_default(recovery), both_default(low), both_default(high))
