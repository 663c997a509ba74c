"""The tranches on the valuation day under each parameter set and scenario, and the senior tranche's history."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from hazardline.assets.engine import Output, Run, step
from hazardline.assets.regimes.panel import read_members
from hazardline.assets.stress.tranches.safe_bond import (
    SAFE_BOND_READS,
    SAFE_BOND_SETTINGS,
    SafeBond,
    Valuation,
    read_history,
)
from hazardline.assets.stress.tranches.settings import ScenarioOptions
from hazardline.assets.stress.tranches.variants import (
    name_losses,
    scenario_obstacle,
    set_obstacle,
    shocked_pool,
    under_parameter_set,
)
from hazardline.models.regimes import (
    PoolLaw,
    TrancheRisk,
    WorstCase,
    pool_law,
    rating_notch,
    survival,
    weak_link_rating,
)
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
    pool, years = valuation.pool, bond.settings.maturity_years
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
        "expected_loss": name_losses(bond, valuation),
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
    settings, valuation = bond.settings, under_parameter_set(bond, parameter_set)
    key = {"date": bond.date, "parameter_set": parameter_set}
    output = Output().add(POOL, key | _pool_rows(bond, valuation))
    states = {name: (own.state or bond.state + 1) - 1 for name, own in scenarios.items()}
    paths = {
        state: bond.chain_paths(valuation.generator, state, settings.paths) for state in set(states.values())
    }
    for name, scenario in scenarios.items():
        law = pool_law(shocked_pool(bond, valuation.pool, scenario), paths[states[name]], settings.grid)
        _add_products(
            output, law, settings.attachments, ratings, **key, scenario=name, status=valuation.status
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
        worst = WorstCase(valuation.pool.weights, name_losses(bond, valuation), settings.maturity_years)
        labels = {
            "date": bond.date,
            "parameter_set": WORST_CASE,
            "scenario": UNSHOCKED,
            "status": valuation.status,
        }
        _add_products(output, worst, settings.attachments, ratings, **labels)
    return output


def _value_year(_year: str, bonds: list[SafeBond]) -> Output:
    first, settings, frames = bonds[0], bonds[0].settings, []
    states = {bond.state for bond in bonds}
    paths = {state: first.chain_paths(first.generator, state, settings.quick_paths) for state in states}
    for bond in bonds:
        valuation = bond.valuation()
        law = pool_law(valuation.pool, paths[bond.state], settings.quick_grid)
        rows = _tranche_rows(law.senior(settings.history_attachments), settings.history_attachments)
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
    return [weak_link_rating(ratings, bond.weights.tolist(), point) for point in bond.settings.attachments]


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
    for name in bond.settings.parameter_sets:
        if obstacle := set_obstacle(bond, name):
            run.skip(TRANCHES, None, f"the parameter set {name} {obstacle}")
        else:
            work[name] = {UNSHOCKED: ScenarioOptions()}
    for name, scenario in bond.settings.all_scenarios.items():
        if obstacle := scenario_obstacle(bond, scenario, list(work)):
            run.skip(TRANCHES, None, f"the scenario {name} {obstacle}")
        else:
            work[scenario.parameter_set][name] = scenario
    run.map(_value_set, work.items(), bond=bond, ratings=_weak_links(run, bond))
    if bond.settings.history_attachments:
        years = groupby(earlier, lambda day: str(day.date)[:4])
        run.map(_value_year, ((year, list(days)) for year, days in years))
