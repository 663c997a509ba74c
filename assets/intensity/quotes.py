"""The quotes that the daily fits and the filters work on, and an account of those they cannot use."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hazardline.assets.engine import Run
from hazardline.assets.intensity.settings import IntensitySettings
from hazardline.assets.market import CdsPanel, DiscountCurve, primary_panels, read_discount_curves
from hazardline.models.intensity import SpreadHistory, premium_times
from hazardline.models.kernel import Dates, Ints
from hazardline.models.quarters import (
    is_whole_quarters,
)
from hazardline.warehouse.schema import Table

# Takes the entity, the reason and the number of days or quotes.
Report = Callable[[str | None, str, int | None], None]


@dataclass(frozen=True)
class NameQuotes:
    dates: Dates
    history: SpreadHistory

    @property
    def tenor_counts(self) -> Ints:
        return np.asarray(np.isfinite(self.history.spreads_bp).sum(axis=1))


def _usable(
    entity: str,
    panel: CdsPanel,
    curves: dict[str, DiscountCurve],
    settings: IntensitySettings,
    report: Report,
) -> NameQuotes | None:
    shortest, longest = settings.shortest_tenor_years, settings.longest_tenor_years
    in_range = (panel.tenors >= shortest) & (panel.tenors <= longest)
    quoted = np.isfinite(panel.spread_bp)
    if odd := int(quoted[:, in_range & ~is_whole_quarters(panel.tenors)].sum()):
        report(entity, "a quote needs a tenor of a whole number of quarters", odd)
    quoted &= in_range & is_whole_quarters(panel.tenors)
    counts, has_curve = quoted.sum(axis=1), panel.curve != ""
    if not (counts >= settings.min_tenors).any():
        reason = f"needs {settings.min_tenors} CDS tenors from {shortest:g} to {longest:g} years on one day"
        report(entity, f"{reason}, and has at most {counts.max()}", len(counts))
        return None
    if undiscounted := int(((counts > 0) & ~has_curve).sum()):
        report(entity, f"a day needs a discount curve in {panel.currency}", undiscounted)
    if not (has_curve & (counts >= settings.min_tenors)).any():
        return None
    days = has_curve & (counts > 0)
    columns = quoted[days].any(axis=0)
    tenors, cells = panel.tenors[columns], np.ix_(days, columns)
    history = SpreadHistory.of(
        tenors,
        panel.spread_bp[cells],
        panel.discount_factors(curves, premium_times(tenors))[days],
        panel.recovery[days, None],
        np.abs(panel.ask_bp - panel.bid_bp)[cells],
    )
    return NameQuotes(panel.dates[days], history)


def report_absent(run: Run, table: Table, setting: str, entities: Iterable[str]) -> None:
    """List as skipped each of the names in a setting that has no CDS quotes."""
    quoted = set(run.query("SELECT DISTINCT entity FROM curves.par_spreads")["entity"])
    if not quoted:
        run.skip(table, None, "needs CDS quotes")
    for entity in sorted(set(entities) - quoted):
        run.skip(table, entity, f"is named in {setting}, but has no CDS quotes")


def fittable_names(
    run: Run, entities: Iterable[str] | None, report: Report = lambda *_: None
) -> Iterator[tuple[str, NameQuotes]]:
    """Those of these names, or of all, that have a day with enough tenors. Their other days come along."""
    settings, curves = run.settings(IntensitySettings), read_discount_curves(run)
    panels = (
        primary_panels(run)
        if entities is None
        else primary_panels(run, "list_contains(?::VARCHAR[], entity)", (list(entities),))
    )
    for entity, panel in panels:
        if quotes := _usable(entity, panel, curves, settings, report):
            yield entity, quotes
