"""Each issuer's zero and par curves, from zero yields, Svensson fits or par yields."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.models.curves import CurveHistory, SvenssonCurves, bootstrap_par_yields
from hazardline.models.curves.svensson import PARAMETERS
from hazardline.models.kernel import Bools, Dates, Floats
from hazardline.warehouse.tables.clean import BOND_YIELDS, ENTITIES
from hazardline.warehouse.tables.curves import SOVEREIGN, SVENSSON

_YIELD = ["date", "yield_type", "tenor_years", "yield_pct"]
_FIT = ["date", *PARAMETERS, "shortest_years", "longest_years", "status"]
_HAS_BONDS = "entity IN (SELECT entity FROM clean.bond_yields UNION SELECT entity FROM curves.svensson)"
_SOURCE_NAMES = {"zero": "zero yields", "prices": "fits to bond prices", "par": "par yields"}


def _rows(
    dates: Dates, tenors: Floats, reported: Bools, zero_rates: Floats, par_yields: Floats
) -> pd.DataFrame:
    day, tenor = np.nonzero(reported)
    rates = {"zero_rate": zero_rates[reported], "par_yield": par_yields[reported]}
    return pd.DataFrame({"date": dates[day], "tenor_years": tenors[tenor], **rates})


def _from_fits(fits: pd.DataFrame, grid: Floats, frequency: int) -> pd.DataFrame:
    curves = SvenssonCurves(fits[list(PARAMETERS)].to_numpy())
    spanned = (fits[["shortest_years"]].to_numpy() <= grid) & (grid <= fits[["longest_years"]].to_numpy())
    return _rows(
        fits["date"].to_numpy(), grid, spanned, curves.zero_rates(grid), curves.par_rates(grid, frequency)
    )


def _from_knots(knots: pd.DataFrame, grid: Floats, frequency: int) -> pd.DataFrame:
    curves = CurveHistory.from_knots(knots["date"], knots["tenor_years"], knots["log_discount"])
    tenors, days = np.union1d(grid, knots["tenor_years"]), np.arange(len(curves.dates))
    first, last = curves.times[curves.bounds[:-1], None], curves.times[curves.bounds[1:] - 1, None]
    reported = np.isin(tenors, grid) & (first <= tenors) & (tenors <= last)
    reported[curves.locate(knots["date"]), np.searchsorted(tenors, knots["tenor_years"])] = True
    return _rows(
        curves.dates,
        tenors,
        reported,
        curves.zero_rates(days, tenors),
        curves.par_rates(days, tenors, frequency),
    )


def _curves(
    entity: str, yields: pd.DataFrame, fits: pd.DataFrame, frequency: int, options: CurveSettings
) -> Output:
    output, grid = Output(), np.unique(np.array(options.tenors, dtype=float))
    zero, par = (yields[yields["yield_type"] == kind] for kind in ("zero", "par"))
    par = par.assign(
        log_discount=bootstrap_par_yields(par["date"], par["tenor_years"], par["yield_pct"] / 100, frequency)
    )
    if unsolved := int(par["log_discount"].isna().sum()):
        reason = "no positive discount factor reprices these par yields or a shorter one"
        output.skip(SOVEREIGN, entity, reason, unsolved)
    for status, failed in fits[fits["status"] != "ok"].groupby("status"):
        output.skip(SOVEREIGN, entity, f"days whose bond prices give no curve: {status}", len(failed))
    inputs = {
        "zero": zero.assign(log_discount=-zero["yield_pct"] / 100 * zero["tenor_years"]),
        "prices": fits[fits["status"] == "ok"],
        "par": par[par["log_discount"].notna()],
    }
    covered = np.empty(0, dtype="datetime64[D]")
    for source in dict.fromkeys([*options.issuer_sources, *inputs]):
        rows = inputs[source]
        used = ~rows["date"].isin(covered) & (source in options.issuer_sources)
        if not used.all():
            reason = (
                f"{_SOURCE_NAMES[source]} are not used where curves.issuer_sources prefers another source"
            )
            output.skip(SOVEREIGN, entity, reason, int((~used).sum()))
        if used.any():
            found = (_from_fits if source == "prices" else _from_knots)(rows[used], grid, frequency)
            output.add(SOVEREIGN, found.assign(entity=entity, source=source))
            covered = np.union1d(covered, found["date"])
            if unspanned := rows.loc[used, "date"].nunique() - found["date"].nunique():
                output.skip(SOVEREIGN, entity, "days whose bonds span none of curves.tenors", unspanned)
    return output


@step(reads=(BOND_YIELDS, SVENSSON, ENTITIES), writes=(SOVEREIGN,), settings=(CurveSettings,))
def issuers(run: Run) -> None:
    options, names = run.settings(CurveSettings), run.read(ENTITIES, _HAS_BONDS)
    if names.empty:
        run.skip(SOVEREIGN, None, "needs the bond_yields input, or bonds and bond_prices")
    tasks = (
        (
            entity,
            run.read(BOND_YIELDS, "entity = ?", [entity], _YIELD),
            run.read(SVENSSON, "entity = ?", [entity], _FIT),
            options.coupons_per_year.get(currency, 1),
        )
        for entity, currency in zip(names["entity"], names["currency"], strict=True)
    )
    run.map(_curves, tasks, options=options)
