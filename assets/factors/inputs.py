"""What the fits start from: market spreads as dates by tenors, and the components already fitted."""

import numpy as np
import pandas as pd

from hazardline.assets.engine import Run
from hazardline.assets.factors.settings import FactorSettings
from hazardline.assets.factors.tasks import Earlier
from hazardline.models.factors import Parameters
from hazardline.warehouse.tables.factors import PARAMETERS


def _grid(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_index(["date", "tenor_years"])["value"].unstack().sort_index().sort_index(axis=1)


def zero_yields(run: Run, entity: str, settings: FactorSettings) -> pd.DataFrame:
    return _grid(
        run.query(
            "SELECT date, tenor_years, zero_rate AS value FROM curves.sovereign "
            "WHERE entity = ? AND zero_rate IS NOT NULL AND list_contains(?, tenor_years) ORDER BY ALL",
            [entity, list(settings.bond_tenors)],
        )
    )


def cds_spreads(run: Run, entity: str, settings: FactorSettings) -> tuple[pd.DataFrame, float]:
    """Loss given default times flat hazard of the primary series, and its median loss given default.

    Each quote keeps its own recovery: the product hardly depends on it, so a change of convention is no jump.
    """
    rows = run.query(
        "SELECT date, tenor_years, (1 - recovery) * flat_hazard AS value, recovery FROM curves.hazard "
        "WHERE entity = ? AND is_primary AND flat_hazard IS NOT NULL AND tenor_years BETWEEN ? AND ? ORDER BY ALL",
        [entity, *settings.cds_tenor_range],
    )
    return _grid(rows), 1 - float(np.median(rows["recovery"])) if len(rows) else np.nan


def fitted_component(run: Run, entity: str, component: str, curve: str) -> Earlier:
    """Read back from the step's own tables."""
    fit, key = "entity = ? AND component = ? AND curve = ?", [entity, component, curve]
    estimates = run.read(PARAMETERS, fit, key).set_index("parameter")["estimate"]
    daily = run.query(
        "SELECT date, filtered_1, filtered_2, min(tenor_years) AS shortest, max(tenor_years) AS longest "
        f"FROM factors.states JOIN factors.spreads USING (date, entity, component, curve) WHERE {fit} "
        "GROUP BY ALL ORDER BY date",
        key,
    )
    parameters = Parameters(**{str(name): float(value) for name, value in estimates.items()})
    return Earlier(component, parameters, daily.set_index("date"))
