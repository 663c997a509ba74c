"""A model fitted to each day's curve, with a penalty on moving its parameters (Bianchi 2012)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hazardline.models.errors import ModelError
from hazardline.models.intensity import solver
from hazardline.models.intensity.callback import as_callback
from hazardline.models.intensity.diagnostics import pricing_errors
from hazardline.models.intensity.history import SpreadHistory
from hazardline.models.intensity.model import SURVIVAL_ARGUMENTS, IntensityModel
from hazardline.models.intensity.pricing import premium_times
from hazardline.models.intensity.region import Region, estimates_at, on_constraint, pulled_inside, region_of
from hazardline.models.kernel import Bools, Floats, Ints
from hazardline.models.quarters import (
    rising_quarters,
)

RHO = 100.0
SCALE_FLOOR = 0.0025
MIN_TENORS = 4
MAX_EVALUATIONS = 2000

# The fit from the model's own start stands unless another beats it by this much.
_WORTHWHILE_BP = 0.002


@dataclass(frozen=True)
class DailyFits:
    """A row for each day of the history; NaN where there is no fit, and `status` then says why.

    `estimates` and `at_bound` have a column for each of the model's parameters, `fitted_bp` one for each tenor.
    `at_constraint` marks the days on which the model's constraint binds.
    """

    estimates: Floats
    at_bound: Bools
    at_constraint: Bools
    fitted_bp: Floats
    rmse_bp: Floats
    arpe: Floats
    evaluations: Ints
    status: NDArray[np.str_]


def calibrate(
    model: IntensityModel,
    history: SpreadHistory,
    *,
    rho: float = RHO,
    scale_floor: float = SCALE_FLOOR,
    min_tenors: int = MIN_TENORS,
    max_evaluations: int = MAX_EVALUATIONS,
) -> DailyFits:
    """Each day, minimise RMSE_bp² + rho·Σ((parameter − last)/max(last, scale_floor))² within the model's bounds.

    `last` is the latest earlier fit, so no day depends on a later one. The first day has no penalty, and is
    searched from several starts. With rho zero, every day starts from the model's own start alone. Without the
    floor, a parameter that once came near zero could never leave.
    """
    if not (0 <= rho < np.inf and 0 <= scale_floor < np.inf and min_tenors >= 1 and max_evaluations >= 1):
        raise ModelError("rho and scale_floor cannot be negative; min_tenors and max_evaluations start at 1")
    region = region_of(model.parameters, model.constraint)
    enough = np.isfinite(history.spreads_bp).sum(axis=1) >= min_tenors
    days = np.flatnonzero(enough)
    searched = 0
    if rho > 0 and len(days):
        region, searched = _best_start(model, history, days[0], region, max_evaluations)
    answers = _solve(model, history, days, region, rho, scale_floor, max_evaluations)
    answers.evaluations[days[:1]] += searched
    estimates, at_bound = estimates_at(answers.points, model.parameters, region)
    rmse_bp, arpe = pricing_errors(history.spreads_bp, answers.fitted_bp, axis=1)
    status = np.select(
        [~enough, answers.outcomes == solver.NO_PRICE, answers.outcomes == solver.OUT_OF_EVALUATIONS],
        [
            f"fewer than {min_tenors} tenors",
            "the model has no price at its starting point",
            f"not converged in {max_evaluations} evaluations",
        ],
        "ok",
    )
    return DailyFits(
        estimates=estimates,
        at_bound=at_bound,
        at_constraint=on_constraint(answers.points, region),
        fitted_bp=answers.fitted_bp,
        rmse_bp=rmse_bp,
        arpe=arpe,
        evaluations=answers.evaluations,
        status=status,
    )


def _best_start(
    model: IntensityModel, history: SpreadHistory, day: int, region: Region, max_evaluations: int
) -> tuple[Region, int]:
    """The region, starting at the best free fit of this day, and the evaluations spent on finding it.

    Every later day is drawn to the first, so a local minimum there would last.
    """
    curve = history.on(day)
    # The box's lowest corner and its neighbours, where the slow and volatile solutions lie that a central start misses.
    others = [region.lower, *np.where(np.eye(len(region.start), dtype=bool), region.upper, region.lower)]
    best, lowest, evaluations = region.start, np.inf, 0
    for start in (region.start, *(pulled_inside(point, region) for point in others)):
        answers = _solve(model, curve, np.arange(1), region._replace(start=start), 0.0, 0.0, max_evaluations)
        evaluations += int(answers.evaluations[0])
        rmse_bp = float(pricing_errors(curve.spreads_bp, answers.fitted_bp)[0])
        if rmse_bp < lowest - _WORTHWHILE_BP:
            best, lowest = answers.points[0], rmse_bp
        if lowest < _WORTHWHILE_BP:
            break
    return region._replace(start=best), evaluations


def _solve(
    model: IntensityModel,
    history: SpreadHistory,
    days: Ints,
    region: Region,
    rho: float,
    scale_floor: float,
    max_evaluations: int,
) -> solver.Answers:
    times = premium_times(history.tenors)
    tenors, size = len(history.tenors), len(model.parameters)
    quotes = solver.Quotes(
        times, rising_quarters(history.tenors), history.spreads_bp, history.loss_bp, history.discount_factors
    )
    work = solver.Workspace(
        values=np.empty(size),
        survival=np.empty(len(times)),
        survival_gradient=np.empty((size, len(times))),
        fitted_bp=np.empty(tenors),
        jacobian=np.empty((size, tenors)),
        gradient=np.empty(size),
        hessian=np.empty((size, size)),
    )
    answers = solver.Answers(
        points=np.full((history.days, size), np.nan),
        fitted_bp=np.full((history.days, tenors), np.nan),
        evaluations=np.zeros(history.days, np.int64),
        outcomes=np.zeros(history.days, np.int64),
    )
    log_survival = as_callback(model.log_survival, SURVIVAL_ARGUMENTS)
    limits = float(rho), float(scale_floor), int(max_evaluations)
    solver.fit_days(log_survival, quotes, days, region, *limits, work, answers)
    return answers
