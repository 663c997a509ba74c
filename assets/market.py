"""How steps read the market: discount curves, and each entity's CDS history."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hazardline.assets.engine import Run
from hazardline.models.curves import CurveHistory
from hazardline.models.kernel import Bools, Dates, Floats, Ints
from hazardline.warehouse.tables.curves import DISCOUNT_KNOTS, PAR_SPREADS


@dataclass(frozen=True)
class DiscountCurve:
    """One named curve through time.

    On each of `history.dates`, `last_tenors` is the longest input, and `overnight_days` says whether that input is
    an OIS or the curve is named as one.
    """

    name: str
    currency: str
    overnight_days: Bools
    history: CurveHistory
    last_tenors: Floats

    @property
    def is_overnight(self) -> bool:
        return bool(self.overnight_days.any())

    def covers(self, rows: Ints, tenors: ArrayLike) -> np.ndarray:
        """Rows by tenors: where a rate may be reported. Past the last input a curve serves discounting only."""
        return (rows >= 0)[:, None] & (np.asarray(tenors) <= self.last_tenors[rows][:, None] + 1e-9)

    def zero_rates(self, dates: ArrayLike, tenors: ArrayLike, carry_days: int) -> Floats:
        """Dates by tenors, with NaN where the curve is missing or too short."""
        rows = self.history.locate(dates, carry_days)
        return np.where(self.covers(rows, tenors), self.history.zero_rates(rows, tenors), np.nan)


def read_discount_curves(run: Run) -> dict[str, DiscountCurve]:
    """By name. The step must declare that it reads DISCOUNT_KNOTS."""
    used = "FROM curves.discount_knots WHERE status = 'ok'"
    names = run.query(f"SELECT curve, min(currency) AS currency {used} GROUP BY curve ORDER BY curve")
    curves = {}
    for name, currency in names.itertuples(index=False):
        knots = run.query(
            "SELECT date, instrument = 'ois' AS is_ois, tenor_years, time_years, log_discount "
            f"{used} AND curve = ? ORDER BY date, time_years",
            [name],
        )
        history = CurveHistory.from_knots(knots["date"], knots["time_years"], knots["log_discount"])
        longest = knots.iloc[history.bounds[1:] - 1]
        overnight_days = longest["is_ois"].to_numpy(bool) | ("OIS" in name.upper())
        curves[name] = DiscountCurve(
            name, currency, overnight_days, history, np.array(longest["tenor_years"])
        )
    return curves


def discount_factors(
    curves: dict[str, DiscountCurve], names: ArrayLike, dates: ArrayLike, times: ArrayLike
) -> Floats:
    """Rows by times, for the `curve` and `curve_date` of rows of curves.par_spreads. NaN without a curve."""
    names, days = np.asarray(names, dtype=object), np.asarray(dates, dtype="datetime64[D]")
    factors = np.full((len(names), np.size(times)), np.nan)
    for name, curve in curves.items():
        if (chosen := names == name).any():
            factors[chosen] = curve.history.discount_factors(curve.history.locate(days[chosen]), times)
    return factors


@dataclass(frozen=True)
class CdsPanel:
    """One CDS series. Quotes are dates by tenors, with NaN where there is none.

    For each date: the mean recovery of its quotes, and its discount curve's name ("" if none) and date.
    """

    currency: str
    seniority: str
    dates: Dates
    tenors: Floats
    spread_bp: Floats
    bid_bp: Floats
    ask_bp: Floats
    recovery: Floats
    curve: np.ndarray
    curve_date: Dates

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> "CdsPanel":
        """From one series' rows of curves.par_spreads."""
        dates, first, day = np.unique(
            rows["date"].to_numpy("datetime64[D]"), return_index=True, return_inverse=True
        )
        tenors, tenor = np.unique(rows["tenor_years"].to_numpy(), return_inverse=True)
        grids = np.full((3, len(dates), len(tenors)), np.nan)
        grids[:, day, tenor] = rows[["spread_bp", "bid_bp", "ask_bp"]].to_numpy(float).T
        daily = rows.iloc[first]
        return cls(
            daily["currency"].iloc[0],
            daily["seniority"].iloc[0],
            dates,
            tenors,
            grids[0],
            grids[1],
            grids[2],
            np.array(rows.groupby("date")["recovery"].mean()),
            daily["curve"].fillna("").to_numpy(object),
            daily["curve_date"].to_numpy("datetime64[D]"),
        )

    def discount_factors(self, curves: dict[str, DiscountCurve], times: ArrayLike) -> Floats:
        """Dates by times, with NaN on a date without a discount curve."""
        return discount_factors(curves, self.curve, self.curve_date, times)


def primary_panels(
    run: Run, where: str = "true", parameters: tuple[object, ...] = ()
) -> Iterator[tuple[str, CdsPanel]]:
    """Each entity with its primary series. The step must declare that it reads PAR_SPREADS."""
    for entity, rows in run.groups(PAR_SPREADS, where=f"is_primary AND ({where})", parameters=parameters):
        yield entity, CdsPanel.from_rows(rows)


MARKET_READS = (PAR_SPREADS, DISCOUNT_KNOTS)
