"""One pass of the particle filter for CIR against the same filter in vectorised NumPy, which prices each particle.

Both take the same random numbers, drawn beforehand as they are for a fit. The peer reuses its one large array:
allocated daily, page faults can triple its time, depending on what the process ran before.
"""

import numpy as np
from scipy.special import gammaincinv

from benchmarks import spread_histories as market
from benchmarks.case import Case
from hazardline.models.filters.estimation import INTENSITY_FLOOR, PARTICLES
from hazardline.models.filters.particle import Draws, particle_filter
from hazardline.models.filters.spreads import SpreadSpace
from hazardline.models.intensity import MODELS, SpreadHistory
from hazardline.models.kernel import Floats


def ours(space: SpreadSpace, draws: Draws) -> tuple[Floats, ...]:
    measurement = space.measurement(market.CIR_VALUES, np.full(len(market.TENORS), market.NOISE_BP))
    filtered = particle_filter(space.motion(market.CIR_VALUES), measurement, draws)
    return filtered.log_likelihoods, filtered.mean, filtered.effective_sample_size


def with_numpy(history: SpreadHistory, draws: Draws) -> Floats:
    kappa, eta, sigma = market.CIR_VALUES
    level, slope = market.cir_curve(kappa, eta, sigma)
    states = gammaincinv(2 * kappa * eta / sigma**2, draws.start[0]) * sigma**2 / (2 * kappa)
    strata, results = np.arange(len(states)), []
    survival = np.empty((len(states), len(slope)))
    constant = -0.5 * len(market.TENORS) * np.log(2 * np.pi * market.NOISE_BP**2)
    for day, quotes in enumerate(history.spreads_bp):
        if day:
            mean, variance = market.cir_moments(kappa, eta, sigma, states)
            states = mean + np.sqrt(variance) * draws.normals[day]
        states = np.sort(np.maximum(states, INTENSITY_FLOOR))
        np.outer(states, slope, out=survival)
        survival += level
        errors = market.spreads_from_survival(np.exp(survival, out=survival)) - quotes
        log_weights = constant - np.einsum("ij,ij->i", errors, errors) / (2 * market.NOISE_BP**2)
        largest = log_weights.max()
        weights = np.exp(log_weights - largest)
        total = weights.sum()
        weights /= total
        results.append((largest + np.log(total / len(states)), weights @ states, 1 / (weights @ weights)))
        states = np.interp(
            (strata + draws.uniforms[day]) / len(states), weights.cumsum() - weights / 2, states
        )
    return np.transpose(results)


def case() -> Case:
    history = market.cir_history()
    space = SpreadSpace.of(MODELS["cir"], history, market.STEP, INTENSITY_FLOOR)
    draws = Draws.of(history.days, PARTICLES, seed=2)
    return Case(
        work=f"CIR, {history.days} days of five tenors, {PARTICLES} particles",
        peer_name="vectorised NumPy",
        target_ratio=20,
        ours=lambda: ours(space, draws),
        peer=lambda: with_numpy(history, draws),
        agree=lambda mine, peer: np.testing.assert_allclose(mine, peer, rtol=1e-5),
    )
