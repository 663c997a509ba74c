"""Every CDS quote as a par spread, with its discount curve and whether the models take its series."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.conversion import IsdaSettings, to_par_spreads
from hazardline.assets.curves.settings import CurveSettings, SeriesChoice
from hazardline.assets.engine import Output, Run, step
from hazardline.assets.market import DiscountCurve, read_discount_curves
from hazardline.warehouse.tables.clean import CDS_QUOTES
from hazardline.warehouse.tables.curves import DISCOUNT_KNOTS, PAR_SPREADS

SERIES = ["currency", "seniority", "clause"]

_QUOTE = ["date", *SERIES, "tenor_years", "spread_bp", "bid_bp", "ask_bp", "recovery"]
_CONVENTION = ["quote_type", "coupon_bp", "upfront_pct"]


def with_discount_curves(
    quotes: pd.DataFrame, curves: dict[str, DiscountCurve], settings: CurveSettings
) -> pd.DataFrame:
    """Each quote takes the first of its currency's curves that is recent enough: OIS, then the rest by name."""
    names = np.full(len(quotes), None, dtype=object)
    dates = np.full(len(quotes), np.datetime64("NaT"), dtype="datetime64[D]")
    on_overnight = np.zeros(len(quotes), dtype=bool)
    for name, curve in sorted(curves.items()):
        in_currency = (quotes["currency"] == curve.currency).to_numpy()
        if in_currency.any() and settings.cds_discount.get(curve.currency, name) == name:
            rows = curve.history.locate(quotes["date"], settings.carry_days)
            # Judged day by day, or swaps that a curve gains later would change the choice on earlier days.
            overnight = curve.overnight_days[rows]
            chosen = in_currency & (rows >= 0) & (np.isnat(dates) | (overnight & ~on_overnight))
            names[chosen], dates[chosen] = name, curve.history.dates[rows[chosen]]
            on_overnight[chosen] = overnight[chosen]
    return quotes.assign(curve=names, curve_date=dates)


def _primary(quotes: pd.DataFrame, choice: SeriesChoice) -> "pd.Series[bool]":
    counts = quotes.groupby(SERIES).size().reset_index(name="quotes")
    for column, wanted in choice.model_dump(exclude_none=True).items():
        counts = counts[counts[column].str.upper() == wanted.upper()]
    if counts.empty:
        return pd.Series(False, index=quotes.index)
    best = counts.sort_values(["seniority", "quotes"], ascending=[True, False], kind="stable").iloc[0]
    return (quotes[SERIES] == best[SERIES]).all(axis="columns")


def _as_par(
    entity: str,
    quotes: pd.DataFrame,
    curves: dict[str, DiscountCurve],
    settings: CurveSettings,
    isda: IsdaSettings,
) -> Output:
    output = Output()
    quotes = to_par_spreads(with_discount_curves(quotes, curves, settings), curves, isda)
    for reason, rows in quotes[quotes["status"] != "ok"].groupby("status"):
        output.skip(PAR_SPREADS, entity, str(reason), len(rows))
    quotes = quotes[quotes["status"] == "ok"].drop(columns=[*_CONVENTION, "status"])
    if quotes.empty:
        return output
    is_primary = _primary(quotes, settings.series.get(entity, SeriesChoice()))
    if not is_primary.any():
        output.skip(PAR_SPREADS, entity, "no CDS series matches curves.series, so the models take none")
    return output.add(PAR_SPREADS, quotes.assign(is_primary=is_primary))


@step(reads=(CDS_QUOTES, DISCOUNT_KNOTS), writes=(PAR_SPREADS,), settings=(CurveSettings, IsdaSettings))
def par_spreads(run: Run) -> None:
    settings, curves = run.settings(CurveSettings), read_discount_curves(run)
    quoted = set(run.query("SELECT DISTINCT entity FROM clean.cds_quotes")["entity"])
    if not quoted:
        run.skip(PAR_SPREADS, None, "needs the cds_quotes input")
    for entity in sorted(settings.series.keys() - quoted):
        run.skip(PAR_SPREADS, entity, "named in curves.series, but has no CDS quotes")
    for currency, name in sorted(settings.cds_discount.items()):
        if name not in curves:
            run.skip(PAR_SPREADS, name, "named in curves.cds_discount, but is not a curve of rate_quotes")
        elif (own := curves[name].currency) != currency:
            run.skip(PAR_SPREADS, name, f"named in curves.cds_discount for {currency}, but is a {own} curve")
    quotes = run.groups(CDS_QUOTES, columns=[*_QUOTE, *_CONVENTION])
    run.map(_as_par, quotes, curves=curves, settings=settings, isda=run.settings(IsdaSettings))
