"""Lag choice, trace test and error-correction fit on every window of two cointegrated series."""

import numpy as np
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from benchmarks.case import Case
from hazardline.models.discovery import rolling_discovery
from hazardline.models.kernel import Floats

WINDOW = 500
WINDOWS = 200
MAX_LAGS = 10


def _spreads() -> Floats:
    """Changes depend on the two days before, since statsmodels' trace test is wrong without a lag."""
    generator = np.random.default_rng(5)
    levels, changes = np.full((WINDOW + WINDOWS - 1, 2), 200.0), np.zeros((WINDOW + WINDOWS - 1, 2))
    for day in range(2, len(levels)):
        correction = np.array([-0.03, 0.10]) * (levels[day - 1, 0] - levels[day - 1, 1])
        shock = generator.normal(0, 2, 2) + generator.normal(0, 2)
        changes[day] = correction + 0.25 * changes[day - 1] - 0.15 * changes[day - 2] + shock
        levels[day] = levels[day - 1] + changes[day]
    return levels


def _ours(levels: Floats) -> Floats:
    fits = rolling_discovery(levels[:, 0], levels[:, 1], window=WINDOW)
    return np.column_stack(
        [fits.lags, fits.lambda_cds, fits.lambda_bond, fits.t_cds, fits.t_bond, fits.trace]
    )


def _peer(levels: Floats) -> Floats:
    """With the gap known, the model is a VAR in changes with one outside regressor."""
    rows = []
    for start in range(WINDOWS):
        window = levels[start : start + WINDOW]
        model = VAR(np.diff(window, axis=0), exog=window[:-1, 0] - window[:-1, 1])
        fit = model.fit(MAX_LAGS, ic="aic")
        rows.append([fit.k_ar, *fit.params[1], *fit.tvalues[1], coint_johansen(window, 0, fit.k_ar).lr1[0]])
    return np.array(rows)


def case() -> Case:
    levels = _spreads()
    return Case(
        work=f"{WINDOWS} windows of {WINDOW} days, lags 0 to {MAX_LAGS}",
        peer_name="statsmodels VAR and coint_johansen",
        target_ratio=300,
        ours=lambda: _ours(levels),
        peer=lambda: _peer(levels),
        agree=lambda ours, peer: np.testing.assert_allclose(ours, peer, rtol=1e-8, atol=1e-10),
    )
