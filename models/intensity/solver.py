"""The compiled daily fit: Levenberg-Marquardt with exact derivatives, each step kept inside the Region."""

import math
from typing import NamedTuple

import numpy as np

from hazardline.models.intensity.model import SurvivalKernel
from hazardline.models.intensity.quadratic import constrained_step, dot
from hazardline.models.intensity.region import Region
from hazardline.models.kernel import Floats, Ints, kernel
from hazardline.models.quarters import (
    QUARTER,
)

CONVERGED, OUT_OF_EVALUATIONS, NO_PRICE = range(3)

# A fit ends when the next step promises less than this share of the objective, plus this many bp².
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-10
# It also ends on a plateau, when this many evaluations have gained less than this.
_STALL_EVALUATIONS = 100
_STALL_BP = 1e-4
# Damping is a multiple of the objective, so it fades as a fit becomes exact. This one keeps the first step modest.
_FIRST_DAMPING = 0.1
_DISAPPOINTING = 0.75
_ROUNDING = 1e-14


class Quotes(NamedTuple):
    """By day, and by tenor or premium date."""

    times: Floats
    quarters: Ints
    spreads_bp: Floats
    loss_bp: Floats
    discounts: Floats


class Workspace(NamedTuple):
    """The latest evaluation. `gradient` and `hessian` (Gauss-Newton) are those of half the objective."""

    values: Floats
    survival: Floats
    survival_gradient: Floats
    fitted_bp: Floats
    jacobian: Floats
    gradient: Floats
    hessian: Floats


class Answers(NamedTuple):
    points: Floats
    fitted_bp: Floats
    evaluations: Ints
    outcomes: Ints


@kernel
def _price(quotes: Quotes, day: int, work: Workspace) -> None:
    """From log survival and its gradient to spreads and theirs. Both legs are linear in survival."""
    survival, slopes, jacobian = work.survival, work.survival_gradient, work.jacobian
    quarters, discounts = quotes.quarters, quotes.discounts
    protection, annuity, before, tenor = 0.0, 0.0, 1.0, 0
    annuities = np.empty(len(quarters))
    for i in range(len(survival)):
        survival[i] = math.exp(survival[i])
        protection += discounts[day, i] * (before - survival[i])
        annuity += discounts[day, i] * (before + survival[i])
        before = survival[i]
        if i + 1 == quarters[tenor]:
            annuities[tenor] = annuity
            work.fitted_bp[tenor] = quotes.loss_bp[day, tenor] * protection / (annuity * QUARTER / 2)
            tenor += 1
    for parameter in range(len(slopes)):
        protection, annuity, before, tenor = 0.0, 0.0, 0.0, 0
        for i in range(len(survival)):
            after = survival[i] * slopes[parameter, i]
            protection += discounts[day, i] * (before - after)
            annuity += discounts[day, i] * (before + after)
            before = after
            if i + 1 == quarters[tenor]:
                paid = quotes.loss_bp[day, tenor] * protection / (QUARTER / 2)
                jacobian[parameter, tenor] = (paid - work.fitted_bp[tenor] * annuity) / annuities[tenor]
                tenor += 1


