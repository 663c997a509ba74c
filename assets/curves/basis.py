"""The basis: CDS spread less bond spread, par against par."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.assets.market import MARKET_READS, DiscountCurve, read_discount_curves
from hazardline.warehouse.fields import NO_CURRENCY
from hazardline.warehouse.tables.clean import ENTITIES
from hazardline.warehouse.tables.curves import BASIS, SOVEREIGN

_BOTH_MARKETS = """
    SELECT date, tenor_years, cds.spread_bp AS cds_bp, bond.par_yield, benchmark.par_yield AS benchmark_yield
    FROM (FROM curves.par_spreads WHERE is_primary AND entity = $1) cds
    JOIN (FROM curves.sovereign WHERE entity = $1) bond USING (date, tenor_years)
    LEFT JOIN (FROM curves.sovereign WHERE entity = $2) benchmark USING (date, tenor_years)
    ORDER BY date, tenor_years
"""


def _basis(
    entity: str,
    quotes: pd.DataFrame,
    currency: str,
    curves: dict[str, DiscountCurve],
    settings: CurveSettings,
) -> Output:
    if quotes.empty:
        return Output().skip(BASIS, entity, "needs a CDS quote and a bond yield on the same day and tenor")
    references = {settings.benchmark: (quotes["benchmark_yield"].to_numpy(), quotes["date"].to_numpy())}
    days, day = np.unique(quotes["date"].to_numpy(), return_inverse=True)
    tenors, tenor = np.unique(quotes["tenor_years"], return_inverse=True)
    for curve in curves.values():
        if curve.currency == currency:
            rows = curve.history.locate(days, settings.carry_days)
            rates = curve.history.par_rates(rows, tenors, settings.coupons_per_year.get(currency, 1))
            rates[~curve.covers(rows, tenors)] = np.nan
            references[curve.name] = (rates[day, tenor], curve.history.dates[rows][day])
    output = Output()
    if len(references) == 1:
        needs = (
            "its bonds' currency, in the entities input"
            if currency == NO_CURRENCY
            else f"{currency} rate_quotes"
        )
        output.skip(BASIS, entity, f"a spread over a discount curve needs {needs}")
    for name, (rates, dates) in references.items():
        spreads = 1e4 * (quotes["par_yield"] - rates)
        found = quotes[["date", "tenor_years", "cds_bp"]].assign(
            entity=entity,
            reference=name,
            bond_spread_bp=spreads,
            basis_bp=quotes["cds_bp"] - spreads,
            reference_date=dates,
        )
        output.add(BASIS, found[spreads.notna()])
        if spreads.isna().any() and (name in curves or spreads.notna().any()):
            reason = f"{name} has no curve on these days, or none that reaches the tenor"
            output.skip(BASIS, entity, reason, int(spreads.isna().sum()))
    return output


@step(reads=(*MARKET_READS, SOVEREIGN, ENTITIES), writes=(BASIS,), settings=(CurveSettings,))
def basis(run: Run) -> None:
    settings = run.settings(CurveSettings)
    issuers = run.read(ENTITIES, "entity IN (SELECT entity FROM curves.sovereign)")
    currencies = dict(zip(issuers["entity"], issuers["currency"].fillna(NO_CURRENCY), strict=True))
    if not currencies:
        run.skip(BASIS, None, "needs names with both CDS quotes and bonds")
    elif settings.benchmark not in currencies:
        run.skip(BASIS, settings.benchmark, "the benchmark issuer has no bond curve; set curves.benchmark")

    def benchmark_for(entity: str) -> str | None:
        comparable = entity != settings.benchmark and currencies.get(settings.benchmark) == currencies[entity]
        return settings.benchmark if comparable else None

    tasks = (
        (entity, run.query(_BOTH_MARKETS, [entity, benchmark_for(entity)]), currency)
        for entity, currency in currencies.items()
    )
    run.map(_basis, tasks, curves=read_discount_curves(run), settings=settings)
