"""Bringing a calibrated name into line with one day's quotes, and with another view of the chain."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from hazardline.models.errors import ModelError
from hazardline.models.kernel import Floats
from hazardline.models.quarters import (
    whole_quarters,
)
from hazardline.models.regimes.claims import claim_terms, solve_hazards
from hazardline.models.regimes.model import DEFAULT_LIMITS, Limits, Sovereign, as_generator, require_state
from hazardline.models.regimes.pricing import Claims, claims_of, expected_loss, quarterly_discount

_TENORS_FOR_SPEED = 3
# Spreads good to about 1e-6, at a third of the cost.
_FINENESS = 4.0


@dataclass(frozen=True)
class Refit:
    """A name without growth, the factor that its levels took, and model less market at each tenor."""

    sovereign: Sovereign
    hazard: float
    level_scale: float
    errors: Floats


def _between(angle: float, lower: float, upper: float) -> float:
    """Bounds by a change of variable: MINPACK has none, but costs a tenth of scipy's bounded solvers."""
    return lower + (upper - lower) * math.sin(angle) ** 2


def _angle(value: float, lower: float, upper: float) -> float:
    """The inverse of `_between`, kept off the bounds, where the slope vanishes."""
    return math.asin(math.sqrt(min(max((value - lower) / (upper - lower), 1e-6), 0.999)))


def refit(
    sovereign: Sovereign,
    generator: ArrayLike,
    state: int,
    tenors: ArrayLike,
    spreads: ArrayLike,
    discount: ArrayLike | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Refit:
    """Drop the growth, and fit the hazard and one factor on the levels; from three tenors, the speed too.

    `spreads` are decimals. A single quote cannot set both, so it keeps the hazard that it has with the growth in.
    """
    rates = as_generator(generator, len(sovereign.levels))
    require_state(state, len(rates))
    quarters, quotes = whole_quarters(tenors), np.atleast_1d(np.array(spreads, dtype=np.float64))
    if quotes.shape != quarters.shape or not (np.isfinite(quotes) & (quotes > 0)).all():
        raise ModelError("each tenor needs a spread above zero")
    longest = int(quarters.max())
    factors = quarterly_discount(discount, longest)
    day = np.array([state]), factors[None], quarters, quotes[None], float(limits.min_hazard)

    def best_hazard(claims: Claims) -> tuple[float, Floats]:
        hazards, model = solve_hazards(claims.slopes, claims.terms, *day)
        return float(hazards[0]), model[0] - quotes

    kept = best_hazard(claims_of(sovereign, rates, longest, _FINENESS))[0] if len(quotes) == 1 else None
    scales = 0.0, limits.max_level / max(*sovereign.levels, limits.min_hazard)
    speeds = limits.min_speed, limits.max_speed
    levels, losses = np.array(sovereign.levels, dtype=float), np.array(sovereign.mean_losses, dtype=float)
    volatility = float(sovereign.volatility)

    def scale_and_speed(angles: Floats) -> tuple[float, float]:
        speed = _between(angles[1], *speeds) if len(angles) > 1 else float(sovereign.speed)
        return _between(angles[0], *scales), speed

    def outcome(angles: Floats) -> tuple[float, Floats]:
        # Straight to the kernel: building and checking a Sovereign would take as long as pricing it.
        scale, speed = scale_and_speed(angles)
        claims = Claims(
            *claim_terms(rates, scale * levels, losses, speed, 0.0, volatility, longest, _FINENESS)
        )
        if kept is None:
            return best_hazard(claims)
        return kept, claims.spreads(state, kept, factors, quarters) - quotes

    def errors_at(angles: Floats) -> Floats:
        return outcome(angles)[1]

    start = [_angle(1.0, *scales), _angle(sovereign.speed, *speeds)][: 1 + (len(quotes) >= _TENORS_FOR_SPEED)]
    # With full output, a search that stalls on a bound returns its best point instead of warning.
    angles = optimize.leastsq(errors_at, start, ftol=1e-4, xtol=1e-6, factor=1.0, full_output=True)[0]
    scale, speed = scale_and_speed(angles)
    hazard, errors = outcome(angles)
    return Refit(replace(sovereign.scaled(scale), speed=speed, growth=0.0), hazard, scale, errors)


def match_expected_loss(
    sovereign: Sovereign,
    generator: ArrayLike,
    state: int,
    hazard: float,
    years: float,
    target: float,
    limits: Limits = DEFAULT_LIMITS,
) -> Sovereign:
    """Move the last state's level until the expected loss under `generator` is `target`, or as near as it gets."""

    def moved(level: float) -> Sovereign:
        return replace(sovereign, levels=(*sovereign.levels[:-1], level))

    def gap(level: float) -> float:
        return expected_loss(moved(level), generator, state, hazard, years) - target

    if gap(0.0) >= 0:
        return moved(0.0)
    if gap(limits.max_level) <= 0:
        return moved(limits.max_level)
    return moved(optimize.brentq(gap, 0.0, limits.max_level, xtol=1e-12))
