"""Calibrating the regime model, and estimating its real-world dynamics."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from hazardline.assets.engine import Output, Run, step
from hazardline.assets.regimes.panel import PANEL_READS, Panel, read_panel
from hazardline.assets.regimes.settings import RegimeSettings, SovereignOptions
from hazardline.models import ModelError
from hazardline.models.kernel import Bools, Floats
from hazardline.models.regimes import (
    PUBLISHED_GENERATOR,
    PUBLISHED_SOVEREIGNS,
    Calibration,
    Sovereign,
    SpreadHistory,
    calibrate,
    estimate_dynamics,
    fit_hazards,
    nearest_published,
)
from hazardline.warehouse.tables.regimes import (
    FITS,
    HAZARDS,
    PARAMETERS,
    PROBABILITIES,
    REAL_WORLD,
    RISK_NEUTRAL,
    STATES,
    TRANSITIONS,
)


def _given(published: str, own: SovereignOptions, states: int) -> Sovereign:
    """The published figures, spread evenly over another number of states if need be, then the user's."""
    name = PUBLISHED_SOVEREIGNS[published]

    def over_states(values: Sequence[float]) -> tuple[float, ...]:
        return tuple(np.interp(np.linspace(0, len(values) - 1, states), range(len(values)), values).tolist())

    name = replace(name, levels=over_states(name.levels), mean_losses=over_states(name.mean_losses))
    return replace(name, **own.model_dump(exclude_none=True))


def _parameter_rows(names: Sequence[str], levels: Floats, **by_name: ArrayLike) -> dict[str, object]:
    states = levels.shape[1]
    rows = {"entity": np.repeat(names, states), "state": np.tile(np.arange(states) + 1, len(names))}
    return {**rows, "level": levels.ravel(), **{key: np.repeat(own, states) for key, own in by_name.items()}}


def _transition_rows(measure: str, generator: Floats, at_bound: Bools) -> dict[str, object]:
    left, entered = np.indices(generator.shape).reshape(2, -1)
    rows = {
        "from_state": left + 1,
        "to_state": entered + 1,
        "rate": generator.ravel(),
        "at_bound": at_bound[left],
    }
    return {"measure": measure, **rows}


def _at_bound(levels: Floats, speeds: ArrayLike, limits: Sequence[float]) -> Bools:
    on_limit = np.isclose(np.asarray(speeds)[:, None], limits, rtol=1e-3).any(axis=1, keepdims=True)
    return np.asarray((levels < 1e-6) | on_limit).ravel()


def _risk_neutral(panel: Panel, fit: Calibration, sources: list[str], settings: RegimeSettings) -> Output:
    names, dates = panel.names, panel.dates
    levels = np.array([name.levels for name in fit.sovereigns])
    speeds = [name.speed for name in fit.sovereigns]
    rows = _parameter_rows(
        names,
        levels,
        speed=speeds,
        growth=[name.growth for name in fit.sovereigns],
        volatility=[name.volatility for name in fit.sovereigns],
        parameter_source=sources,
    )
    rows["mean_loss"] = np.ravel([name.mean_losses for name in fit.sovereigns])
    at_bound = _at_bound(levels, speeds, (settings.min_speed, settings.max_speed))
    rows["at_bound"] = at_bound & ("calibrated" in sources)
    hazards = {"hazard": fit.hazards.ravel(), "level_scale": fit.level_scales.ravel()}
    return (
        Output()
        .add(STATES, {"date": dates, "state": fit.states + 1})
        .add(HAZARDS, {"date": np.tile(dates, len(names)), "entity": np.repeat(names, len(dates)), **hazards})
        .add(PARAMETERS, {"measure": RISK_NEUTRAL, "status": fit.status, **rows})
        .add(
            TRANSITIONS, _transition_rows(RISK_NEUTRAL, fit.generator, np.zeros(settings.states, dtype=bool))
        )
    )


