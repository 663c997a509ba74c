"""The bootstrap particle filter for a scalar state. With its random numbers fixed, it is continuous in the model.

The measurement is smooth, so each day it is tabulated at a few Chebyshev nodes across the cloud. A particle's log
weight is then one polynomial in its state, whatever the number of series.
"""

import math
from dataclasses import dataclass

import numpy as np

from hazardline.models.filters.exponential import fast_exp
from hazardline.models.filters.resampling import resample, sort_into
from hazardline.models.filters.state_space import (
    MEASURE_ARGUMENTS,
    Filtered,
    MeasureKernel,
    Measurement,
    Motion,
)
from hazardline.models.intensity.callback import as_callback
from hazardline.models.intensity.dynamics import STEP_ARGUMENTS, StepKernel
from hazardline.models.kernel import (
    Floats,
    Ints,
    Singles,
    fused_kernel,
    inline_kernel,
    kernel,
    summing_kernel,
)

_NODE_COUNT = 6
_NODES = np.cos(np.pi * (np.arange(_NODE_COUNT) + 0.5) / _NODE_COUNT)
_VALUES_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TERMS = 2 * _NODE_COUNT - 1
# The cloud is never treated as narrower than this: it can collapse onto the floor.
_NARROWEST = 1e-12
_SIGNLESS_BITS = 2**63 - 1


@dataclass(frozen=True)
class Draws:
    """All the randomness of a run of the filter, so that every set of parameters meets the same.

    Every pass reads it all from memory, so the uniforms, which need few digits, are in single precision.
    """

    start: Floats
    normals: Floats
    seeds: Ints
    uniforms: Singles

    @classmethod
    def of(cls, days: int, particles: int, seed: int) -> "Draws":
        generator = np.random.default_rng(seed)
        strata = (np.arange(particles) + generator.random((2, particles))) / particles
        return cls(
            start=generator.permuted(strata, axis=1),
            normals=generator.standard_normal((days, particles)),
            seeds=generator.integers(2**63, size=days),
            uniforms=generator.random((days, particles)).astype(np.float32),
        )


@inline_kernel
def _rank(bits: int) -> int:
    """From a float's bits to an integer that sorts as the float does, and back."""
    return bits ^ ((bits >> 63) & _SIGNLESS_BITS)


@kernel
def _largest(values: Floats) -> float:
    """Compared as integers, because the compiler vectorises no search among floats."""
    bits = values.view(np.int64)
    highest = _rank(bits[0])
    for i in range(len(bits)):
        highest = max(highest, _rank(bits[i]))
    return np.int64(_rank(highest)).view(np.float64)


@kernel
def _log_weight_polynomial(
    predicted: Floats, observed: Floats, noise_variances: Floats, terms: Floats
) -> None:
    """Fill `terms` with the log density of the observations, in powers of the place in the cloud, from −1 to 1."""
    error = np.empty(_NODE_COUNT)
    for power in range(_TERMS):
        terms[power] = 0.0
    for series in range(len(observed)):
        if math.isnan(observed[series]):
            continue
        for power in range(_NODE_COUNT):
            error[power] = 0.0
            for node in range(_NODE_COUNT):
                error[power] += _VALUES_TO_POWERS[power, node] * (predicted[node, series] - observed[series])
        half_precision = 0.5 / noise_variances[series]
        terms[0] -= 0.5 * math.log(2.0 * math.pi * noise_variances[series])
        for first in range(_NODE_COUNT):
            for second in range(_NODE_COUNT):
                terms[first + second] -= half_precision * error[first] * error[second]


@fused_kernel
def _weigh(ordered: Floats, centre: float, radius: float, terms: Floats, weights: Floats) -> float:
    """Fill `weights` relative to the largest, so that they cannot all vanish, and return the log of that one."""
    scale = 1.0 / radius
    for i in range(len(ordered)):
        place, log_weight = (ordered[i] - centre) * scale, 0.0
        for power in range(_TERMS):
            log_weight = log_weight * place + terms[_TERMS - 1 - power]
        weights[i] = log_weight
    largest = _largest(weights)
    for i in range(len(weights)):
        weights[i] = fast_exp(weights[i] - largest)
    return largest


@summing_kernel
def _summarise(ordered: Floats, floor: float, weights: Floats, summary: Floats) -> float:
    """Fill in the day's last four results, and return the total weight."""
    middle = ordered[len(ordered) // 2]
    total = squares = first = second = floored = 0.0
    for i in range(len(ordered)):
        weight, offset = weights[i], ordered[i] - middle
        total += weight
        squares += weight * weight
        first += weight * offset
        second += weight * offset * offset
        floored += weight if ordered[i] <= floor else 0.0
    summary[1] = max(middle + first / total, floor)
    summary[2] = math.sqrt(max(second / total - (first / total) ** 2, 0.0))
    summary[3] = floored / total
    summary[4] = total * total / squares
    return total


@kernel
def _filter(
    step: StepKernel,
    motion: tuple[Floats, Floats, Floats, float],
    measure: MeasureKernel,
    measurement: tuple[Floats, Floats, Floats, Floats],
    draws: tuple[Floats, Ints, Singles],
    states: Floats,
    results: Floats,
) -> None:
    """Stops, leaving NaN, on a day that the model gives no density."""
    parameters, years, moments, floor = motion
    constants, inputs, observed, noise_variances = measurement
    normals, seeds, uniforms = draws
    size = len(states)
    ordered, weights = np.empty(size), np.empty(size)
    nodes, terms = np.empty(_NODE_COUNT), np.empty(_TERMS)
    predicted = np.empty((_NODE_COUNT, observed.shape[1]))
    for day in range(len(observed)):
        if day:
            step(parameters, years[day], moments[day], normals[day], seeds[day], states)
        for i in range(size):
            # Written so that NaN becomes the floor too.
            states[i] = states[i] if states[i] > floor else floor
        if not sort_into(states, ordered):
            return
        radius = max(ordered[-1] - ordered[0], _NARROWEST * (1.0 + abs(ordered[0]))) / 2
        centre = ordered[0] + radius
        for node in range(_NODE_COUNT):
            nodes[node] = centre + radius * _NODES[node]
        measure(constants, inputs[day], nodes, predicted)
        _log_weight_polynomial(predicted, observed[day], noise_variances[day], terms)
        largest = _weigh(ordered, centre, radius, terms, weights)
        total = _summarise(ordered, floor, weights, results[day])
        if not math.isfinite(largest + total):
            return
        results[day, 0] = largest + math.log(total / size)
        resample(ordered, weights, total, uniforms[day], states)


def particle_filter(motion: Motion, measurement: Measurement, draws: Draws) -> Filtered:
    results = np.full((len(measurement.observed), 5), np.nan)
    _filter(
        as_callback(motion.step, STEP_ARGUMENTS),
        (motion.parameters, motion.years, motion.moments, motion.floor),
        as_callback(measurement.measure, MEASURE_ARGUMENTS),
        (measurement.constants, measurement.inputs, measurement.observed, measurement.noise_variances),
        (draws.normals, draws.seeds, draws.uniforms),
        motion.start(draws.start),
        results,
    )
    return Filtered(*results.T)
