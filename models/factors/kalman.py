"""The Kalman filter and smoother of one component, as kernels. States are gaps from the factors' means.

A day's spreads are y = c + Zx + noise, with one noise variance h. All they say about the two states is then
in the information matrix ZᵀZ/h and the vector Zᵀ(y − c)/h, so an update is 2 × 2 algebra for any number of
tenors. The filter is written once, and compiled for floats and for jets.
"""

import math
from typing import NamedTuple

from hazardline.models.factors.jets import Number, read, value_of, write
from hazardline.models.factors.vasicek import convexity, loading
from hazardline.models.kernel import Bools, Floats, kernel

# Columns of the moments that the filter records.
MEAN_1, MEAN_2, VARIANCE_1, VARIANCE_2, COVARIANCE = range(5)

_LARGE_PRODUCT = 1e60


class Sample(NamedTuple):
    """Observations as the kernels take them.

    `spreads` is zero where `observed` is false, and `squares` sums each day's squared spreads. `gaps` are the
    years since the date before, and `tenors_change` marks the days whose observed tenors differ from its.
    """

    tenors: Floats
    gaps: Floats
    spreads: Floats
    squares: Floats
    observed: Bools
    tenors_change: Bools
    loss: float


@kernel
def _transition(kappa: Number, sigma: Number, gap: float) -> tuple[Number, Number]:
    """The share of a state that outlasts the gap, and the variance added meanwhile."""
    return math.exp(-gap * kappa), gap * sigma * sigma * loading(2.0 * gap * kappa)


@kernel
def _filter(sample: Sample, parameters: tuple[Number, ...], factor_count: int, moments: Floats) -> Number:
    """The log-likelihood. Fills `moments` with each day's filtered ones, if it has rows."""
    kappa_1, eta, sigma_1, kappa_2, sigma_2, noise = parameters
    tenors, gaps, spreads, squares, observed, tenors_change, loss = sample
    zero, weight = 0.0 * noise, 1.0 / noise

    # Each tenor's intercept and loadings, in units of the noise.
    design = []
    second, scale = factor_count - 1.0, loss * weight
    for tenor in tenors:
        bend = sigma_1 * sigma_1 * convexity(tenor * kappa_1)
        bend += second * sigma_2 * sigma_2 * convexity(tenor * kappa_2)
        first_loading, second_loading = loading(tenor * kappa_1), second * loading(tenor * kappa_2)
        design.append((scale * (eta - tenor * tenor * bend), scale * first_loading, scale * second_loading))

    mean_1 = mean_2 = covariance = zero
    variance_1, variance_2 = sigma_1 * sigma_1 / (2.0 * kappa_1), sigma_2 * sigma_2 / (2.0 * kappa_2)
    keep_1 = keep_2 = keep_11 = keep_12 = keep_22 = added_1 = added_2 = zero
    info_11 = info_12 = info_22 = info_det = offset_1 = offset_2 = offset_square = zero
    deviance, determinants = zero, zero + 1.0
    cells = cells_today = 0.0

    for day in range(len(gaps)):
        if day == 0 or gaps[day] != gaps[day - 1]:
            keep_1, added_1 = _transition(kappa_1, sigma_1, gaps[day])
            keep_2, added_2 = _transition(kappa_2, sigma_2, gaps[day])
            keep_11, keep_12, keep_22 = keep_1 * keep_1, keep_1 * keep_2, keep_2 * keep_2
        mean_1, mean_2, covariance = keep_1 * mean_1, keep_2 * mean_2, keep_12 * covariance
        variance_1, variance_2 = keep_11 * variance_1 + added_1, keep_22 * variance_2 + added_2

        if tenors_change[day]:
            info_11 = info_12 = info_22 = offset_1 = offset_2 = offset_square = zero
            cells_today = 0.0
            for column, (intercept, load_1, load_2) in enumerate(design):
                if observed[day, column]:
                    cells_today += 1
                    info_11 += load_1 * load_1
                    info_12 += load_1 * load_2
                    info_22 += load_2 * load_2
                    offset_1 += load_1 * intercept
                    offset_2 += load_2 * intercept
                    offset_square += intercept * intercept
            info_det = info_11 * info_22 - info_12 * info_12

        along_intercept = along_1 = along_2 = zero
        for column, (intercept, load_1, load_2) in enumerate(design):
            spread = spreads[day, column]
            along_intercept += spread * intercept
            along_1 += spread * load_1
            along_2 += spread * load_2
        signal_1, signal_2 = weight * along_1 - offset_1, weight * along_2 - offset_2
        distance = weight * (squares[day] * weight - 2.0 * along_intercept) + offset_square

        # The new covariance is (P⁻¹ + information)⁻¹, in a form that inverts neither: either may be singular.
        prior_det = variance_1 * variance_2 - covariance * covariance
        trace = variance_1 * info_11 + variance_2 * info_22 + 2.0 * covariance * info_12
        determinant = 1.0 + trace + prior_det * info_det
        shrink = 1.0 / determinant
        variance_1 = shrink * (variance_1 + prior_det * info_22)
        variance_2 = shrink * (variance_2 + prior_det * info_11)
        covariance = shrink * (covariance - prior_det * info_12)

        surprise_1 = signal_1 - info_11 * mean_1 - info_12 * mean_2
        surprise_2 = signal_2 - info_12 * mean_1 - info_22 * mean_2
        distance -= mean_1 * signal_1 + mean_2 * signal_2
        mean_1 += variance_1 * surprise_1 + covariance * surprise_2
        mean_2 += covariance * surprise_1 + variance_2 * surprise_2
        deviance += distance - mean_1 * surprise_1 - mean_2 * surprise_2
        cells += cells_today

        # One logarithm serves many days.
        determinants *= determinant
        if value_of(determinants) > _LARGE_PRODUCT:
            deviance, determinants = deviance + math.log(determinants), zero + 1.0

        if len(moments):
            moments[day, MEAN_1], moments[day, MEAN_2] = value_of(mean_1), value_of(mean_2)
            moments[day, VARIANCE_1], moments[day, VARIANCE_2] = value_of(variance_1), value_of(variance_2)
            moments[day, COVARIANCE] = value_of(covariance)

    return -0.5 * (deviance + math.log(determinants) + cells * math.log(math.tau * noise * noise))


