"""Intensity models filtered through each name's history: first the unscented filter, then the particle filter."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hazardline.assets.engine import Output, Run, seed_for, step
from hazardline.assets.filters.settings import FilterSettings
from hazardline.assets.intensity.quotes import NameQuotes, fittable_names, report_absent
from hazardline.assets.intensity.settings import IntensitySettings, ModelChoice
from hazardline.assets.market import MARKET_READS
from hazardline.models.filters import FilterFit, fit_particle, fit_unscented
from hazardline.models.intensity.diagnostics import pricing_errors
from hazardline.models.kernel import Floats
from hazardline.warehouse.tables import intensity
from hazardline.warehouse.tables.filters import FITS, NOISE, PARAMETERS, STATES


def _output(entity: str, model: str, method: str, quotes: NameQuotes, fit: FilterFit) -> Output:
    key = {"entity": entity, "model": model, "method": method}
    history, states = quotes.history, fit.states
    overall = {
        **key,
        "day_count": history.days,
        "parameter_count": fit.parameter_count,
        "evaluations": fit.evaluations,
        "status": fit.status,
    }
    if not np.isfinite(fit.log_likelihood):
        return Output().add(FITS, overall)
    measures = {
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "rmse_bp": fit.rmse_bp,
        "arpe": fit.arpe,
        "median_effective_sample_size": np.median(states.effective_sample_size),
        "at_bound": bool(fit.at_bound),
        "at_constraint": fit.at_constraint,
    }
    parameters = {
        "parameter": list(fit.estimates),
        "estimate": list(fit.estimates.values()),
        "at_bound": [name in fit.at_bound for name in fit.estimates],
    }
    by_tenor = {"tenor_years": history.tenors, "noise_bp": fit.noise_bp, "at_bound": fit.noise_at_bound}
    by_day = {
        "date": quotes.dates,
        "intensity": states.mean,
        "intensity_deviation": states.deviation,
        "floor_probability": states.floored,
        "effective_sample_size": states.effective_sample_size,
        "log_likelihood": states.log_likelihoods,
    }
    output = Output().add(FITS, overall | measures).add(PARAMETERS, {**key, **parameters})
    for table, rows, axis in ((NOISE, by_tenor, 0), (STATES, by_day, 1)):
        rmse_bp, arpe = pricing_errors(history.spreads_bp, fit.fitted_bp, axis)
        output.add(table, {**key, **rows, "rmse_bp": rmse_bp, "arpe": arpe})
    return output


def _gaps(quotes: NameQuotes, settings: FilterSettings) -> Floats:
    return np.maximum(np.busday_count(quotes.dates[:-1], quotes.dates[1:]), 1) / settings.days_per_year


def _unscented(entity: str, quotes: NameQuotes, choice: ModelChoice, settings: FilterSettings) -> Output:
    fit = fit_unscented(
        choice.build(),
        quotes.history,
        _gaps(quotes, settings),
        noise_bounds_bp=settings.noise_bounds_bp,
        intensity_floor=settings.intensity_floor,
        max_evaluations=settings.max_unscented_evaluations,
    )
    return _output(entity, choice.name, "unscented", quotes, fit)


def _particle(
    entity: str,
    quotes: NameQuotes,
    choice: ModelChoice,
    start: dict[str, float],
    noise_bp: Floats,
    settings: FilterSettings,
) -> Output:
    fit = fit_particle(
        choice.build(),
        quotes.history,
        _gaps(quotes, settings),
        start=start,
        start_noise_bp=noise_bp,
        particles=settings.particles,
        seed=seed_for("particle filter", entity, choice.name),
        noise_bounds_bp=settings.noise_bounds_bp,
        intensity_floor=settings.intensity_floor,
        max_evaluations=settings.max_particle_evaluations,
    )
    return _output(entity, choice.name, "particle", quotes, fit)


def _choice(run: Run, entity: str, model: str) -> ModelChoice:
    daily = run.settings(IntensitySettings).choice(model, entity)
    return replace(daily, bounds={**daily.bounds, **run.settings(FilterSettings).bounds.get(model, {})})


def _starts(run: Run, sql: str) -> dict[tuple[object, ...], dict[str, float]]:
    """Estimates by parameter, for each entity and model that the query returns."""
    return {
        key: dict(zip(rows["parameter"], rows["estimate"], strict=True))
        for key, rows in run.query(f"{sql} ORDER BY entity, model, parameter").groupby(["entity", "model"])
    }


def _unscented_tasks(run: Run) -> Iterator[tuple[Any, ...]]:
    settings = run.settings(FilterSettings)
    medians = _starts(
        run,
        "SELECT entity, model, parameter, median(estimate) AS estimate FROM intensity.parameters GROUP BY ALL",
    )
    for entity, quotes in fittable_names(run, settings.entities, partial(run.skip, FITS)):
        if quotes.history.days < settings.min_days:
            run.skip(
                FITS, entity, f"needs CDS quotes on {settings.min_days} days, and has {quotes.history.days}"
            )
            continue
        for model in dict.fromkeys(settings.models):
            choice = _choice(run, entity, model)
            yield entity, quotes, replace(choice, start=medians.get((entity, model), choice.start))


def _particle_tasks(run: Run) -> Iterator[tuple[Any, ...]]:
    """One for each unscented fit just written."""
    starts = _starts(run, "SELECT entity, model, parameter, estimate FROM filters.parameters")
    noise = run.read(NOISE).groupby(["entity", "model"])["noise_bp"]
    settings = run.settings(FilterSettings)
    for entity, quotes in fittable_names(run, settings.entities):
        for model in dict.fromkeys(settings.models):
            if start := starts.get((entity, model)):
                noise_bp = noise.get_group((entity, model)).to_numpy()
                yield entity, quotes, _choice(run, entity, model), start, noise_bp


@step(
    reads=(*MARKET_READS, intensity.PARAMETERS),
    writes=(FITS, PARAMETERS, NOISE, STATES),
    settings=(FilterSettings, IntensitySettings),
    slow=True,
)
def filtered_fits(run: Run) -> None:
    report_absent(run, FITS, "filters.entities", run.settings(FilterSettings).entities or ())
    # The list of names is left out of what the tasks depend on, so that adding one does not refit the rest.
    settings = run.settings(FilterSettings).model_copy(update={"entities": None})
    run.map(_unscented, _unscented_tasks(run), settings=settings)
    run.map(_particle, _particle_tasks(run), settings=settings)
