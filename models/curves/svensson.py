"""An issuer's zero curves from its bond prices, in the form of Svensson (1994).

    zero(t) = β₀ + β₁ g(t/τ₁) + β₂ [g(t/τ₁) − exp(−t/τ₁)] + β₃ [g(t/τ₂) − exp(−t/τ₂)],   g(x) = (1 − exp(−x)) / x

The rate compounds continuously in ACT/365F time. Each day starts from the last sound fit, and sees no later price.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hazardline.models.curves.bonds import Bond, Payments, settle
from hazardline.models.curves.loglinear import par_rates
from hazardline.models.curves.svensson_search import Day, Penalty, descend, price_errors
from hazardline.models.errors import ModelError
from hazardline.models.kernel import Dates, Floats

PARAMETERS = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")

# The form is badly identified: far-apart parameters give one curve. A faint pull towards a flat curve with usual
# decay times picks among them. A coefficient of 10%, or a decay time e times the usual, costs what one bond does
# that is 2 bp off.
_USUAL = np.array([0, 0, 0, 0, np.log(1.5), np.log(8)])
_PULL = np.array([0, 2e-3, 2e-3, 2e-3, 2e-4, 2e-4]) ** 2
# Moving a decay time e-fold in a day costs what one bond does that is 20 bp off.
_INERTIA = np.array([0, 0, 0, 0, 2e-3, 2e-3]) ** 2

# A fit that only follows the day before can stay in a poor optimum for years. So fresh searches from these decay
# times challenge it now and then, and take over only if they cost clearly less.
_FRESH_DECAYS = np.log([(0.5, 3), (1, 12), (3, 12), (5, 1)])
_CHALLENGE_EVERY = 10
_TAKEOVER_COST = 0.7

_DEVIATIONS_PER_MEDIAN = 1.4826
_FIRST_PASS_WIDENING = 3


@dataclass(frozen=True)
class SvenssonRules:
    """Which bonds a fit takes, and when it is sound. Errors are decimal yields.

    A bond is rejected when its error passes both `outlier_error` and `outlier_deviations` robust deviations.
    """

    min_years: float = 0.25
    min_bonds: int = 4
    outlier_error: float = 0.005
    outlier_deviations: float = 8.0
    max_rmse: float = 0.01
    settlement_days: int = 0


@dataclass(frozen=True)
class SvenssonCurves:
    """`parameters` has a row for each curve: β₀ to β₃ as decimals, then τ₁ and τ₂ in years."""

    parameters: Floats

    def zero_rates(self, times: ArrayLike) -> Floats:
        """Curves by times, continuously compounded."""
        level, slope, hump, second_hump, *decays = self.parameters.T[:, :, None]
        first, second = (np.asarray(times, dtype=float) / decay for decay in decays)
        mean, second_mean = -np.expm1(-first) / first, -np.expm1(-second) / second
        rates: Floats = level + slope * mean + hump * (mean - np.exp(-first))
        return rates + second_hump * (second_mean - np.exp(-second))

    def discount_factors(self, times: ArrayLike) -> Floats:
        return np.exp(-self.zero_rates(times) * np.asarray(times, dtype=float))

    def par_rates(self, tenors: ArrayLike, coupons_per_year: int = 1) -> Floats:
        """The coupon at which a bond is worth par. An odd first period is short."""
        return par_rates(self.discount_factors, tenors, coupons_per_year)


@dataclass(frozen=True)
class BondResiduals:
    """For each price, in the order given. `weight` is from 0 to 1; `status` is `ok` or why the price is not used."""

    years: Floats
    accrued: Floats
    duration: Floats
    market_yield: Floats
    fitted_yield: Floats
    fitted_price: Floats
    weight: Floats
    status: NDArray[np.object_]


@dataclass(frozen=True)
class SvenssonFits:
    """One fit for each of `dates`. A curve holds between the maturities of the shortest and longest bonds used."""

    dates: Dates
    curves: SvenssonCurves
    shortest_years: Floats
    longest_years: Floats
    rmse: Floats
    status: NDArray[np.object_]
    residuals: BondResiduals


class _Fit(NamedTuple):
    point: Floats
    errors: Floats
    cost: float
    converged: bool


def fit_svensson(
    bonds: Sequence[Bond],
    which: ArrayLike,
    dates: ArrayLike,
    clean_prices: ArrayLike,
    rules: SvenssonRules | None = None,
) -> SvenssonFits:
    """Fit each date. `clean_prices[k]`, per 100, is that of `bonds[which[k]]` on `dates[k]`, in any order."""
    rules = rules or SvenssonRules()
    which, prices = np.asarray(which, dtype=np.int64), np.asarray(clean_prices, dtype=float)
    traded = np.asarray(dates, dtype="datetime64[D]")
    if not which.shape == traded.shape == prices.shape or ((which < 0) | (which >= len(bonds))).any():
        raise ModelError("each price needs a date and the position of its bond")
    if np.isnat(traded).any() or not (np.isfinite(prices) & (prices > 0)).all():
        raise ModelError("each price needs a date, and must be finite and above zero")

    settled = (
        np.busday_offset(traded, rules.settlement_days, roll="backward") if rules.settlement_days else traded
    )
    bought = settle(bonds, which, settled)
    dirty = prices + bought.accrued
    yields, durations = bought.yields(dirty)
    years = (np.array([bond.maturity for bond in bonds], dtype="datetime64[D]")[which] - settled).astype(
        float
    ) / 365
    too_short = (years < rules.min_years) | (years <= 0)
    eligible = np.flatnonzero(~too_short & np.isfinite(dirty))
    eligible = eligible[np.lexsort((which[eligible], traded[eligible]))]

    days = np.unique(traded)
    points, summaries = np.full((len(days), len(PARAMETERS)), np.nan), np.full((len(days), 3), np.nan)
    errors, weights = np.full((2, len(prices)), np.nan)
    status = np.full(len(days), f"needs {rules.min_bonds} usable bonds", dtype=object)
    previous, sound = None, 0
    for at, rows in enumerate(np.split(eligible, np.searchsorted(traded[eligible], days[1:]))):
        if len(rows) < max(rules.min_bonds, 1):
            continue
        day = Day(
            bought.days[rows[0]], bought.first[rows], bought.stop[rows], np.log(dirty[rows]), durations[rows]
        )
        fit, cutoff = _fit_day(previous, bought.payments, day, rules, challenge=sound % _CHALLENGE_EVERY == 0)
        errors[rows], weights[rows] = fit.errors, np.maximum(1 - (fit.errors / cutoff) ** 2, 0) ** 2
        used = rows[weights[rows] > 0]
        if len(used) < max(rules.min_bonds, 1):
            continue
        rmse = np.sqrt(errors[used] @ errors[used] / len(used))
        points[at], summaries[at] = fit.point, (years[used].min(), years[used].max(), rmse)
        if not fit.converged:
            status[at] = "did not converge"
        elif rmse > rules.max_rmse:
            status[at] = f"the bonds lie over {rules.max_rmse * 1e4:g} bp from any one curve"
        else:
            status[at], previous, sound = "ok", fit.point, sound + 1

    fitted = dirty * np.exp(errors * durations)
    reasons = {
        "too near maturity": too_short,
        "not yet issued": np.isnan(dirty),
        "the day has no sound fit": (status != "ok")[np.searchsorted(days, traded)],
        "rejected: too far from the curve": weights == 0,
    }
    outcome = np.array([*reasons, "ok"], dtype=object)[
        np.select([*reasons.values()], range(len(reasons)), -1)
    ]
    residuals = BondResiduals(
        years,
        bought.accrued,
        durations,
        yields,
        bought.yields(fitted)[0],
        fitted - bought.accrued,
        weights,
        outcome,
    )
    curves = SvenssonCurves(np.hstack([points[:, :4], np.exp(points[:, 4:])]))
    return SvenssonFits(days, curves, summaries[:, 0], summaries[:, 1], summaries[:, 2], status, residuals)


def _median(values: Floats) -> float:
    # np.median takes ten times as long on a few dozen values.
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _cutoff(errors: Floats, rules: SvenssonRules) -> float:
    return max(
        rules.outlier_error, rules.outlier_deviations * _DEVIATIONS_PER_MEDIAN * _median(np.abs(errors))
    )


def _approach(start: Floats, payments: Payments, day: Day, rules: SvenssonRules, penalty: Penalty) -> _Fit:
    """Shift the curve to the median bond, then fit with a wide cutoff: a twist of the market is not an outlier."""
    errors = price_errors(start, payments, day)[0]
    shift = _median(errors)
    start = np.array([start[0] + shift, *start[1:]])
    return _Fit(
        *descend(start, payments, day, _FIRST_PASS_WIDENING * _cutoff(errors - shift, rules), penalty)
    )


def _fit_day(
    previous: Floats | None, payments: Payments, day: Day, rules: SvenssonRules, challenge: bool
) -> tuple[_Fit, float]:
    """The day's fit, and the error at which a bond's weight reaches zero."""
    free = Penalty(_USUAL, _PULL)
    start, penalty = _USUAL, free
    if previous is not None:
        stiffness = _PULL + _INERTIA
        pulled = np.divide(_PULL, stiffness, out=np.ones(len(stiffness)), where=stiffness > 0)
        start, penalty = previous, Penalty(previous + pulled * (_USUAL - previous), stiffness)
    rough = _approach(start, payments, day, rules, penalty)
    cutoff = _cutoff(rough.errors, rules)
    fit = _Fit(*descend(rough.point, payments, day, cutoff, penalty))
    if challenge or not fit.converged:
        to_beat = fit.cost * (1 if previous is None else _TAKEOVER_COST) if fit.converged else np.inf
        for decays in _FRESH_DECAYS:
            rough = _approach(np.array([fit.point[0], 0, 0, 0, *decays]), payments, day, rules, free)
            fresh = _Fit(*descend(rough.point, payments, day, cutoff, free))
            if fresh.converged and fresh.cost < to_beat:
                fit, to_beat = fresh, fresh.cost
    return fit, cutoff
