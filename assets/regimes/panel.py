"""The pool's quotes, on the last day of each week that has all of it."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from hazardline.assets.engine import Run
from hazardline.assets.market import MARKET_READS, CdsPanel, primary_panels, read_discount_curves
from hazardline.assets.regimes.settings import RegimeSettings
from hazardline.models.kernel import Dates, Floats, Ints
from hazardline.models.quarters import (
    quarter_ends,
)
from hazardline.warehouse.tables.clean import ENTITIES

PANEL_READS = (*MARKET_READS, ENTITIES)

# An entity if there is one to name, a reason, and a count: what `Run.skip` takes.
Omission = tuple[str | None, str, int | None]

_A_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class Panel:
    """`spreads` are decimals by name, date and tenor; `discount` is by name, date and quarter.

    The tenors are those up to the longest of the calibration that every name quotes in half of the weeks.
    """

    names: tuple[str, ...]
    weights: Floats
    dates: Dates
    tenors: Floats
    spreads: Floats
    discount: Floats

    @property
    def times(self) -> Floats:
        return np.asarray((self.dates - self.dates[0]) / np.timedelta64(365, "D"))


def read_members(run: Run) -> pd.DataFrame:
    """The entities with a pool weight. If none has one, the sovereigns, which can still show regimes."""
    columns = ["entity", "pool_weight", "rating"]
    weighted = run.read(ENTITIES, "pool_weight > 0", columns=columns)
    return weighted if len(weighted) else run.read(ENTITIES, "kind = 'sovereign'", columns=columns)


def _weeks(dates: Dates) -> Ints:
    return np.asarray((dates - _A_MONDAY) // np.timedelta64(7, "D"))


def _spreads_on(series: CdsPanel, dates: Dates, tenors: Floats) -> Floats:
    quotes = pd.DataFrame(series.spread_bp, series.dates, series.tenors).reindex(dates, columns=tenors)
    return np.array(quotes / 1e4, dtype=np.float64)


def read_panel(run: Run) -> tuple[Panel | None, list[Omission]]:
    """The panel, if there is enough for one, and what had to be left out of it."""
    settings, members = run.settings(RegimeSettings), read_members(run).set_index("entity")
    if members.empty:
        return None, [
            (None, "needs sovereigns, or a pool_weight for some names, in the entities input", None)
        ]
    longest = max(settings.tenors)
    quarters = quarter_ends(longest)
    where = "list_contains(?, entity) AND list_contains(?, tenor_years) AND curve IS NOT NULL"
    series = dict(primary_panels(run, where, (members.index.tolist(), quarters.tolist())))
    quoted = {
        name: own.dates[own.spread_bp[:, -1] > 0] for name, own in series.items() if own.tenors[-1] == longest
    }
    needs = f"needs {longest:g}Y quotes with a discount curve (regimes.tenors sets the tenor)"
    omissions: list[Omission] = [(name, needs, None) for name in members.index if name not in quoted]
    if not quoted:
        return None, omissions

    common = reduce(np.intersect1d, quoted.values())
    dates = common[np.diff(_weeks(common), append=np.inf) > 0]
    scarcest = min(quoted, key=lambda name: len(quoted[name]))
    if len(dates) < settings.min_weeks:
        reason = (
            f"needs {settings.min_weeks} weeks with every sovereign quoted on one day (regimes.min_weeks)"
        )
        reason += f", and has {len(dates)}; {scarcest} has the fewest quotes"
        return None, [*omissions, (None, reason, None)]
    unused = [~np.isin(_weeks(days), _weeks(dates)) for days in quoted.values()]
    if count := int(sum(own.sum() for own in unused)):
        reason = f"weeks with no day on which every sovereign is quoted are left out; {scarcest} has the fewest quotes"
        omissions.append((None, reason, count))

    names, curves = tuple(quoted), read_discount_curves(run)
    spreads = np.array([_spreads_on(series[name], dates, quarters) for name in names])
    shared = (np.isfinite(spreads).mean(axis=1) >= 0.5).all(axis=0)
    discount = np.array(
        [
            series[name].discount_factors(curves, quarters)[np.isin(series[name].dates, dates)]
            for name in names
        ]
    )
    weights = np.array([weight if weight > 0 else 1.0 for weight in members["pool_weight"][list(names)]])
    panel = Panel(names, weights / weights.sum(), dates, quarters[shared], spreads[..., shared], discount)
    return panel, omissions
