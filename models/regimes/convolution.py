"""Given a path of the chain, defaults are independent: their chances, and the law of what they add up to."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from hazardline.models.kernel import Floats, Ints, kernel
from hazardline.models.quarters import (
    QUARTER,
)
from hazardline.models.regimes.model import riccati

Complexes = NDArray[np.complex128]


@kernel
def default_chances(
    times: Floats,
    states: Ints,
    jumps: Ints,
    maturity: float,
    levels: Floats,
    speeds: Floats,
    volatilities: Floats,
    hazards: Floats,
) -> Floats:
    """By path, name and state: the chance of a default in a quarter that ends in that state."""
    chances = np.zeros((len(jumps), len(hazards), levels.shape[1]))
    for path in range(len(jumps)):
        for name in range(len(hazards)):
            speed, volatility = speeds[name], volatilities[name]
            alive, reached = 1.0, 0.0
            for spell in range(jumps[path] + 1):
                # Survival is needed only at the last quarter's end of each spell.
                end = (
                    maturity
                    if spell == jumps[path]
                    else QUARTER * math.floor(times[path, spell + 1] / QUARTER)
                )
                if end <= reached:
                    continue
                slope, integral = riccati(speed, volatility, end)
                pulled = levels[name, states[path, 0]] * integral
                for jump in range(1, spell + 1):
                    change = levels[name, states[path, jump]] - levels[name, states[path, jump - 1]]
                    pulled += change * riccati(speed, volatility, end - times[path, jump])[1]
                survival = math.exp(slope * hazards[name] + speed * pulled)
                chances[path, name, states[path, spell]] += alive - survival
                alive, reached = survival, end
    return chances


@kernel
def _mean_products(chances: Floats, weights: Floats, real: Floats, imaginary: Floats) -> Floats:
    """Each batch's mean of Π over names of (1 + Σ over states of chance · (real + i · imaginary))."""
    names, states, size = real.shape
    batches, paths = weights.shape
    means = np.zeros((2, batches, size))
    # Real and imaginary parts are kept apart so that the loops over frequencies vectorise.
    product_real, product_imaginary = np.empty(size), np.empty(size)
    factor_real, factor_imaginary = np.empty(size), np.empty(size)
    for batch in range(batches):
        for path in range(paths):
            for at in range(size):
                product_real[at], product_imaginary[at] = weights[batch, path], 0.0
                factor_real[at], factor_imaginary[at] = 1.0, 0.0
            for name in range(names):
                for state in range(states):
                    chance = chances[batch * paths + path, name, state]
                    if chance != 0.0:
                        for at in range(size):
                            factor_real[at] += chance * real[name, state, at]
                            factor_imaginary[at] += chance * imaginary[name, state, at]
                for at in range(size):
                    before = product_real[at]
                    product_real[at] = before * factor_real[at] - product_imaginary[at] * factor_imaginary[at]
                    product_imaginary[at] = (
                        before * factor_imaginary[at] + product_imaginary[at] * factor_real[at]
                    )
                    factor_real[at], factor_imaginary[at] = 1.0, 0.0
            for at in range(size):
                means[0, batch, at] += product_real[at]
                means[1, batch, at] += product_imaginary[at]
    return means


def convolve(chances: Floats, weights: Floats, transforms: Complexes, size: int) -> Floats:
    """Each batch's law on `size` points of a sum over names, from the transform of what each default adds.

    Averaging over paths is linear, so it is done on the transforms, and each batch is inverted once.
    """
    means = _mean_products(chances, weights, transforms.real - 1, np.ascontiguousarray(transforms.imag))
    return np.maximum(fft.irfft(means[0] + 1j * means[1], size), 0.0)  # type: ignore[no-any-return]


def is_fixed(mean: float, concentration: float) -> bool:
    return concentration == math.inf or mean == 1


def loss_beyond(mean: float, concentration: float, thresholds: Floats) -> tuple[Floats, Floats]:
    """P(loss > threshold) and E(loss − threshold)⁺ for a beta loss given default."""
    if is_fixed(mean, concentration):
        return (mean > thresholds + 1e-12).astype(np.float64), np.maximum(mean - thresholds, 0.0)
    lost, kept = mean * concentration, (1 - mean) * concentration
    room = np.clip(1 - thresholds, 0.0, 1.0)
    beyond = special.betainc(kept, lost, room)
    return beyond, mean * special.betainc(kept, lost + 1, room) - thresholds * beyond


@lru_cache(maxsize=512)
def loss_transform(points: float, mean: float, concentration: float, size: int) -> Complexes:
    """The transform of a loss given default on a grid where the name's whole face value spans `points`.

    Each loss is split between its two neighbours, which keeps the mean and every excess over a grid point exact.
    """
    nodes = np.arange(-1, math.ceil(points) + 2)
    masses = points * np.diff(loss_beyond(mean, concentration, nodes / points)[1], 2)
    return np.asarray(fft.rfft(masses, size))