@kernel
def filter_values(sample: Sample, values: Floats, factor_count: int, moments: Floats) -> float:
    floats = (values[0], values[1], values[2], values[3], values[4], values[5])
    return _filter(sample, floats, factor_count, moments)


@kernel
def filter_jets(sample: Sample, seeds: Floats, factor_count: int, moments: Floats, result: Floats) -> None:
    jets = (read(seeds[0]), read(seeds[1]), read(seeds[2]), read(seeds[3]), read(seeds[4]), read(seeds[5]))
    write(result, _filter(sample, jets, factor_count, moments))


@kernel
def smooth(gaps: Floats, values: Floats, moments: Floats) -> None:
    """Turn filtered moments into smoothed ones, in place, by the Rauch-Tung-Striebel recursion."""
    for day in range(len(gaps) - 2, -1, -1):
        now, later = moments[day], moments[day + 1]
        keep_1, added_1 = _transition(values[0], values[2], gaps[day + 1])
        keep_2, added_2 = _transition(values[3], values[4], gaps[day + 1])

        # Covariances of today's states with tomorrow's, and among tomorrow's, as seen from today.
        cross_11, cross_12 = now[VARIANCE_1] * keep_1, now[COVARIANCE] * keep_2
        cross_21, cross_22 = now[COVARIANCE] * keep_1, now[VARIANCE_2] * keep_2
        ahead_11, ahead_22 = keep_1 * cross_11 + added_1, keep_2 * cross_22 + added_2
        ahead_12 = keep_1 * cross_12
        determinant = ahead_11 * ahead_22 - ahead_12 * ahead_12
        gain_11 = (cross_11 * ahead_22 - cross_12 * ahead_12) / determinant
        gain_12 = (cross_12 * ahead_11 - cross_11 * ahead_12) / determinant
        gain_21 = (cross_21 * ahead_22 - cross_22 * ahead_12) / determinant
        gain_22 = (cross_22 * ahead_11 - cross_21 * ahead_12) / determinant

        news_1, news_2 = later[MEAN_1] - keep_1 * now[MEAN_1], later[MEAN_2] - keep_2 * now[MEAN_2]
        now[MEAN_1] += gain_11 * news_1 + gain_12 * news_2
        now[MEAN_2] += gain_21 * news_1 + gain_22 * news_2

        change_11, change_22 = later[VARIANCE_1] - ahead_11, later[VARIANCE_2] - ahead_22
        change_12 = later[COVARIANCE] - ahead_12
        row_11, row_12 = gain_11 * change_11 + gain_12 * change_12, gain_11 * change_12 + gain_12 * change_22
        row_21, row_22 = gain_21 * change_11 + gain_22 * change_12, gain_21 * change_12 + gain_22 * change_22
        now[VARIANCE_1] += row_11 * gain_11 + row_12 * gain_12
        now[VARIANCE_2] += row_21 * gain_21 + row_22 * gain_22
        now[COVARIANCE] += row_11 * gain_21 + row_12 * gain_22
