"""Regularised CIR fits, day after day, against scipy's least_squares.

least_squares takes bounds only, so both sides leave out the Feller condition.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from benchmarks.case import Case
from benchmarks.spread_histories import cir_curve, market_history, spreads_from_survival
from hazardline.models.intensity import MODELS, SpreadHistory, calibrate
from hazardline.models.intensity.calibration import RHO, SCALE_FLOOR
from hazardline.models.kernel import Floats

MODEL = replace(MODELS["cir"], constraint=None)


def residuals(values: Floats, quotes: Floats, last: Floats, weights: Floats) -> Floats:
    level, slope = cir_curve(*values[:3])
    errors = spreads_from_survival(np.exp(level + slope * values[3])) - quotes
    return np.concatenate([errors / np.sqrt(len(quotes)), weights * (values - last)])


def scipy_rmse(history: SpreadHistory) -> Floats:
    lower, upper, last = np.array([(each.lower, each.upper, each.start) for each in MODEL.parameters]).T
    weights, rmse = np.zeros(len(last)), []
    for quotes in history.spreads_bp:
        scale = np.maximum(last, SCALE_FLOOR)
        fit = least_squares(
            residuals, last, bounds=(lower, upper), x_scale=scale, args=(quotes, last, weights)
        )
        last, weights = fit.x, np.sqrt(RHO) / np.maximum(fit.x, SCALE_FLOOR)
        rmse.append(np.linalg.norm(fit.fun[: len(quotes)]))
    return np.array(rmse)


def case() -> Case:
    history = market_history(seed=0)
    return Case(
        work=f"regularised CIR on {history.days} days",
        peer_name="scipy least_squares on NumPy",
        target_ratio=100,
        ours=lambda: calibrate(MODEL, history).rmse_bp,
        peer=lambda: scipy_rmse(history),
        agree=lambda ours, peer: np.testing.assert_allclose(ours, peer, rtol=0, atol=0.01),
    )
