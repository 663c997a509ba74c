"""The tranches on the valuation day under each parameter set and scenario, and the senior tranche's history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from hazardline.assets.engine import Output, Run, step
from hazardline.assets.regimes.panel import read_members
from hazardline.assets.stress.safe_bond import (
    SAFE_BOND_READS,
    SAFE_BOND_SETTINGS,
    SafeBond,
    Valuation,
    read_history,
)
from hazardline.assets.stress.tranche_settings import CONCENTRATED, FIXED, HIGHER, ScenarioOptions
from hazardline.models.regimes import (
    Pool,
    PoolLaw,
    TrancheRisk,
    WorstCase,
    expected_loss,
    match_expected_loss,
    pool_law,
    rating_notch,
    survival,
    weak_link_rating,
)
from hazardline.models.regimes.model import as_generator
from hazardline.warehouse.tables.tranches import (
    BASE,
    CONDITIONAL_DEFAULTS,
    DEFAULT_COUNTS,
    POOL,
    PRODUCTS,
    TRANCHES,
    UNSHOCKED,
    WORST_CASE,
)


def _name_losses(bond: SafeBond, valuation: Valuation) -> list[float]:
    names = zip(valuation.pool.sovereigns, valuation.pool.hazards, strict=True)
    years = bond.options.maturity_years
    return [expected_loss(name, valuation.generator, bond.state, hazard, years) for name, hazard in names]


def _crisis(bond: SafeBond, base: Valuation, parameter_set: str) -> Valuation:
    """Another chain, with each name's last level moved so that its expected loss stays."""
    generator, targets = as_generator(bond.options.crisis_generators[parameter_set]), _name_losses(bond, base)
    years, limits = bond.options.maturity_years, bond.limits
    sovereigns = tuple(
        match_expected_loss(name, generator, bond.state, hazard, years, target, limits)
        for name, hazard, target in zip(base.pool.sovereigns, base.pool.hazards, targets, strict=True)
    )
    crisis = replace(base, pool=replace(base.pool, sovereigns=sovereigns), generator=generator)
    statuses = tuple(
        status
        if math.isclose(loss, target, rel_tol=1e-4)
        else f"{name}'s expected loss is {loss / target:.2%} of the base"
        for name, status, loss, target in zip(
            bond.names, base.statuses, _name_losses(bond, crisis), targets, strict=True
        )
    )
    return replace(crisis, statuses=statuses)


def _valuation(bond: SafeBond, parameter_set: str) -> Valuation:
    options = bond.options
    if parameter_set == HIGHER:
        higher = [
            np.add(name.mean_losses, options.mean_loss_rises).round(12).tolist() for name in bond.sovereigns
        ]
        raised = (
            replace(name, mean_losses=tuple(own)) for name, own in zip(bond.sovereigns, higher, strict=True)
        )
        return replace(bond, sovereigns=tuple(raised)).valuation()
    base = bond.valuation()
    if parameter_set in options.crisis_generators:
        return _crisis(bond, base, parameter_set)
    # Spreads depend on the mean loss alone, so another concentration refits to the same figures.
    concentration = {BASE: options.concentration, CONCENTRATED: options.high_concentration, FIXED: math.inf}
    return replace(base, pool=replace(base.pool, concentration=concentration[parameter_set]))


def _set_obstacle(bond: SafeBond, parameter_set: str) -> str | None:
    options, states = bond.options, len(bond.generator)
    if parameter_set in options.crisis_generators and len(options.crisis_generators[parameter_set]) != states:
        return f"needs {states} states in tranches.crisis_generators"
    if parameter_set == HIGHER:
        if len(options.mean_loss_rises) != states:
            return f"needs {states} values in tranches.mean_loss_rises"
        if (
            np.add([name.mean_losses for name in bond.sovereigns], options.mean_loss_rises).round(12).max()
            > 1
        ):
            return "needs tranches.mean_loss_rises that keep every mean loss at most 1"
    return None


def _scenario_obstacle(
    bond: SafeBond, scenario: ScenarioOptions, parameter_sets: Sequence[str]
) -> str | None:
    if absent := sorted({*scenario.defaults, *scenario.hazard_factors} - set(bond.names)):
        return f"needs {', '.join(absent)} in the pool, or another name in the [tranches] settings"
    if scenario.state is not None and scenario.state > len(bond.generator):
        return f"needs a model with {scenario.state} states"
    if scenario.parameter_set not in parameter_sets:
        return f"needs the parameter set {scenario.parameter_set}"
    return None


def _shocked(bond: SafeBond, pool: Pool, scenario: ScenarioOptions) -> Pool:
    hazards = tuple(
        hazard * scenario.hazard_factor * scenario.hazard_factors.get(name, 1.0)
        for name, hazard in zip(bond.names, pool.hazards, strict=True)
    )
    defaulted = {bond.names.index(name): bond.options.default_mean_loss for name in scenario.defaults}
    return replace(pool, hazards=hazards, defaulted=defaulted)


def _tranche_rows(risk: TrancheRisk, attachments: Sequence[float]) -> dict[str, object]:
    return {
        "attachment": attachments,
        "expected_loss": risk.expected_loss.value,
        "std_error": risk.expected_loss.std_error,
        "loss_probability": risk.loss_probability.value,
        "probability_std_error": risk.loss_probability.std_error,
        "spread_bp": 1e4 * risk.spread,
    }


def _add_products(
    output: Output,
    law: PoolLaw | WorstCase,
    attachments: Sequence[float],
    ratings: list[str] | None,
    **labels: object,
) -> None:
    for product, value in zip(PRODUCTS, (law.senior, law.junior, law.national), strict=True):
        rows = _tranche_rows(value(attachments), attachments)
        rated = product == "esb" and labels["scenario"] == UNSHOCKED
        output.add(
            TRANCHES, {"product": product, "weak_link_rating": ratings if rated else None, **labels, **rows}
        )


