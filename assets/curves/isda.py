"""Every CDS quote priced by the ISDA standard model, with its risk."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.conversion import CURVE_KEY, Batch, IsdaSettings, batches, tenor_status
from hazardline.assets.curves.par_spreads import with_discount_curves
from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.assets.market import DiscountCurve, read_discount_curves
from hazardline.models.isda import valuation
from hazardline.models.isda.valuation import BASIS_POINT
from hazardline.warehouse.tables.clean import CDS_QUOTES
from hazardline.warehouse.tables.curves import DISCOUNT_KNOTS
from hazardline.warehouse.tables.isda import ISDA, ISDA_BUCKETS

_KEY = [*CURVE_KEY, "tenor_years"]
_TERMS = ["quote_type", "coupon_bp", "recovery"]
_QUOTE = ["spread_bp", "upfront_pct"]


def _values(batch: Batch) -> dict[str, object]:
    columns = dict(vars(valuation.value(batch.contracts, batch.quotes)))
    for spread in ("par_spread", "conventional_spread"):
        columns[f"{spread}_bp"] = columns.pop(spread) / BASIS_POINT
    return {**columns, "maturity": batch.contracts.maturities}


def _buckets(day: pd.DataFrame, curves: dict[str, DiscountCurve], settings: IsdaSettings) -> pd.DataFrame:
    """From the quotes of one curve, in rising tenors."""
    (batch,) = batches(day, curves, settings)
    par, _ = valuation.par_spreads(batch.contracts, batch.quotes)
    cs01 = valuation.bucketed_cs01(batch.contracts, par, batch.quotes.coupons, batch.quotes.recoveries)
    contract, bucket = np.tril_indices(int(np.isfinite(par).sum()))
    tenors = day["tenor_years"].to_numpy()
    return day[_KEY].iloc[contract].assign(bucket_years=tenors[bucket], cs01=cs01[contract, bucket])


def _price(
    entity: str,
    quotes: pd.DataFrame,
    curves: dict[str, DiscountCurve],
    curve_settings: CurveSettings,
    settings: IsdaSettings,
) -> Output:
    output = Output()
    quotes = with_discount_curves(quotes, curves, curve_settings)
    for currency, count in quotes.loc[quotes["curve"].isna(), "currency"].value_counts().sort_index().items():
        reason = f"needs a {currency} discount curve at most {curve_settings.carry_days} business days old"
        output.skip(ISDA, entity, reason, count)
    quotes = quotes[quotes["curve"].notna()]
    described = quotes.drop(columns=_QUOTE).assign(
        entity=entity,
        coupon_bp=quotes["coupon_bp"].fillna(settings.default_coupon_bp),
        coupon_assumed=quotes["coupon_bp"].isna(),
        status=tenor_status(quotes),
    )
    is_standard = described["status"] == "ok"
    output.add(ISDA, described[~is_standard])
    for batch in batches(quotes, curves, settings):
        output.add(ISDA, dict(described.loc[batch.rows]) | _values(batch))
    for _, series in quotes[is_standard].groupby(["currency", "seniority", "clause"]):
        latest = series[series["date"] == series["date"].max()]
        output.add(ISDA_BUCKETS, _buckets(latest, curves, settings).assign(entity=entity))
    return output


@step(reads=(CDS_QUOTES, DISCOUNT_KNOTS), writes=(ISDA, ISDA_BUCKETS), settings=(CurveSettings, IsdaSettings))
def isda(run: Run) -> None:
    if run.is_empty(CDS_QUOTES):
        run.skip(ISDA, None, "needs the cds_quotes input")
    run.map(
        _price,
        run.groups(CDS_QUOTES, columns=[*_KEY, *_TERMS, *_QUOTE]),
        curves=read_discount_curves(run),
        curve_settings=run.settings(CurveSettings),
        settings=run.settings(IsdaSettings),
    )
