"""Discount curves, one task for each curve name."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.models.curves import bootstrap_rates
from hazardline.warehouse.tables.clean import RATE_QUOTES
from hazardline.warehouse.tables.curves import DISCOUNT, DISCOUNT_KNOTS


def _bootstrap(curve: str, quotes: pd.DataFrame, settings: CurveSettings) -> Output:
    frequency = settings.coupons_per_year.get(quotes["currency"].iloc[0], 1)
    fit = bootstrap_rates(
        quotes["date"], quotes["instrument"], quotes["tenor_years"], quotes["rate_pct"] / 100, frequency
    )
    solved = np.isfinite(fit.log_discounts)
    status = np.select(
        [solved, fit.overlapped],
        ["ok", "not used: another instrument ends on the same day"],
        "not used: no positive discount factor reprices it or a shorter quote",
    )
    knots = quotes.drop(columns="rate_pct").assign(
        time_years=fit.times,
        log_discount=fit.log_discounts,
        repricing_error=fit.repricing_errors,
        status=status,
    )
    inputs = quotes[solved]
    tenors = np.union1d(settings.tenors, inputs["tenor_years"])
    days = np.arange(len(fit.curves.dates))
    reported = np.isin(tenors, settings.tenors) & (
        tenors <= np.array(inputs.groupby("date")["tenor_years"].max())[:, None]
    )
    reported[fit.curves.locate(inputs["date"]), np.searchsorted(tenors, inputs["tenor_years"])] = True
    day, tenor = np.nonzero(reported)
    zero_rates = fit.curves.zero_rates(days, tenors)[reported]
    rows = {
        "date": fit.curves.dates[day],
        "curve": curve,
        "tenor_years": tenors[tenor],
        "zero_rate": zero_rates,
    }
    return (
        Output()
        .add(DISCOUNT_KNOTS, knots)
        .add(DISCOUNT, rows | {"discount_factor": np.exp(-zero_rates * tenors[tenor])})
    )


@step(reads=(RATE_QUOTES,), writes=(DISCOUNT, DISCOUNT_KNOTS), settings=(CurveSettings,))
def discount(run: Run) -> None:
    if run.is_empty(RATE_QUOTES):
        run.skip(DISCOUNT, None, "needs the rate_quotes input")
    columns = ["date", "currency", "instrument", "tenor_years", "rate_pct"]
    run.map(
        _bootstrap, run.groups(RATE_QUOTES, "curve", columns=columns), settings=run.settings(CurveSettings)
    )
