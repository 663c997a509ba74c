"""Discount curves from deposits, swaps, overnight-indexed swaps and zero rates.

Instruments start on the quote's date and end a whole number of days or calendar months later, unadjusted.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.curves.calendar import FREQUENCIES, add_months, thirty_360
from hazardline.models.curves.loglinear import CurveHistory, solve_knots
from hazardline.models.errors import ModelError
from hazardline.models.kernel import Bools, Dates, Floats, Ints

# Of two instruments that end together, the earlier in this list is used.
INSTRUMENTS = ("zero", "ois", "swap", "deposit")
_ZERO, _OIS, _SWAP, _DEPOSIT = range(4)


@dataclass(frozen=True)
class RateBootstrap:
    """The curves, and for each quote in the order given its knot. A quote that is not used has NaN.

    It is either `overlapped` by another that ends on the same day, or no positive discount factor reprices
    it or a shorter one.
    """

    curves: CurveHistory
    times: Floats
    log_discounts: Floats
    repricing_errors: Floats
    overlapped: Bools


def bootstrap_rates(
    dates: ArrayLike,
    instruments: ArrayLike,
    tenors: ArrayLike,
    rates: ArrayLike,
    swap_coupons_per_year: int = 1,
) -> RateBootstrap:
    """One curve for each date, in ACT/365F time. Tenors are in years and rates are decimals.

    Deposits are simple on ACT/360. Swaps pay 30/360. An OIS pays yearly on ACT/360. Zero rates compound
    continuously over their exact tenor.
    """
    days = np.asarray(dates, "datetime64[D]")
    tenors, rates = np.asarray(tenors, float), np.asarray(rates, float)
    kinds = np.select([np.asarray(instruments) == name for name in INSTRUMENTS], range(4), -1)
    if not days.shape == kinds.shape == tenors.shape == rates.shape:
        raise ModelError("each quote needs a date, an instrument, a tenor and a rate")
    if swap_coupons_per_year not in FREQUENCIES:
        raise ModelError("swaps pay in whole months: 1, 2, 3, 4, 6 or 12 times a year")
    if (kinds < 0).any() or not (tenors > 0).all():
        raise ModelError(
            f"each quote needs a tenor above zero and an instrument among {', '.join(INSTRUMENTS)}"
        )
    months = np.round(tenors * 12).astype(np.int64)
    months[np.abs(tenors * 12 - months) > 1e-6] = 0
    ends = np.where(
        months > 0, add_months(days, months), days + np.maximum(np.round(tenors * 365), 1).astype(int)
    )
    times = np.where(kinds == _ZERO, tenors, (ends - days).astype(int) / 365)

    order = np.lexsort((kinds, times, days))
    overlapped = np.zeros(len(days), dtype=bool)
    overlapped[order[1:]] = (days[order[1:]] == days[order[:-1]]) & (np.diff(times[order]) < 1e-9)
    used = order[~overlapped[order]]
    step = np.where(kinds == _SWAP, 12 // swap_coupons_per_year, 12)
    flows = _flows(days[used], ends[used], times[used], kinds[used], months[used], step[used])
    bounds = np.append(np.unique(days[used], return_index=True)[1], len(used))
    log_discounts, errors = np.full((2, len(days)), np.nan)
    log_discounts[used], errors[used] = solve_knots(bounds, rates[used], *flows)
    solved = used[np.isfinite(log_discounts[used])]
    curves = CurveHistory.from_knots(days[solved], times[solved], log_discounts[solved])
    return RateBootstrap(curves, times, log_discounts, errors, overlapped)


def _flows(
    days: Dates, ends: Dates, times: Floats, kinds: Ints, months: Ints, step: Ints
) -> tuple[Ints, Floats, Floats]:
    """Every instrument's coupon times and accruals, end to end, counted back from its maturity."""
    # A tenor in days or odd years has no whole months, so its periods are counted on the calendar.
    spanned = (ends.astype("datetime64[M]") - days.astype("datetime64[M]")).astype(np.int64)
    spanned += add_months(ends, -spanned) > days
    counts = np.where(np.isin(kinds, (_SWAP, _OIS)), -(-np.where(months > 0, months, spanned) // step), 1)
    bounds = np.append(0, np.cumsum(counts))
    quote = np.repeat(np.arange(len(days)), counts)
    remaining = bounds[quote + 1] - 1 - np.arange(len(quote))
    paid = add_months(np.where(months > 0, days, ends)[quote], months[quote] - remaining * step[quote])
    started = np.roll(paid, 1)
    started[bounds[:-1]] = days
    accruals = np.where(kinds[quote] == _SWAP, thirty_360(started, paid), (paid - started).astype(int) / 360)
    flow_times = np.where(remaining == 0, times[quote], (paid - days[quote]).astype(int) / 365)
    return bounds, flow_times, np.where(kinds[quote] == _ZERO, 0.0, accruals)
