"""How a model's intensity moves through time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import types

from hazardline.models.intensity.callback import VECTOR
from hazardline.models.kernel import Floats, kernel

# (parameters, years, that step's row of moments, a standard normal for each state, seed, states)
StepKernel = Callable[[Floats, float, Floats, Floats, int, Floats], None]
STEP_ARGUMENTS = (VECTOR, types.float64, VECTOR, VECTOR, types.int64, VECTOR)


@dataclass(frozen=True)
class Dynamics:
    """The law of the intensity. Each function takes the model's parameters first.

    `moments(parameters, years)` has a row (a, b, c, d) for each length of time, infinity included: from
    intensity x the mean is a + bx and the variance c + dx.
    `draw(parameters, years, states, generator)` returns an exact draw from each state.
    `stationary(parameters, uniforms)` turns two rows of uniforms into draws from the stationary law.
    `step` is a kernel that moves a particle filter's states in place.
    For given random numbers, the last two must be continuous in the parameters.
    """

    moments: Callable[[Floats, Floats], Floats]
    draw: Callable[[Floats, float, Floats, np.random.Generator], Floats]
    stationary: Callable[[Floats, Floats], Floats]
    step: StepKernel


@kernel
def normal_step(
    parameters: Floats, years: float, moments: Floats, normals: Floats, seed: int, states: Floats
) -> None:
    """A normal step with the exact mean and variance."""
    drift, persistence, variance, variance_slope = moments[0], moments[1], moments[2], moments[3]
    for i in range(len(states)):
        deviation = math.sqrt(variance + variance_slope * states[i])
        states[i] = drift + persistence * states[i] + deviation * normals[i]


def gamma_quantiles(shape: float, rate: float, uniforms: Floats) -> Floats:
    from scipy.special import gammaincinv

    quantiles: Floats = gammaincinv(shape, uniforms) / rate
    return quantiles
