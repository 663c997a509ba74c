"""The unscented Kalman filter for a scalar state, with sigma points redrawn after the prediction.

The points are the mean and the mean ± √3 deviations, weighted 2/3, 1/6 and 1/6. The covariance of the predicted
observations is then the noise plus two outer products, of a slope and of a bend, so the update needs no matrix
larger than two by two.
"""

import math

import numpy as np

from hazardline.models.filters.state_space import (
    MEASURE_ARGUMENTS,
    Filtered,
    MeasureKernel,
    Measurement,
    Motion,
)
from hazardline.models.intensity.callback import as_callback
from hazardline.models.kernel import Floats, kernel

_REACH = math.sqrt(3.0)
_BEND_WEIGHT = math.sqrt(1 / 18)


@kernel
def _update(predicted: Floats, observed: Floats, noise_variances: Floats) -> tuple[float, float, float]:
    """The log density of the observations, then the state's new mean and variance in units of its prediction's."""
    slopes, bends, cross = 1.0, 1.0, 0.0
    along_slope, along_bend, squares, log_scale = 0.0, 0.0, 0.0, 0.0
    for series in range(len(observed)):
        if math.isnan(observed[series]):
            continue
        below, centre, above = predicted[0, series], predicted[1, series], predicted[2, series]
        second_difference = above - 2.0 * centre + below
        slope, bend = (above - below) / (2.0 * _REACH), second_difference * _BEND_WEIGHT
        surprise = observed[series] - centre - second_difference / 6.0
        precision = 1.0 / noise_variances[series]
        slopes += slope * slope * precision
        bends += bend * bend * precision
        cross += slope * bend * precision
        along_slope += slope * surprise * precision
        along_bend += bend * surprise * precision
        squares += surprise * surprise * precision
        log_scale += math.log(2.0 * math.pi * noise_variances[series])
    determinant = slopes * bends - cross * cross
    shift = (bends * along_slope - cross * along_bend) / determinant
    bend_shift = (slopes * along_bend - cross * along_slope) / determinant
    distance = squares - shift * along_slope - bend_shift * along_bend
    return -0.5 * (log_scale + math.log(determinant) + distance), shift, bends / determinant


@kernel
def _filter(
    moments: Floats,
    floor: float,
    measure: MeasureKernel,
    constants: Floats,
    inputs: Floats,
    observed: Floats,
    noise_variances: Floats,
    results: Floats,
) -> None:
    points, predicted = np.empty(3), np.empty((3, observed.shape[1]))
    mean, variance = 0.0, 0.0
    for day in range(len(observed)):
        variance = moments[day, 1] ** 2 * variance + moments[day, 2] + moments[day, 3] * mean
        mean = moments[day, 0] + moments[day, 1] * mean
        deviation = math.sqrt(variance)
        points[0], points[1], points[2] = mean - _REACH * deviation, mean, mean + _REACH * deviation
        measure(constants, inputs[day], points, predicted)
        results[0, day], shift, shrinkage = _update(predicted, observed[day], noise_variances[day])
        mean += shift * deviation
        variance *= shrinkage
        results[3, day] = 0.0
        if mean < floor:
            mean, results[3, day] = floor, 1.0
        results[1, day], results[2, day] = mean, math.sqrt(variance)


def unscented_filter(motion: Motion, measurement: Measurement) -> Filtered:
    results = np.full((5, len(measurement.observed)), np.nan)
    _filter(
        motion.moments,
        motion.floor,
        as_callback(measurement.measure, MEASURE_ARGUMENTS),
        measurement.constants,
        measurement.inputs,
        measurement.observed,
        measurement.noise_variances,
        results,
    )
    return Filtered(*results)
