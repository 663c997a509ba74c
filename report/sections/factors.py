"""Banks and their sovereigns."""

import numpy as np

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, legend, panels, time_axis, weekly
from hazardline.report.source import Source, near_five_years

_PARTS = {"sovereign": "#4477AA", "basis": "#CCBB44", "own": "#BBBBBB"}


@chart(
    "factors.decomposition",
    "Each bank's spread, split",
    "At five years or the nearest tenor. Parts below zero stack downwards: a sovereign can yield less than the "
    "discount curve, and a bank can trade inside its sovereign.",
)
def _split(source: Source) -> Figure | None:
    if not (names := source.names_in("factors.decomposition")):
        return None
    rows = source.frame(near_five_years("factors.decomposition WHERE true"), [names])
    rows = rows[rows["curve"] == rows.groupby("entity")["curve"].transform("min")]
    banks = [rows[rows["entity"] == name] for name in names]
    titles = [
        f"{bank['entity'].iloc[0]} with {bank['sovereign'].iloc[0]}, over {bank['curve'].iloc[0]}"
        for bank in banks
    ]
    figure, axes = panels(titles, "bp", height=2.2)
    for panel, bank in zip(axes, banks, strict=True):
        parts = weekly(bank, ["spread_bp", *(f"{part}_bp" for part in _PARTS)])
        days = parts.index.to_numpy()
        for side in (np.maximum, np.minimum):
            edge = np.zeros(len(parts))
            for part, colour in _PARTS.items():
                size = side(parts[f"{part}_bp"].to_numpy(), 0)
                panel.fill_between(days, edge, edge + size, color=colour, linewidth=0, label=part)
                edge = edge + size
        panel.plot(days, parts["spread_bp"], color="black", linewidth=0.8, label="the bank's spread")
        time_axis(panel)
    legend(figure)
    return figure


FACTORS = Section(
    "banks",
    "Banks and their sovereigns",
    "A factor model explains each bank's CDS spread by its sovereign's bond spread, that sovereign's CDS-bond basis, "
    "and the bank's own risk. It assumes that the sovereign's part passes one for one to the bank.",
    ("factors.",),
    (
        _split,
        Listing(
            "Fits",
            "Errors of the filtered fit, and of predictions a day ahead.",
            """
            SELECT entity AS "Entity", replace(component, '_', ' ') AS "Component", curve AS "Over",
                factor_count AS "Factors", rmse_bp AS "RMSE, bp", predicted_rmse_bp AS "Predicted, bp",
                starts_agreed || ' of ' || starts AS "Starts agreed", status AS "Status"
            FROM factors.fits ORDER BY curve, component DESC, entity
            """,
            shown=10,
        ),
    ),
)
