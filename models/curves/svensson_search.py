"""One day's Svensson fit: Levenberg-Marquardt on Tukey's biweight of duration-weighted log price errors.

A point is the four coefficients and the logs of the two decay times. A bond's error is its log price error over
its duration, which is its yield error to first order. The biweight lets a bond's weight fall smoothly to zero at
a cutoff, so that the curve does not jump when a bond crosses it.
"""

from typing import NamedTuple

import numpy as np

from hazardline.models.curves.bonds import Payments
from hazardline.models.kernel import Bools, Floats, Ints, inline_kernel, kernel

_SIZE = 6
_MAX_STEPS = 200
# The search ends at a step that gains less than this share of the cost, or than (0.001 bp)².
_RELATIVE_GAIN = 1e-6
_ABSOLUTE_GAIN = 1e-14


class Day(NamedTuple):
    """One day's bonds. Each settles on a day number, and receives the payments from `first` to before `stop`."""

    settled: Floats
    first: Ints
    stop: Ints
    log_prices: Floats
    durations: Floats

    def subset(self, chosen: Bools) -> "Day":
        return Day(
            self.settled[chosen],
            self.first[chosen],
            self.stop[chosen],
            self.log_prices[chosen],
            self.durations[chosen],
        )


class Penalty(NamedTuple):
    """Adds Σ stiffness · (point − centre)² to the cost, which settles what the bonds leave undetermined."""

    centre: Floats
    stiffness: Floats


@inline_kernel
def _loadings(years: float, speed: float) -> tuple[float, float, float]:
    """Years times the slope and hump loadings, and the latter's derivative in the log decay time."""
    decayed = np.exp(-years * speed)
    slope = (1 - decayed) / speed
    hump = slope - years * decayed
    return slope, hump, hump - years * years * speed * decayed


@kernel
def price_errors(point: Floats, payments: Payments, day: Day) -> tuple[Floats, Floats]:
    """Each bond's yield less the curve's, to first order, and the derivatives of that in the point."""
    errors, jacobian = np.empty(len(day.first)), np.empty((len(day.first), _SIZE))
    speed, second_speed = np.exp(-point[4]), np.exp(-point[5])
    for bond in range(len(errors)):
        worth = by_level = by_slope = by_hump = by_second = by_decay = by_second_decay = 0.0
        for flow in range(day.first[bond], day.stop[bond]):
            years = (payments.days[flow] - day.settled[bond]) / 365
            slope, hump, hump_shift = _loadings(years, speed)
            _, second, second_shift = _loadings(years, second_speed)
            exponent = point[0] * years + point[1] * slope + point[2] * hump + point[3] * second
            value = payments.amounts[flow] * np.exp(-exponent)
            worth += value
            by_level += value * years
            by_slope += value * slope
            by_hump += value * hump
            by_second += value * second
            by_decay += value * (point[1] * hump + point[2] * hump_shift)
            by_second_decay += value * point[3] * second_shift
        errors[bond] = (np.log(worth) - day.log_prices[bond]) / day.durations[bond]
        for column, total in enumerate((by_level, by_slope, by_hump, by_second, by_decay, by_second_decay)):
            jacobian[bond, column] = -total / (worth * day.durations[bond])
    return errors, jacobian


@kernel
def _cost(point: Floats, errors: Floats, cutoff: float, penalty: Penalty) -> float:
    """Near zero, the sum of squared errors. NaN if the point prices some bond at zero or infinity."""
    cost = 0.0
    for error in errors:
        if not np.isfinite(error):
            return np.nan
        share = min((error / cutoff) ** 2, 1.0)
        cost += cutoff**2 * share * (1 - share + share * share / 3)
    for column in range(_SIZE):
        cost += penalty.stiffness[column] * (point[column] - penalty.centre[column]) ** 2
    return cost


@kernel
def _step(
    point: Floats, errors: Floats, jacobian: Floats, cutoff: float, penalty: Penalty, damping: float
) -> Floats:
    """The next point. Only the decay times are damped: errors are almost linear in the coefficients."""
    system = np.empty((_SIZE, _SIZE + 1))
    for row in range(_SIZE):
        for column in range(_SIZE):
            system[row, column] = penalty.stiffness[row] if row == column else 0.0
        system[row, _SIZE] = penalty.stiffness[row] * (point[row] - penalty.centre[row])
    for bond in range(len(errors)):
        weight = max(1 - (errors[bond] / cutoff) ** 2, 0.0) ** 2
        for row in range(_SIZE):
            for column in range(_SIZE):
                system[row, column] += weight * jacobian[bond, row] * jacobian[bond, column]
            system[row, _SIZE] += weight * jacobian[bond, row] * errors[bond]
    for row in range(_SIZE):
        system[row, row] *= 1 + (damping if row >= 4 else damping * damping)
    # Gauss-Jordan, which needs no pivoting on a positive definite matrix.
    for pivot in range(_SIZE):
        for row in range(_SIZE):
            if row != pivot:
                ratio = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, _SIZE + 1):
                    system[row, column] -= ratio * system[pivot, column]
    moved = np.empty(_SIZE)
    for row in range(_SIZE):
        moved[row] = point[row] - system[row, _SIZE] / system[row, row]
    return moved


@kernel
def descend(
    point: Floats, payments: Payments, day: Day, cutoff: float, penalty: Penalty
) -> tuple[Floats, Floats, float, bool]:
    """The minimum nearest to `point`, the bonds' errors and the cost there, and whether the search converged."""
    errors, jacobian = price_errors(point, payments, day)
    cost, damping = _cost(point, errors, cutoff, penalty), 1e-4
    for _ in range(_MAX_STEPS):
        trial = _step(point, errors, jacobian, cutoff, penalty, damping)
        trial_errors, trial_jacobian = price_errors(trial, payments, day)
        trial_cost = _cost(trial, trial_errors, cutoff, penalty)
        if abs(cost - trial_cost) < _RELATIVE_GAIN * cost + _ABSOLUTE_GAIN:
            return trial, trial_errors, trial_cost, True
        if trial_cost < cost:
            point, errors, jacobian, cost = trial, trial_errors, trial_jacobian, trial_cost
            damping /= 4
        else:
            damping = max(8 * damping, 1e-5)
    return point, errors, cost, False
