"""One pass of the unscented filter for CIR, with its likelihood, against filterpy."""

import numpy as np
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

from benchmarks import spread_histories as market
from benchmarks.case import Case
from hazardline.models.filters.estimation import INTENSITY_FLOOR
from hazardline.models.filters.spreads import SpreadSpace
from hazardline.models.filters.unscented import unscented_filter
from hazardline.models.intensity import MODELS, SpreadHistory
from hazardline.models.kernel import Floats


def ours(space: SpreadSpace) -> tuple[Floats, Floats]:
    measurement = space.measurement(market.CIR_VALUES, np.full(len(market.TENORS), market.NOISE_BP))
    filtered = unscented_filter(space.motion(market.CIR_VALUES), measurement)
    return filtered.log_likelihoods, filtered.mean


def with_filterpy(history: SpreadHistory) -> tuple[Floats, Floats]:
    kappa, eta, sigma = market.CIR_VALUES
    level, slope = market.cir_curve(kappa, eta, sigma)
    decay = np.exp(-kappa * market.STEP)
    peer = UnscentedKalmanFilter(
        dim_x=1,
        dim_z=len(market.TENORS),
        dt=market.STEP,
        hx=lambda state: market.spreads_from_survival(np.exp(level + slope * state[0])),
        fx=lambda state, _: eta + (state - eta) * decay,
        points=JulierSigmaPoints(1, kappa=2.0, sqrt_method=np.sqrt),
    )
    peer.x, peer.P = np.array([eta]), np.array([[eta * sigma**2 / (2 * kappa)]])
    peer.R *= market.NOISE_BP**2
    log_likelihoods, means = [], []
    for quotes in history.spreads_bp:
        peer.Q[0, 0] = market.cir_moments(kappa, eta, sigma, peer.x[0])[1]
        peer.predict()
        peer.update(quotes)
        peer.x[0] = max(peer.x[0], INTENSITY_FLOOR)
        # Its log_likelihood property goes through scipy.stats, which would cost as much as the filter.
        log_likelihoods.append(-0.5 * (np.linalg.slogdet(2 * np.pi * peer.S)[1] + peer.y @ peer.SI @ peer.y))
        means.append(peer.x[0])
    return np.array(log_likelihoods), np.array(means)


def case() -> Case:
    history = market.cir_history()
    space = SpreadSpace.of(MODELS["cir"], history, market.STEP, INTENSITY_FLOOR)
    return Case(
        work=f"CIR, {history.days} days of five tenors",
        peer_name="filterpy",
        target_ratio=100,
        ours=lambda: ours(space),
        peer=lambda: with_filterpy(history),
        agree=lambda mine, peer: np.testing.assert_allclose(mine, peer, rtol=1e-9),
    )
