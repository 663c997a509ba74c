"""Textbook hazards for every CDS series."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.par_spreads import SERIES
from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.assets.market import MARKET_READS, CdsPanel, DiscountCurve, read_discount_curves
from hazardline.models.curves import bootstrap_hazards
from hazardline.models.quarters import (
    is_whole_quarters,
    quarter_ends,
)
from hazardline.warehouse.fields import NO_CURRENCY
from hazardline.warehouse.tables.curves import HAZARD, PAR_SPREADS


def _hazards(entity: str, quotes: pd.DataFrame, curves: dict[str, DiscountCurve], carry_days: int) -> Output:
    output = Output()
    for currency, rows in quotes[quotes["curve"].isna()].groupby("currency"):
        span = f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}"
        reason = (
            f"quotes from {span} have no {currency} discount curve within {carry_days} business days; "
            f"needs {currency} rate_quotes"
        )
        if currency == NO_CURRENCY:
            reason = f"quotes from {span} have no currency; needs one in cds_quotes or in the entities input"
        output.skip(HAZARD, entity, reason, len(rows))
    quotes = quotes[quotes["curve"].notna()]
    quarterly = is_whole_quarters(quotes["tenor_years"])
    if not quarterly.all():
        output.skip(HAZARD, entity, "needs tenors that are whole quarters", int((~quarterly).sum()))
    for _, rows in quotes[quarterly].groupby(SERIES):
        panel = CdsPanel.from_rows(rows)
        quoted = np.isfinite(panel.spread_bp)
        recoveries = np.zeros(quoted.shape)
        recoveries[quoted] = rows["recovery"]
        discounts = panel.discount_factors(curves, quarter_ends(panel.tenors[-1]))
        found = bootstrap_hazards(panel.tenors, panel.spread_bp / 1e4, recoveries, discounts)
        results = {
            name: getattr(found, name)[quoted] for name in ("hazard", "flat_hazard", "survival", "status")
        }
        results["repricing_error_bp"] = found.repricing_error[quoted] * 1e4
        output.add(HAZARD, rows.drop(columns=["bid_bp", "ask_bp"]).assign(**results))
    return output


@step(reads=MARKET_READS, writes=(HAZARD,), settings=(CurveSettings,))
def hazard(run: Run) -> None:
    if run.is_empty(PAR_SPREADS):
        run.skip(HAZARD, None, "needs the cds_quotes and rate_quotes inputs")
    carry_days = run.settings(CurveSettings).carry_days
    run.map(_hazards, run.groups(PAR_SPREADS), curves=read_discount_curves(run), carry_days=carry_days)
