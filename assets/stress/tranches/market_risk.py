"""Value at risk and expected shortfall of the tranches, beside the benchmark issuer's zero bond."""

import numpy as np

from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Output, Run, seed_for, step
from hazardline.assets.regimes.settings import RegimeSettings
from hazardline.assets.stress.tranches.safe_bond import (
    CHAIN_SEED,
    SAFE_BOND_READS,
    SAFE_BOND_SETTINGS,
    SafeBond,
    read_parameters,
    read_safe_bond,
)
from hazardline.models.kernel import Floats
from hazardline.models.regimes import Dynamics, market_losses, tail_risk
from hazardline.warehouse.tables.regimes import HAZARDS, REAL_WORLD, TRANSITIONS
from hazardline.warehouse.tables.tranches import BENCHMARK, MARKET_RISK, PRODUCTS

_WEEK = 7 / 365
_FLOORED_SHARE = 0.25


def _add_measures(output: Output, bond: SafeBond, losses: Floats, **columns: object) -> None:
    for confidence in bond.settings.confidences:
        value_at_risk, shortfall = tail_risk(losses, confidence)
        measures = {
            "value_at_risk": value_at_risk.value,
            "value_at_risk_std_error": value_at_risk.std_error,
            "expected_shortfall": shortfall.value,
            "expected_shortfall_std_error": shortfall.std_error,
        }
        output.add(
            MARKET_RISK,
            {"date": bond.date, "confidence": confidence, "paths": len(losses), **measures, **columns},
        )


def _simulate(
    _label: str, bond: SafeBond, dynamics: Dynamics, dynamics_status: str, note: str | None, benchmark: str
) -> Output:
    settings, valuation, output = bond.settings, bond.valuation(), Output()
    start = bond.state, valuation.pool.hazards
    ends = dynamics.simulate(
        *start, settings.horizon_years, settings.market_paths, seed_for("tranches", "market")
    )
    losses = market_losses(
        valuation.pool,
        bond.generator,
        bond.state,
        *ends,
        settings.attachments,
        maturity=settings.maturity_years,
        horizon=settings.horizon_years,
        chain_paths=settings.quick_paths,
        grid=settings.quick_grid,
        seed=CHAIN_SEED,
    )
    status = valuation.status if dynamics_status == "ok" else f"real-world dynamics {dynamics_status}"
    labels = {"status": status, "note": note}
    for at, product in enumerate(PRODUCTS):
        columns = {"attachment": settings.attachments, "surrogate_error": losses.surrogate_error[at]}
        _add_measures(output, bond, losses.tranches[:, at], product=product, **labels, **columns)
    if benchmark not in bond.names:
        return output.skip(
            MARKET_RISK, benchmark, "the benchmark bond needs the benchmark issuer in the pool"
        )
    own = losses.bonds[:, [bond.names.index(benchmark)]]
    _add_measures(output, bond, own, product=BENCHMARK, attachment=0.0, surrogate_error=0.0, **labels)
    return output


def _note(run: Run) -> str | None:
    notes = []
    if len(run.read(TRANSITIONS, "at_bound AND from_state > 1")):
        notes.append(
            "may be too high: regimes.max_exit_rate makes spells of stress last longer than they did"
        )
    floored = run.query(
        "SELECT entity FROM regimes.hazards GROUP BY entity HAVING avg((hazard <= ?)::INTEGER) > ? ORDER BY entity",
        [run.settings(RegimeSettings).min_hazard, _FLOORED_SHARE],
    )["entity"]
    if len(floored):
        notes.append(
            f"may be too low: the hazard of {', '.join(floored)} is at regimes.min_hazard in over "
            f"{_FLOORED_SHARE:.0%} of weeks, and misses their moves"
        )
    return "; ".join(notes) or None


@step(reads=(*SAFE_BOND_READS, HAZARDS), writes=(MARKET_RISK,), settings=(*SAFE_BOND_SETTINGS, CurveSettings))
def market_risk(run: Run) -> None:
    bond = read_safe_bond(run)
    by_name, generator = read_parameters(run, REAL_WORLD)
    if isinstance(bond, str):
        run.skip(MARKET_RISK, None, bond)
    elif not by_name:
        run.skip(
            MARKET_RISK, None, "needs real-world dynamics: see what is skipped for regimes.probabilities"
        )
    elif bond.settings.horizon_years >= bond.settings.maturity_years:
        run.skip(MARKET_RISK, None, "needs tranches.horizon_years below tranches.maturity_years")
    else:
        levels, speeds, volatilities, floors = (
            np.array([by_name[name][column] for name in bond.names])
            for column in ("level", "speed", "volatility", "noise_floor")
        )
        dynamics = Dynamics(generator, levels, speeds[:, 0], volatilities[:, 0], floors[:, 0], _WEEK)
        status = by_name[bond.names[0]]["status"].iloc[0]
        benchmark = run.settings(CurveSettings).benchmark
        run.map(_simulate, [("pool", bond, dynamics, status, _note(run), benchmark)])
