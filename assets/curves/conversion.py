"""Rows of CDS quotes as standard contracts, and conventional and upfront quotes as par spreads."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from pydantic import Field

from hazardline.assets.engine import Section
from hazardline.assets.market import DiscountCurve
from hazardline.models.isda import dates, valuation
from hazardline.models.isda.contracts import Contracts, build_contracts
from hazardline.models.isda.valuation import BASIS_POINT, Quotes
from hazardline.models.kernel import Floats
from hazardline.models.quarters import (
    is_whole_quarters,
    whole_quarters,
)

# Quotes that agree in these make one hazard curve.
CURVE_KEY = ["date", "currency", "seniority", "clause"]

_NO_DISCOUNT = "a conventional or upfront quote needs a recent discount curve in its currency"
_ODD_TENOR = "a standard contract needs a tenor of whole quarters"


class IsdaSettings(Section):
    """The ISDA standard model, which prices curves.isda and turns other quotes into par spreads."""

    section = "isda"

    default_coupon_bp: float = Field(100, ge=0, description="Coupon of a quote that gives none.")
    semiannual_roll_from: date = Field(
        dates.SEMIANNUAL_ROLL_FROM,
        description="From this trade date maturities roll in March and September only; before it, each quarter.",
    )


@dataclass(frozen=True)
class Batch:
    """The standard contracts on one named discount curve. `rows` labels them in the frame they came from."""

    rows: pd.Index
    contracts: Contracts
    quotes: Quotes


def tenor_status(quotes: pd.DataFrame) -> "pd.Series[str]":
    return pd.Series("ok", index=quotes.index).where(is_whole_quarters(quotes["tenor_years"]), _ODD_TENOR)


def _quoted(rows: pd.DataFrame, quote_type: str, column: str, unit: float) -> Floats:
    return np.where(rows["quote_type"] == quote_type, unit * rows[column].to_numpy(float), np.nan)


def batches(
    quotes: pd.DataFrame, curves: dict[str, DiscountCurve], settings: IsdaSettings
) -> Iterator[Batch]:
    """The quotes of one entity that have a standard tenor, and a `curve` and `curve_date`."""
    for name, rows in quotes[is_whole_quarters(quotes["tenor_years"])].groupby("curve"):
        history = curves[str(name)].history
        traded = rows["date"].to_numpy("datetime64[D]")
        tenors = whole_quarters(rows["tenor_years"])
        maturities = dates.quarter_date(
            dates.maturity_quarters(traded, tenors, settings.semiannual_roll_from)
        )
        curve_ids = np.array(rows.groupby(CURVE_KEY).ngroup(), dtype=np.int64)
        yield Batch(
            rows.index,
            build_contracts(curve_ids, traded, maturities, history.locate(rows["curve_date"]), history),
            Quotes(
                par_spreads=_quoted(rows, "par", "spread_bp", BASIS_POINT),
                conventional_spreads=_quoted(rows, "conventional", "spread_bp", BASIS_POINT),
                upfronts=_quoted(rows, "upfront", "upfront_pct", 0.01),
                coupons=BASIS_POINT * rows["coupon_bp"].fillna(settings.default_coupon_bp).to_numpy(float),
                recoveries=np.array(rows["recovery"], dtype=float),
            ),
        )


def to_par_spreads(
    quotes: pd.DataFrame, curves: dict[str, DiscountCurve], settings: IsdaSettings
) -> pd.DataFrame:
    """One entity's quotes with par spreads throughout, and a `status` that says why any has none.

    Par quotes are left as they are. A bid and an ask keep their proportion to the spread quoted with them.
    """
    converted = quotes["quote_type"] != "par"
    if not converted.any():
        return quotes.assign(status="ok")
    status = tenor_status(quotes).where(quotes["curve"].notna(), _NO_DISCOUNT)
    par_bp = pd.Series(np.nan, index=quotes.index)
    for batch in batches(quotes[quotes["date"].isin(quotes.loc[converted, "date"])], curves, settings):
        spreads, status[batch.rows] = valuation.par_spreads(batch.contracts, batch.quotes)
        par_bp[batch.rows] = spreads / BASIS_POINT
    quoted_bp = quotes["spread_bp"].fillna((quotes["bid_bp"] + quotes["ask_bp"]) / 2)
    scale = (par_bp / quoted_bp).where(converted, 1.0)
    return quotes.assign(
        spread_bp=par_bp.where(converted, quotes["spread_bp"]),
        bid_bp=scale * quotes["bid_bp"],
        ask_bp=scale * quotes["ask_bp"],
        status=status.where(converted, "ok"),
    )
