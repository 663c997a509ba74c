"""Spread curves that are exactly two Vasicek factors."""

import numpy as np

from hazardline.sources.demo.grid import DAY, YEARS, Floats, decayed_sum
from hazardline.sources.demo.truth import LOSS_GIVEN_DEFAULT, TwoFactors

_DRAWS = 200


def factor_spreads(factors: TwoFactors, stress: Floats, generator: np.random.Generator) -> Floats:
    """Loss given default times the factors' yield, without noise.

    A Gaussian factor knows nothing of the crisis and may go below zero. So the first factor is, of many exact
    draws, the one nearest to a positive path that rises with `stress`.
    """
    slow = factors.eta_1 + _paths(factors.kappa_1, factors.sigma_1, (len(stress), _DRAWS), generator)
    wanted = factors.eta_1 * (0.55 + 0.9 * stress)
    chosen = slow[:, np.argmin(((slow / wanted[:, None] - 1) ** 4).sum(axis=0))]
    fast = _paths(factors.kappa_2, factors.sigma_2, (len(stress),), generator)
    return LOSS_GIVEN_DEFAULT * (
        _yields(chosen, factors.kappa_1, factors.eta_1, factors.sigma_1)
        + _yields(fast, factors.kappa_2, 0.0, factors.sigma_2)
    )


def _paths(kappa: float, sigma: float, shape: tuple[int, ...], generator: np.random.Generator) -> Floats:
    """Exact daily steps around zero, from the stationary law."""
    persistence = np.exp(-kappa * DAY)
    shocks = generator.normal(0, sigma / np.sqrt(2 * kappa), shape)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return decayed_sum(shocks, persistence)


def _yields(path: Floats, kappa: float, eta: float, sigma: float) -> Floats:
    loading = -np.expm1(-kappa * YEARS) / kappa
    constant = (eta - sigma**2 / (2 * kappa**2)) * (YEARS - loading) + (sigma * loading) ** 2 / (4 * kappa)
    return np.asarray((np.outer(path, loading) + constant) / YEARS)
