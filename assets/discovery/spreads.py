"""Each entity's pair of spreads, from curves.basis."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from hazardline.assets.discovery.settings import DiscoverySettings
from hazardline.assets.engine import Run
from hazardline.models.kernel import Dates, Floats
from hazardline.warehouse.schema import Table
from hazardline.warehouse.tables.clean import RATE_QUOTES
from hazardline.warehouse.tables.curves import BASIS, SOVEREIGN

READS = (BASIS, SOVEREIGN, RATE_QUOTES)

_AT_TENOR = "abs(tenor_years - ?) < 1e-6"
# A curve given as zero rates shows what it is by its name alone.
_SWAP_CURVES_FIRST = """
    SELECT curve FROM clean.rate_quotes GROUP BY curve
    ORDER BY (bool_or(instrument = 'swap') OR curve ILIKE '%SWAP%') AND curve NOT ILIKE '%OIS%' DESC, curve
"""


@dataclass(frozen=True)
class Spreads:
    """In basis points, on the dates that both markets have."""

    reference: str
    dates: Dates
    cds: Floats
    bond: Floats

    def between(self, start: date, end: date) -> "Spreads":
        inside = (self.dates >= np.datetime64(start)) & (self.dates <= np.datetime64(end))
        return Spreads(self.reference, self.dates[inside], self.cds[inside], self.bond[inside])


def read_spreads(
    run: Run, table: Table, settings: DiscoverySettings
) -> Iterator[tuple[str, Spreads, Spreads | None]]:
    """Each issuer over its reference and over the benchmark. One without the first is skipped in `table`."""
    curves = list(run.query(_SWAP_CURVES_FIRST)["curve"])
    tenor = f"{settings.tenor_years:g}Y"
    issuers = run.query(
        f"SELECT entity, entity IN (SELECT entity FROM curves.basis WHERE {_AT_TENOR}) AS has_both "
        "FROM (SELECT DISTINCT entity FROM curves.sovereign) ORDER BY entity",
        [settings.tenor_years],
    )
    if issuers.empty:
        run.skip(table, None, "needs a name with CDS quotes and with bond yields or prices")
    for entity in issuers["entity"][~issuers["has_both"]]:
        run.skip(table, entity, f"needs a CDS quote, a bond yield and a reference rate, all at {tenor}")

    columns = ["date", "reference", "cds_bp", "bond_spread_bp"]
    for entity, rows in run.groups(
        BASIS, where=_AT_TENOR, parameters=[settings.tenor_years], columns=columns
    ):
        references = sorted(rows["reference"].unique())
        chosen = [
            name for name in ([settings.reference] if settings.reference else curves) if name in references
        ]
        if not chosen:
            wanted = settings.reference or "a discount curve"
            run.skip(
                table,
                entity,
                f"needs a {tenor} bond spread over {wanted}; it has one over {', '.join(references)}",
            )
            continue
        benchmarks = [name for name in references if name not in curves]
        yield entity, _over(chosen[0], rows), _over(benchmarks[0], rows) if benchmarks else None


def _over(reference: str, rows: pd.DataFrame) -> Spreads:
    own = rows[rows["reference"] == reference]
    dates = own["date"].to_numpy().astype("datetime64[D]")
    return Spreads(reference, dates, own["cds_bp"].to_numpy(), own["bond_spread_bp"].to_numpy())
