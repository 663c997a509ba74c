"""The daily fits with their diagnostics, and the same diagnostics for other weights of the penalty."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from hazardline.assets.engine import Output, Run, step
from hazardline.assets.intensity.quotes import NameQuotes, fittable_names, report_absent
from hazardline.assets.intensity.settings import IntensitySettings, ModelChoice, SolverOptions
from hazardline.assets.market import MARKET_READS
from hazardline.models.intensity import DailyFits, IntensityModel, calibrate
from hazardline.models.intensity.diagnostics import autocorrelations, market_distress_bp
from hazardline.warehouse.schema import Table
from hazardline.warehouse.tables.intensity import (
    AUTOCORRELATIONS,
    FITS,
    PARAMETERS,
    SUMMARY,
    SWEEP,
    SWEEP_AUTOCORRELATIONS,
)


def _calibrate(model: IntensityModel, quotes: NameQuotes, rho: float, options: SolverOptions) -> DailyFits:
    return calibrate(
        model,
        quotes.history,
        rho=rho,
        scale_floor=options.scale_floor,
        min_tenors=options.min_tenors,
        max_evaluations=options.max_evaluations,
    )


def _daily_rows(quotes: NameQuotes, fits: DailyFits) -> pd.DataFrame:
    """A row for each day that has enough tenors."""
    distress = market_distress_bp(quotes.history.widths_bp)
    rows = pd.DataFrame(
        {
            "date": quotes.dates,
            "tenor_count": quotes.tenor_counts,
            "rmse_bp": fits.rmse_bp,
            "arpe": fits.arpe,
            "market_distress_bp": distress,
            "exceeds_distress": pd.arrays.BooleanArray(
                fits.rmse_bp > distress, np.isnan(fits.rmse_bp + distress)
            ),
            "at_bound": fits.at_bound.any(axis=1),
            "at_constraint": fits.at_constraint,
            "evaluations": fits.evaluations,
            "status": fits.status,
        }
    )
    return rows[fits.evaluations > 0]


def _summary(days: pd.DataFrame) -> dict[str, object]:
    summary: dict[str, object] = {
        "day_count": len(days),
        "ok_share": (days["status"] == "ok").mean(),
        "exceedance_share": days["exceeds_distress"].mean(),
        "at_bound_share": days["at_bound"].mean(),
    }
    for name in ("rmse_bp", "arpe", "evaluations"):
        known = days[name].dropna()
        summary |= {f"median_{name}": known.median(), f"mean_{name}": known.mean()}
    return summary


def _autocorrelations(model: IntensityModel, fits: DailyFits, max_lag: int) -> dict[str, object]:
    free = [i for i, parameter in enumerate(model.parameters) if not parameter.is_fixed]
    estimates = fits.estimates[np.isfinite(fits.rmse_bp)]
    return {
        "parameter": [model.parameters[i].name for i in free for _ in range(max_lag)],
        "lag": np.tile(np.arange(1, max_lag + 1), len(free)),
        "autocorrelation": np.ravel([autocorrelations(estimates[:, i], max_lag) for i in free]),
    }


def _fit(entity: str, quotes: NameQuotes, choice: ModelChoice, rho: float, options: SolverOptions) -> Output:
    model = choice.build()
    fits = _calibrate(model, quotes, rho, options)
    days, key = _daily_rows(quotes, fits), {"entity": entity, "model": model.name}
    output = Output().add(FITS, days.assign(**key)).add(SUMMARY, key | _summary(days))
    output.add(AUTOCORRELATIONS, key | _autocorrelations(model, fits, options.max_lag))
    priced = np.isfinite(fits.rmse_bp)
    for i, name in enumerate(model.parameter_names):
        values = {"estimate": fits.estimates[priced, i], "at_bound": fits.at_bound[priced, i]}
        output.add(PARAMETERS, {**key, "date": quotes.dates[priced], "parameter": name, **values})
    return output


def _sweep(
    entity: str, quotes: NameQuotes, choice: ModelChoice, rhos: list[float], options: SolverOptions
) -> Output:
    model, output = choice.build(), Output()
    for rho in rhos:
        fits = _calibrate(model, quotes, rho, options)
        key: dict[str, object] = {"entity": entity, "model": model.name, "rho": float(rho)}
        output.add(SWEEP, key | _summary(_daily_rows(quotes, fits)))
        output.add(SWEEP_AUTOCORRELATIONS, key | _autocorrelations(model, fits, options.max_lag))
    return output


def _tasks(
    run: Run, table: Table, entities: tuple[str, ...] | None
) -> Iterator[tuple[str, NameQuotes, ModelChoice]]:
    settings = run.settings(IntensitySettings)
    for entity, quotes in fittable_names(run, entities, partial(run.skip, table)):
        if short := int((quotes.tenor_counts < settings.min_tenors).sum()):
            run.skip(table, entity, f"a day needs {settings.min_tenors} CDS tenors", short)
        for model in dict.fromkeys(settings.models):
            yield entity, quotes, settings.choice(model, entity)


@step(reads=MARKET_READS, writes=(FITS, PARAMETERS, SUMMARY, AUTOCORRELATIONS), settings=(IntensitySettings,))
def daily_fits(run: Run) -> None:
    settings = run.settings(IntensitySettings)
    report_absent(run, FITS, "intensity.entity_bounds", settings.entity_bounds)
    run.map(_fit, _tasks(run, FITS, None), rho=settings.rho, options=settings.solver_options())


@step(reads=MARKET_READS, writes=(SWEEP, SWEEP_AUTOCORRELATIONS), settings=(IntensitySettings,), slow=True)
def rho_sweep(run: Run) -> None:
    settings = run.settings(IntensitySettings)
    report_absent(run, SWEEP, "intensity.sweep_entities", settings.sweep_entities or ())
    tasks = _tasks(run, SWEEP, settings.sweep_entities)
    run.map(_sweep, tasks, rhos=sorted(set(settings.sweep_rhos)), options=settings.solver_options())
