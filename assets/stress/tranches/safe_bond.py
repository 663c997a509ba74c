"""The pool on one day: the stored regime model, refitted to that day's quotes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hazardline.assets.engine import Run, seed_for
from hazardline.assets.regimes.panel import PANEL_READS, read_members, read_panel
from hazardline.assets.regimes.settings import RegimeSettings
from hazardline.assets.stress.tranches.settings import TrancheSettings
from hazardline.models import ModelError
from hazardline.models.kernel import Floats
from hazardline.models.regimes import (
    ChainPaths,
    Estimate,
    Limits,
    Pool,
    Refit,
    Sovereign,
    draw_paths,
    pool_law,
    refit,
)
from hazardline.warehouse.tables.regimes import PARAMETERS, RISK_NEUTRAL, STATES, TRANSITIONS

SAFE_BOND_READS = (*PANEL_READS, STATES, PARAMETERS, TRANSITIONS)
SAFE_BOND_SETTINGS = (RegimeSettings, TrancheSettings)

# One seed for all dates, sets and shocks, so that the differences between them carry little noise.
CHAIN_SEED = seed_for("tranches", "chain")


@dataclass(frozen=True)
class Valuation:
    """A pool that is in line with the day's quotes, each name's status, and that of the model behind them."""

    pool: Pool
    generator: Floats
    refits: tuple[Refit, ...]
    statuses: tuple[str, ...]
    model_status: str

    @property
    def status(self) -> str:
        return "; ".join(status for status in (self.model_status, *self.statuses) if status != "ok") or "ok"


@dataclass(frozen=True)
class SafeBond:
    """All that values the tranches on `date`. `spreads` is names by tenors, as decimals; `state` counts from 0."""

    date: np.datetime64
    names: tuple[str, ...]
    weights: Floats
    sovereigns: tuple[Sovereign, ...]
    generator: Floats
    model_status: str
    state: int
    tenors: Floats
    spreads: Floats
    discount: Floats
    limits: Limits
    settings: TrancheSettings

    def valuation(self) -> Valuation:
        refits, statuses = [], []
        for at, name in enumerate(self.names):
            quoted = np.isfinite(self.spreads[at])
            day = self.state, self.tenors[quoted], self.spreads[at, quoted], self.discount[at]
            fit = refit(self.sovereigns[at], self.generator, *day, self.limits)
            missed = abs(fit.errors[-1]) > self.settings.max_refit_error * self.spreads[at, quoted][-1]
            refits.append(fit)
            statuses.append(
                f"the refit misses {name}'s quote by {1e4 * fit.errors[-1]:.1f} bp" if missed else "ok"
            )
        sovereigns, hazards = tuple(fit.sovereign for fit in refits), tuple(fit.hazard for fit in refits)
        pool = Pool(sovereigns, tuple(self.weights.tolist()), hazards, self.settings.concentration)
        return Valuation(pool, self.generator, tuple(refits), tuple(statuses), self.model_status)

    def chain_paths(self, generator: Floats, state: int, paths: int) -> ChainPaths:
        return draw_paths(generator, state, self.settings.maturity_years, paths, CHAIN_SEED)

    def senior_expected_loss(self, shifts_bp: Mapping[str, float]) -> Estimate:
        """At each attachment point, after parallel shifts in the named sovereigns' spreads.

        The state and the chain's paths stay as they are, so no shift gives exactly the figure in stress.tranches.
        """
        if unknown := sorted(shifts_bp.keys() - set(self.names)):
            raise ModelError(f"{', '.join(unknown)} is not in the pool")
        spreads = self.spreads + np.array([[shifts_bp.get(name, 0.0) / 1e4] for name in self.names])
        if not (spreads[np.isfinite(self.spreads)] > 0).all():
            raise ModelError("a shift takes a spread to zero or below")
        paths = self.chain_paths(self.generator, self.state, self.settings.paths)
        law = pool_law(replace(self, spreads=spreads).valuation().pool, paths, self.settings.grid)
        return law.senior(self.settings.attachments).expected_loss


def read_parameters(run: Run, measure: str) -> tuple[dict[str, pd.DataFrame], Floats]:
    """Each sovereign's rows, in the order of the states, and the generator."""
    rates = run.read(TRANSITIONS, "measure = ?", [measure])
    states = rates["from_state"].nunique()
    by_name = dict(run.groups(PARAMETERS, where="measure = ?", parameters=[measure]))
    return by_name, np.array(rates["rate"], dtype=np.float64).reshape(states, states)


def read_history(run: Run) -> list[SafeBond] | str:
    """The pool on each date of the calibration, or why there is none."""
    members = read_members(run)
    if not (members["pool_weight"] > 0).any():
        return "needs a pool_weight for each sovereign of the pool, in the entities input"
    panel, states = read_panel(run)[0], run.read(STATES)["state"].tolist()
    if panel is None or not states:
        return "needs the regime model: see what is skipped for regimes.fits"
    if absent := sorted(set(members["entity"]) - set(panel.names)):
        return f"needs the whole pool: give quotes for {', '.join(absent)}, or leave out their pool_weight"
    by_name, generator = read_parameters(run, RISK_NEUTRAL)
    sovereigns = tuple(
        Sovereign(
            tuple(rows["level"]),
            rows["speed"].iloc[0],
            rows["growth"].iloc[0],
            rows["volatility"].iloc[0],
            tuple(rows["mean_loss"]),
        )
        for rows in (by_name[name] for name in panel.names)
    )
    # A calibration learns nothing of a state that it never meets. Given parameters do not depend on the states met.
    source, status = by_name[panel.names[0]][["parameter_source", "status"]].iloc[0]
    model = panel.names, panel.weights, sovereigns, generator, status if source == "calibrated" else "ok"
    rules = run.settings(RegimeSettings).limits, run.settings(TrancheSettings)
    return [
        SafeBond(date, *model, state - 1, panel.tenors, panel.spreads[:, at], panel.discount[:, at], *rules)
        for at, (date, state) in enumerate(zip(panel.dates, states, strict=True))
    ]


def read_safe_bond(run: Run) -> SafeBond | str:
    """The pool on the valuation day, the last with quotes for all of it; or why there is none."""
    history = read_history(run)
    return history if isinstance(history, str) else history[-1]
