"""Each issuer's zero and par curves."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.models.curves import CurveHistory, bootstrap_par_yields
from hazardline.warehouse.tables.clean import BOND_YIELDS, ENTITIES
from hazardline.warehouse.tables.curves import SOVEREIGN


def _from_yields(entity: str, quotes: pd.DataFrame, frequency: int, options: CurveSettings) -> Output:
    output = Output()
    is_zero = quotes["yield_type"] == "zero"
    shadowed = ~is_zero & quotes["date"].isin(quotes["date"][is_zero])
    if shadowed.any():
        output.skip(
            SOVEREIGN, entity, "par yields are not used on days with zero yields", int(shadowed.sum())
        )
    for source, rows in quotes[~shadowed].groupby("yield_type"):
        yields = rows["yield_pct"].to_numpy() / 100
        if source == "zero":
            log_discounts = -yields * rows["tenor_years"].to_numpy()
        else:
            log_discounts = bootstrap_par_yields(rows["date"], rows["tenor_years"], yields, frequency)
        solved = np.isfinite(log_discounts)
        if not solved.all():
            reason = "no positive discount factor reprices these par yields or a shorter one"
            output.skip(SOVEREIGN, entity, reason, int((~solved).sum()))
        inputs = rows[solved]
        curves = CurveHistory.from_knots(inputs["date"], inputs["tenor_years"], log_discounts[solved])
        tenors, days = np.union1d(options.tenors, inputs["tenor_years"]), np.arange(len(curves.dates))
        first, last = curves.times[curves.bounds[:-1], None], curves.times[curves.bounds[1:] - 1, None]
        reported = np.isin(tenors, options.tenors) & (first <= tenors) & (tenors <= last)
        reported[curves.locate(inputs["date"]), np.searchsorted(tenors, inputs["tenor_years"])] = True
        day, tenor = np.nonzero(reported)
        output.add(
            SOVEREIGN,
            {
                "date": curves.dates[day],
                "entity": entity,
                "tenor_years": tenors[tenor],
                "zero_rate": curves.zero_rates(days, tenors)[reported],
                "par_yield": curves.par_rates(days, tenors, frequency)[reported],
                "source": source,
            },
        )
    return output


@step(reads=(BOND_YIELDS, ENTITIES), writes=(SOVEREIGN,), settings=(CurveSettings,))
def issuers(run: Run) -> None:
    options = run.settings(CurveSettings)
    currencies = run.read(ENTITIES).set_index("entity")["currency"]
    groups = run.groups(BOND_YIELDS, columns=["date", "yield_type", "tenor_years", "yield_pct"])
    tasks = ((entity, rows, options.coupons_per_year.get(currencies[entity], 1)) for entity, rows in groups)
    run.map(_from_yields, tasks, options=options)
    if run.query("FROM curves.sovereign LIMIT 1").empty:
        run.skip(SOVEREIGN, None, "needs the bond_yields input, or bonds and bond_prices")
