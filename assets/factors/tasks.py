"""Fitting one component of one entity, given the components before it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hazardline.assets.engine import Output
from hazardline.assets.factors.settings import FactorSettings
from hazardline.models.factors import STARTS, ComponentFit, FactorModel, Parameters, States, fit_component
from hazardline.models.kernel import Bools, Floats
from hazardline.warehouse.tables.factors import (
    BASIS,
    DECOMPOSITION,
    FITS,
    PARAMETERS,
    SOVEREIGN,
    SPREADS,
    STATES,
)


@dataclass(frozen=True)
class Earlier:
    """A fitted component. `daily` has, by date, its filtered factors and the shortest and longest tenor seen."""

    component: str
    parameters: Parameters
    daily: pd.DataFrame

    def yields(self, spreads: pd.DataFrame) -> Floats:
        """At the dates and tenors of `spreads`. Any tenor has a model yield, quoted or not."""
        columns = ["filtered_1", "filtered_2"][: len(self.parameters.factors)]
        return self.parameters.yields(self.daily.reindex(spreads.index)[columns], spreads.columns)

    def extrapolates(self, spreads: pd.DataFrame) -> Bools:
        daily, tenors = self.daily.reindex(spreads.index), spreads.columns.to_numpy()
        return np.asarray(
            (tenors < daily[["shortest"]].to_numpy()) | (tenors > daily[["longest"]].to_numpy())
        )


@dataclass(frozen=True)
class Problem:
    """One fit. `spreads` is dates by tenors in decimals, with NaN for a missing cell."""

    component: str
    curve: str
    sovereign: str
    spreads: pd.DataFrame
    loss_given_default: float
    earlier: tuple[Earlier, ...] = ()


def fit_sovereign(entity: str, problem: Problem, settings: FactorSettings) -> Output:
    """The sovereign or the basis component."""
    output = Output()
    if usable := _on_known_dates(entity, problem, settings, output):
        _fit(entity, usable, settings, output)
    return output


def fit_bank(entity: str, problems: tuple[Problem, ...], settings: FactorSettings) -> Output:
    """Each approach over one curve. The first that converges is the one decomposed."""
    output, decomposition = Output(), None
    for problem in problems:
        if usable := _on_known_dates(entity, problem, settings, output):
            own = _fit(entity, usable, settings, output)
            if decomposition is None and own is not None:
                decomposition = _decomposition(usable, own)
    if decomposition is None:
        return output.skip(DECOMPOSITION, entity, f"needs a converged fit over {problems[0].curve}")
    return output.add(DECOMPOSITION, {"entity": entity, **decomposition})


def _on_known_dates(
    entity: str, problem: Problem, settings: FactorSettings, output: Output
) -> Problem | None:
    """The problem on the dates where every earlier component has a state, if there are enough of them."""
    spreads, label = problem.spreads, f"{problem.component} over {problem.curve}"
    for earlier in problem.earlier:
        known = spreads.index.isin(earlier.daily.index)
        if not known.all():
            need = f"needs a {earlier.component} state of {problem.sovereign} on the same date"
            output.skip(SPREADS, entity, f"{label} {need}", int(spreads[~known].count().sum()))
        spreads = spreads[known]
    if len(spreads) < settings.min_dates:
        output.skip(FITS, entity, f"{label} needs {settings.min_dates} dates, and has {len(spreads)}")
        return None
    return replace(problem, spreads=spreads)


def _fit(entity: str, problem: Problem, settings: FactorSettings, output: Output) -> Floats | None:
    """Add the fit's rows. Returns the component's own part of each spread, if the search converged."""
    spreads, loss = problem.spreads, problem.loss_given_default
    observed = spreads.to_numpy()
    explained = loss * sum(earlier.yields(spreads) for earlier in problem.earlier)
    model = FactorModel(
        spreads.index,
        spreads.columns,
        observed - explained,
        loss_given_default=loss,
        days_per_year=settings.days_per_year,
    )
    found = fit_component(
        model,
        factor_count=2 if (model.tenors_per_date > 1).sum() >= settings.min_dates else 1,
        bounds=settings.bounds,
        starts=STARTS[: settings.starts],
        max_iterations=settings.max_iterations,
    )
    states = model.states(found.parameters)
    own = loss * found.parameters.yields(states.filtered, spreads.columns)
    fitted = explained + own
    predicted = explained + loss * found.parameters.yields(states.predicted, spreads.columns)

    key = {"entity": entity, "component": problem.component, "curve": problem.curve}
    summary = {
        "sovereign": problem.sovereign,
        "loss_given_default": loss,
        "first_date": spreads.index[0].date(),
        "last_date": spreads.index[-1].date(),
        "observation_count": int(model.tenors_per_date.sum()),
        "rmse_bp": 1e4 * np.sqrt(np.nanmean((observed - fitted) ** 2)),
        "predicted_rmse_bp": 1e4 * np.sqrt(np.nanmean((observed - predicted) ** 2)),
    }
    output.add(FITS, {**key, **summary, **_search_columns(found, problem)})
    output.add(PARAMETERS, {**key, **_parameter_columns(found)})
    output.add(STATES, {**key, "date": spreads.index.to_numpy(), **_state_columns(states)})
    in_bp = {"observed_bp": 1e4 * observed, "fitted_bp": 1e4 * fitted, "predicted_bp": 1e4 * predicted}
    output.add(SPREADS, {**key, **_cells(spreads, in_bp)})
    return own if found.status == "ok" else None


def _decomposition(problem: Problem, own: Floats) -> dict[str, object]:
    spreads = problem.spreads
    observed = spreads.to_numpy()
    parts = {
        earlier.component: problem.loss_given_default * earlier.yields(spreads) for earlier in problem.earlier
    }
    grids = {
        "spread_bp": 1e4 * observed,
        "sovereign_bp": 1e4 * parts[SOVEREIGN],
        "basis_bp": 1e4 * parts.get(BASIS, np.zeros_like(own)),
        "own_bp": 1e4 * own,
        "residual_bp": 1e4 * (observed - sum(parts.values()) - own),
        "extrapolated": np.any([earlier.extrapolates(spreads) for earlier in problem.earlier], axis=0),
    }
    names = {"curve": problem.curve, "sovereign": problem.sovereign, "component": problem.component}
    return {**names, **_cells(spreads, grids)}


def _cells(spreads: pd.DataFrame, grids: Mapping[str, Floats | Bools]) -> dict[str, object]:
    """A row for each observed cell, from arrays shaped like `spreads`."""
    rows, columns = np.nonzero(spreads.notna().to_numpy())
    places = {"date": spreads.index.to_numpy()[rows], "tenor_years": spreads.columns.to_numpy()[columns]}
    return {**places, **{name: grid[rows, columns] for name, grid in grids.items()}}


def _search_columns(found: ComponentFit, problem: Problem) -> dict[str, object]:
    notes = []
    if len(found.parameters.factors) == 1:
        notes.append("one factor is fitted: a single tenor does not identify two")
    notes += [
        f"the {earlier.component} of {problem.sovereign} has one factor, a poor guide to tenors it was not fitted to"
        for earlier in problem.earlier
        if len(earlier.parameters.factors) == 1 and earlier.extrapolates(problem.spreads).any()
    ]
    if found.status == "ok" and not found.std_errors:
        notes.append("no standard errors: the data do not pin down the parameters")
    return {
        "factor_count": len(found.parameters.factors),
        "log_likelihood": found.log_likelihood,
        "gradient_norm": found.gradient_norm,
        "starts": found.starts,
        "starts_agreed": found.starts_agreed,
        "note": "; ".join(notes) or None,
        "status": found.status,
    }


def _parameter_columns(found: ComponentFit) -> dict[str, object]:
    estimates = found.parameters.by_name()
    return {
        "parameter": list(estimates),
        "estimate": list(estimates.values()),
        "std_error": [found.std_errors.get(name) for name in estimates],
        "at_bound": [name in found.at_bound for name in estimates],
    }


def _state_columns(states: States) -> dict[str, Floats]:
    columns = {}
    for index in range(states.filtered.shape[1]):
        columns[f"filtered_{index + 1}"] = states.filtered[:, index]
        columns[f"filtered_{index + 1}_std"] = states.filtered_deviation[:, index]
        columns[f"smoothed_{index + 1}"] = states.smoothed[:, index]
        columns[f"smoothed_{index + 1}_std"] = states.smoothed_deviation[:, index]
    return columns
