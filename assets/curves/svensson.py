"""Svensson fits to each issuer's bond prices."""

from datetime import date

import numpy as np
import pandas as pd

from hazardline.assets.curves.settings import CurveSettings, SvenssonOptions
from hazardline.assets.engine import Output, Run, step
from hazardline.models.curves import Bond, SvenssonRules, fit_svensson
from hazardline.models.curves.svensson import PARAMETERS
from hazardline.warehouse.tables.clean import BOND_PRICES, BONDS
from hazardline.warehouse.tables.curves import BOND_RESIDUALS, SVENSSON

_TERMS = ["bond", "maturity_date", "coupon_pct", "coupons_per_year", "issue_date", "first_coupon_date"]
_OF_ISSUER = "bond IN (SELECT bond FROM clean.bonds WHERE entity = ?)"


def _day(moment: pd.Timestamp) -> date | None:
    return None if pd.isna(moment) else moment.date()


def _bond(terms: "pd.Series") -> Bond:
    return Bond(
        terms["maturity_date"].date(),
        terms["coupon_pct"] / 100,
        # The yield of a zero-coupon bond compounds yearly.
        int(terms["coupons_per_year"]) or 1,
        _day(terms["issue_date"]),
        _day(terms["first_coupon_date"]),
    )


def _fit(entity: str, terms: pd.DataFrame, prices: pd.DataFrame, options: SvenssonOptions) -> Output:
    output = Output()
    for bond in terms.loc[(terms["coupons_per_year"] == 0) & (terms["coupon_pct"] > 0), "bond"]:
        reason = f"bond {bond} has a coupon, so it needs coupons_per_year above 0"
        output.skip(BOND_RESIDUALS, entity, reason, int((prices["bond"] == bond).sum()))
        prices = prices[prices["bond"] != bond]
    if prices.empty:
        return output.skip(SVENSSON, entity, "needs bond_prices for its bonds")
    rules = SvenssonRules(
        min_years=options.min_years,
        min_bonds=options.min_bonds,
        outlier_error=options.outlier_error_bp / 1e4,
        outlier_jump=options.outlier_jump_bp / 1e4,
        doubt_days=options.doubt_days,
        outlier_deviations=options.outlier_deviations,
        max_rmse=options.max_rmse_bp / 1e4,
        settlement_days=options.settlement_days,
    )
    bonds = [_bond(row) for _, row in terms.iterrows()]
    which = pd.Index(terms["bond"]).get_indexer(pd.Index(prices["bond"]))
    fits = fit_svensson(bonds, which, prices["date"], prices["clean_price"], rules)
    found, day = fits.residuals, np.unique(prices["date"], return_inverse=True)[1]
    residuals = prices.assign(
        entity=entity,
        maturity_years=found.years,
        accrued_interest=found.accrued,
        market_yield=found.market_yield,
        duration_years=found.duration,
        fitted_price=found.fitted_price,
        residual_bp=1e4 * (found.market_yield - found.fitted_yield),
        weight=found.weight,
        status=found.status,
    )
    summary = {
        "date": fits.dates,
        "entity": entity,
        **dict(zip(PARAMETERS, fits.curves.parameters.T, strict=True)),
        "shortest_years": fits.shortest_years,
        "longest_years": fits.longest_years,
        "bonds_used": np.bincount(day, found.weight > 0),
        "bonds_rejected": np.bincount(day, found.weight == 0),
        "rmse_bp": 1e4 * fits.rmse,
        "status": fits.status,
    }
    return output.add(SVENSSON, summary).add(BOND_RESIDUALS, residuals)


@step(reads=(BONDS, BOND_PRICES), writes=(SVENSSON, BOND_RESIDUALS), settings=(CurveSettings,))
def svensson(run: Run) -> None:
    if run.is_empty(BONDS):
        run.skip(SVENSSON, None, "needs the bonds and bond_prices inputs")
    tasks = (
        (entity, terms, run.read(BOND_PRICES, _OF_ISSUER, [entity], ["date", "bond", "clean_price"]))
        for entity, terms in run.groups(BONDS, columns=_TERMS)
    )
    run.map(_fit, tasks, options=run.settings(CurveSettings).svensson)