def _pool_rows(bond: SafeBond, valuation: Valuation) -> dict[str, object]:
    pool, years = valuation.pool, bond.options.maturity_years
    names = zip(pool.sovereigns, pool.hazards, strict=True)
    return {
        "entity": bond.names,
        "weight": pool.weights,
        "hazard": pool.hazards,
        "level_scale": [fit.level_scale for fit in valuation.refits],
        "speed": [name.speed for name in pool.sovereigns],
        "crisis_level": [name.levels[-1] for name in pool.sovereigns],
        "default_probability": [
            1 - survival(name, valuation.generator, bond.state, own, years) for name, own in names
        ],
        "expected_loss": _name_losses(bond, valuation),
        "refit_error_bp": [1e4 * max(fit.errors, key=abs) for fit in valuation.refits],
        "status": valuation.statuses,
    }


def _conditional_rows(names: Sequence[str], law: PoolLaw) -> dict[str, object]:
    chances = law.conditional_defaults()
    return {
        "entity": np.repeat(names, len(names)),
        "given_entity": np.tile(names, len(names)),
        "probability": chances.value.ravel(),
        "std_error": chances.std_error.ravel(),
    }


def _value_set(
    parameter_set: str, scenarios: dict[str, ScenarioOptions], bond: SafeBond, ratings: list[str] | None
) -> Output:
    options, valuation = bond.options, _valuation(bond, parameter_set)
    key = {"date": bond.date, "parameter_set": parameter_set}
    output = Output().add(POOL, key | _pool_rows(bond, valuation))
    states = {name: (own.state or bond.state + 1) - 1 for name, own in scenarios.items()}
    paths = {
        state: bond.chain_paths(valuation.generator, state, options.paths) for state in set(states.values())
    }
    for name, scenario in scenarios.items():
        law = pool_law(_shocked(bond, valuation.pool, scenario), paths[states[name]], options.grid)
        _add_products(
            output, law, options.attachments, ratings, **key, scenario=name, status=valuation.status
        )
        counts = law.defaults_at_least()
        rows = {
            "at_least": np.arange(len(bond.names)) + 1,
            "probability": counts.value,
            "std_error": counts.std_error,
        }
        output.add(DEFAULT_COUNTS, {**key, "scenario": name, **rows})
        if name == UNSHOCKED:
            output.add(CONDITIONAL_DEFAULTS, key | _conditional_rows(bond.names, law))
    if parameter_set == BASE:
        worst = WorstCase(valuation.pool.weights, _name_losses(bond, valuation), options.maturity_years)
        labels = {
            "date": bond.date,
            "parameter_set": WORST_CASE,
            "scenario": UNSHOCKED,
            "status": valuation.status,
        }
        _add_products(output, worst, options.attachments, ratings, **labels)
    return output


def _value_year(_year: str, bonds: list[SafeBond]) -> Output:
    first, options, frames = bonds[0], bonds[0].options, []
    paths = {
        state: first.chain_paths(first.generator, state, options.quick_paths)
        for state in {b.state for b in bonds}
    }
    for bond in bonds:
        valuation = bond.valuation()
        risk = pool_law(valuation.pool, paths[bond.state], options.quick_grid).senior(
            options.history_attachments
        )
        rows = _tranche_rows(risk, options.history_attachments)
        frames.append(pd.DataFrame({"date": bond.date, "status": valuation.status, **rows}))
    return Output().add(
        TRANCHES, pd.concat(frames).assign(product="esb", parameter_set=BASE, scenario=UNSHOCKED)
    )


def _weak_links(run: Run, bond: SafeBond) -> list[str] | None:
    """The senior tranche's rating at each attachment point."""
    given = read_members(run).set_index("entity")["rating"].fillna("")
    ratings = [given[name] for name in bond.names]
    if unrated := [name for name in bond.names if rating_notch(given[name]) is None]:
        whom = "each sovereign" if len(unrated) == len(ratings) else ", ".join(unrated)
        run.skip(TRANCHES, None, f"the weak-link rating needs a rating such as BBB+ or Baa1 for {whom}")
        return None
    return [weak_link_rating(ratings, bond.weights.tolist(), point) for point in bond.options.attachments]


@step(
    reads=SAFE_BOND_READS,
    writes=(TRANCHES, POOL, DEFAULT_COUNTS, CONDITIONAL_DEFAULTS),
    settings=SAFE_BOND_SETTINGS,
)
def tranches(run: Run) -> None:
    history = read_history(run)
    if isinstance(history, str):
        run.skip(TRANCHES, None, history)
        return
    *earlier, bond = history
    if not math.isclose(total := read_members(run)["pool_weight"].sum(), 1, abs_tol=1e-6):
        run.skip(TRANCHES, None, f"the pool weights add up to {total:g}, and are scaled to add up to 1")

    work: dict[str, dict[str, ScenarioOptions]] = {}
    for name in bond.options.parameter_sets:
        if obstacle := _set_obstacle(bond, name):
            run.skip(TRANCHES, None, f"the parameter set {name} {obstacle}")
        else:
            work[name] = {UNSHOCKED: ScenarioOptions()}
    for name, scenario in bond.options.all_scenarios.items():
        if obstacle := _scenario_obstacle(bond, scenario, list(work)):
            run.skip(TRANCHES, None, f"the scenario {name} {obstacle}")
        else:
            work[scenario.parameter_set][name] = scenario
    run.map(_value_set, work.items(), bond=bond, ratings=_weak_links(run, bond))
    if bond.options.history_attachments:
        years = groupby(earlier, lambda day: str(day.date)[:4])
        run.map(_value_year, ((year, list(days)) for year, days in years))