@kernel
def _objective(
    quotes: Quotes, day: int, shift: Floats, anchor: Floats, weights: Floats, work: Workspace
) -> float:
    """Mean squared error plus Σ weight·(parameter − anchor)², with derivatives in the Region's coordinates."""
    values, jacobian, gradient, hessian = work.values, work.jacobian, work.gradient, work.hessian
    size = len(values)
    for i in range(size):
        gradient[i] = 0.0
        for j in range(size):
            hessian[i, j] = 0.0
    total, quoted = 0.0, 0
    for tenor in range(len(work.fitted_bp)):
        if not math.isnan(quotes.spreads_bp[day, tenor]):
            error = work.fitted_bp[tenor] - quotes.spreads_bp[day, tenor]
            total += error * error
            quoted += 1
            for i in range(size):
                gradient[i] += jacobian[i, tenor] * error
                for j in range(size):
                    hessian[i, j] += jacobian[i, tenor] * jacobian[j, tenor]
    share = 1.0 / quoted
    total *= share
    for i in range(size):
        moved, stretch = values[i] - anchor[i], values[i] + shift[i]
        total += weights[i] * moved * moved
        gradient[i] = (gradient[i] * share + weights[i] * moved) * stretch
        for j in range(size):
            hessian[i, j] *= share * stretch * (values[j] + shift[j])
        hessian[i, i] += weights[i] * stretch * stretch
    return total


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _propose(
    hessian: Floats, gradient: Floats, damping: float, point: Floats, region: Region, trial: Floats
) -> float:
    """Fill `trial` with the end of the damped step, and return the fall in the objective that it promises."""
    size = len(point)
    damped, step = np.empty((size, size)), np.empty(size)
    for i in range(size):
        _copy(hessian[i], damped[i])
        damped[i, i] += damping + _ROUNDING * hessian[i, i]
    constrained_step(damped, gradient, point, region, step)
    promised = 0.0
    for i in range(size):
        trial[i] = min(max(point[i] + step[i], region.lower[i]), region.upper[i])
        promised -= step[i] * (2.0 * gradient[i] + dot(hessian[i], step))
    return promised


@kernel
def fit_days(
    log_survival: SurvivalKernel,
    quotes: Quotes,
    days: Ints,
    region: Region,
    rho: float,
    scale_floor: float,
    max_evaluations: int,
    work: Workspace,
    answers: Answers,
) -> None:
    """Fit the listed days in order. With rho above zero, each starts from the last answer and is drawn to it."""
    size = len(region.start)
    origin, trial, anchor, weights = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    gradient, hessian = np.empty(size), np.empty((size, size))
    for i in range(size):
        origin[i], anchor[i], weights[i] = region.start[i], 0.0, 0.0
    for day in days:
        point = answers.points[day]
        _copy(origin, trial)
        best, promised, damping, outcome = math.inf, math.inf, _FIRST_DAMPING, OUT_OF_EVALUATIONS
        corrected, milestone = False, math.inf
        for evaluation in range(max_evaluations):
            if evaluation % _STALL_EVALUATIONS == 0:
                if milestone - math.sqrt(best) < _STALL_BP:
                    outcome = CONVERGED
                    break
                milestone = math.sqrt(best)
            for i in range(size):
                work.values[i] = math.exp(trial[i]) - region.shift[i]
            log_survival(work.values, quotes.times, work.survival, work.survival_gradient)
            _price(quotes, day, work)
            objective = _objective(quotes, day, region.shift, anchor, weights, work)
            answers.evaluations[day] += 1
            # A straight step leaves a curved valley. Before judging one that disappoints, drop back to the floor.
            corrected = (
                not corrected and objective < math.inf and best - objective < _DISAPPOINTING * promised
            )
            if corrected:
                firm_damping = max(damping, _FIRST_DAMPING) * objective
                _propose(work.hessian, work.gradient, firm_damping, trial, region, trial)
                continue
            if objective < best:
                if best < math.inf:
                    # Nielsen's rule: the better the promise was kept, the less damping.
                    kept = 2.0 * (best - objective) / promised - 1.0
                    damping *= max(0.2, 1.0 - kept * kept * kept)
                best = objective
                _copy(trial, point)
                _copy(work.fitted_bp, answers.fitted_bp[day])
                _copy(work.gradient, gradient)
                for i in range(size):
                    _copy(work.hessian[i], hessian[i])
            elif best < math.inf:
                damping *= 4.0
            else:
                outcome = NO_PRICE
                break
            promised = _propose(hessian, gradient, damping * best, point, region, trial)
            if not promised > _RELATIVE_TOLERANCE * best + _ABSOLUTE_TOLERANCE:
                outcome = CONVERGED
                break
        answers.outcomes[day] = outcome
        if rho > 0.0 and outcome != NO_PRICE:
            for i in range(size):
                origin[i], anchor[i] = point[i], math.exp(point[i]) - region.shift[i]
                scale = max(anchor[i], scale_floor)
                weights[i] = rho / (scale * scale)
