"""Each issuer's zero and par curves, from zero yields, Svensson fits or par yields."""

import numpy as np
import pandas as pd

from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, step
from hazardline.models.curves import CurveHistory, SvenssonCurves, bootstrap_par_yields
from hazardline.models.curves.svensson import PARAMETERS
from hazardline.models.kernel import Bools, Floats
from hazardline.warehouse.tables.clean import BOND_YIELDS, ENTITIES
from hazardline.warehouse.tables.curves import BOND_RESIDUALS, SOVEREIGN, SVENSSON

_YIELD = ["date", "yield_type", "tenor_years", "yield_pct"]
_FIT = ["date", *PARAMETERS, "status"]
_HAS_BONDS = "entity IN (SELECT entity FROM clean.bond_yields UNION SELECT entity FROM curves.svensson)"
_SOURCE_NAMES = {"zero": "zero yields", "prices": "bond prices", "par": "par yields"}


def _spanned(inputs: pd.DataFrame, tenors: Floats, settings: CurveSettings) -> tuple[Bools, Bools]:
    """Days by tenors: those quoted or standard within the span of the inputs, and those of them in a wide gap."""
    days, day = np.unique(inputs["date"], return_inverse=True)
    years = inputs["tenor_years"].to_numpy()
    below, above = np.full((2, len(days), len(tenors)), np.nan)
    for column, tenor in enumerate(tenors):
        np.fmax.at(below[:, column], day[years <= tenor], years[years <= tenor])
        np.fmin.at(above[:, column], day[years >= tenor], years[years >= tenor])
    spanned = (below == above) | (np.isin(tenors, settings.tenors) & (below < above))
    wide = (above - below > settings.max_gap_years) & (above > settings.max_gap_ratio * below)
    return spanned, spanned & wide


def _rates(
    inputs: pd.DataFrame, fits: pd.DataFrame | None, frequency: int, settings: CurveSettings
) -> pd.DataFrame:
    """From the fits if they are given, else from the inputs' log discount factors."""
    days, tenors = np.unique(inputs["date"]), np.unique(np.array(settings.tenors, dtype=float))
    if fits is not None:
        fitted = SvenssonCurves(fits.loc[fits["date"].isin(days), list(PARAMETERS)].to_numpy())
        zero_rates, par_yields = fitted.zero_rates(tenors), fitted.par_rates(tenors, frequency)
    else:
        curves = CurveHistory.from_knots(inputs["date"], inputs["tenor_years"], inputs["log_discount"])
        tenors, rows = np.union1d(tenors, inputs["tenor_years"]), np.arange(len(days))
        zero_rates, par_yields = curves.zero_rates(rows, tenors), curves.par_rates(rows, tenors, frequency)
    spanned, in_gap = _spanned(inputs, tenors, settings)
    day, tenor = np.nonzero(spanned)
    rates = {"zero_rate": zero_rates[spanned], "par_yield": par_yields[spanned], "in_gap": in_gap[spanned]}
    return pd.DataFrame({"date": days[day], "tenor_years": tenors[tenor], **rates})


def _curves(
    entity: str,
    yields: pd.DataFrame,
    fits: pd.DataFrame,
    bonds: pd.DataFrame,
    frequency: int,
    settings: CurveSettings,
) -> Output:
    output = Output()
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
        "prices": bonds.rename(columns={"maturity_years": "tenor_years"}),
        "par": par[par["log_discount"].notna()],
    }
    covered = np.empty(0, dtype="datetime64[D]")
    for source in dict.fromkeys([*settings.issuer_sources, *inputs]):
        rows = inputs[source]
        used = ~rows["date"].isin(covered) & (source in settings.issuer_sources)
        if not used.all():
            reason = (
                f"{_SOURCE_NAMES[source]} are not used where curves.issuer_sources prefers another source"
            )
            output.skip(SOVEREIGN, entity, reason, int((~used).sum()))
        if used.any():
            found = _rates(rows[used], fits if source == "prices" else None, frequency, settings)
            if in_gaps := int(found["in_gap"].sum()):
                reason = f"tenors between {_SOURCE_NAMES[source]} more than curves.max_gap_years apart"
                output.skip(SOVEREIGN, entity, reason, in_gaps)
            found = found[~found["in_gap"]].drop(columns="in_gap")
            output.add(SOVEREIGN, found.assign(entity=entity, source=source))
            covered = np.union1d(covered, found["date"])
            if unspanned := rows.loc[used, "date"].nunique() - found["date"].nunique():
                output.skip(SOVEREIGN, entity, "days whose bonds span none of curves.tenors", unspanned)
    return output


@step(reads=(BOND_YIELDS, SVENSSON, BOND_RESIDUALS, ENTITIES), writes=(SOVEREIGN,), settings=(CurveSettings,))
def issuers(run: Run) -> None:
    settings, names = run.settings(CurveSettings), run.read(ENTITIES, _HAS_BONDS)
    if names.empty:
        run.skip(SOVEREIGN, None, "needs the bond_yields input, or bonds and bond_prices")
    tasks = (
        (
            entity,
            run.read(BOND_YIELDS, "entity = ?", [entity], _YIELD),
            run.read(SVENSSON, "entity = ?", [entity], _FIT),
            run.read(BOND_RESIDUALS, "entity = ? AND status = 'ok'", [entity], ["date", "maturity_years"]),
            settings.coupons_per_year.get(currency, 1),
        )
        for entity, currency in zip(names["entity"], names["currency"], strict=True)
    )
    run.map(_curves, tasks, settings=settings)