def _real_world(panel: Panel, calibration: Calibration, settings: RegimeSettings) -> Output:
    if floored := list(compress(panel.names, calibration.level_scales.max(axis=1) < 1)):
        reason = (
            f"no real-world dynamics: every quote of {', '.join(floored)} is too low for the given levels, so "
            "the hazard never moves; give lower levels in regimes.sovereigns, or quotes of a second tenor"
        )
        return Output().skip(PROBABILITIES, None, reason)
    limits = settings.max_exit_rate, settings.min_speed, settings.noise_floor_share
    try:
        fit = estimate_dynamics(
            panel.times, calibration.hazards, calibration.states, panel.weights, settings.states, *limits
        )
    except ModelError as error:
        return Output().skip(PROBABILITIES, None, f"no real-world dynamics: {error}")
    found = fit.dynamics
    rows = _parameter_rows(
        panel.names, found.levels, speed=found.speeds, volatility=found.volatilities, noise_floor=found.floors
    )
    rows["at_bound"] = _at_bound(found.levels, found.speeds, [settings.min_speed])
    week, state = np.indices(fit.filtered.shape).reshape(2, -1)
    probabilities = {"filtered": fit.filtered.ravel(), "smoothed": fit.smoothed.ravel()}
    return (
        Output()
        .add(
            PARAMETERS,
            {"measure": REAL_WORLD, "parameter_source": "calibrated", "status": fit.status, **rows},
        )
        .add(TRANSITIONS, _transition_rows(REAL_WORLD, found.generator, fit.exit_at_bound))
        .add(PROBABILITIES, {"date": panel.dates[week], "state": state + 1, **probabilities})
    )


def _fit_pool(_label: str, panel: Panel, settings: RegimeSettings) -> Output:
    used = np.isin(panel.tenors, settings.tenors)
    history = SpreadHistory(panel.times, panel.tenors[used], panel.spreads[..., used], panel.discount)
    published = [
        name if name in PUBLISHED_SOVEREIGNS else nearest_published(1e4 * spreads.mean())
        for name, spreads in zip(panel.names, history.spreads[..., -1], strict=True)
    ]
    own = [settings.sovereigns.get(name, SovereignOptions()) for name in panel.names]
    given = [_given(*choice, settings.states) for choice in zip(published, own, strict=True)]
    if len(history.tenors) > 1:
        losses = [name.mean_losses for name in given]
        fit = calibrate(history, panel.weights, losses, settings.limits, settings.max_passes)
        sources = ["calibrated"] * len(given)
    elif len(settings.generator) == settings.states:
        fit = fit_hazards(history, panel.weights, given, settings.generator, settings.limits)
        as_published = settings.generator == PUBLISHED_GENERATOR
        sources = ["published" if as_published and one == SovereignOptions() else "settings" for one in own]
    else:
        return Output().skip(
            FITS, None, f"{settings.states} states need a second tenor, or regimes.generator of that size"
        )

    output, errors = _risk_neutral(panel, fit, sources, settings), fit.spreads - history.spreads
    for at, name in enumerate(panel.names):
        label = {"parameter_source": sources[at], "published_entity": published[at], "status": fit.status}
        misfit = {
            "rmse_bp": 1e4 * np.sqrt(np.nanmean(errors[at] ** 2, axis=0)),
            "mape": np.nanmean(np.abs(errors[at]) / history.spreads[at], axis=0),
            "weeks": np.isfinite(errors[at]).sum(axis=0),
        }
        output.add(FITS, {"entity": name, "tenor_years": history.tenors, **misfit, **label})
    output.extend(_real_world(panel, fit, settings))
    return output


@step(
    reads=PANEL_READS,
    writes=(FITS, STATES, HAZARDS, PARAMETERS, TRANSITIONS, PROBABILITIES),
    settings=(RegimeSettings,),
)
def calibration(run: Run) -> None:
    settings = run.settings(RegimeSettings)
    panel, omissions = read_panel(run)
    for omission in omissions:
        run.skip(FITS, *omission)
    if panel is None:
        return
    for entity in sorted(settings.sovereigns.keys() - set(panel.names)):
        run.skip(FITS, entity, "is named in regimes.sovereigns, but is not among the sovereigns modelled")
    for tenor in sorted(set(settings.tenors) - set(panel.tenors)):
        run.skip(
            FITS, None, f"calibrating to {tenor:g}Y needs its quotes for every sovereign in half of the weeks"
        )
    run.map(_fit_pool, [("pool", panel)], settings=settings)
