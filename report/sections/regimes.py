"""The regimes of the sovereign pool."""

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, history, legend, log_scale, panels, time_axis
from hazardline.report.source import Source, near_five_years


@chart(
    "regimes.states",
    "Spreads and states",
    "The pool's CDS spreads, with the weeks outside the calmest state shaded.",
)
def _regimes(source: Source) -> Figure | None:
    states = source.frame("FROM regimes.states ORDER BY date")
    if states.empty:
        return None
    names = source.names_in("regimes.hazards")
    rows = source.frame(near_five_years("curves.par_spreads WHERE is_primary"), [names])
    rows = rows[rows["date"].between(states["date"].min(), states["date"].max())]
    figure, [panel] = panels([""], "bp, log scale", height=2.4, legend_rows=2)
    for name in names:
        history(
            panel, rows[rows["entity"] == name], "spread_bp", label=name, linewidth=0.9, **source.line(name)
        )
    highest = states["state"].max()
    for state in range(2, highest + 1):
        inside = (states["state"] == state).astype(float)
        band = {
            "color": "black",
            "alpha": 0.2 * ((state - 1) / (highest - 1)) ** 1.5,
            "label": f"state {state}",
        }
        panel.fill_between(
            states["date"], inside, step="mid", lw=0, transform=panel.get_xaxis_transform(), **band
        )
    time_axis(panel)
    log_scale(panel)
    legend(figure, 7)
    return figure


REGIMES = Section(
    "regimes",
    "Regimes",
    "One hidden state moves the default intensity of every sovereign in the pool.",
    ("regimes.",),
    (
        _regimes,
        Listing(
            "Fit to weekly spreads",
            "With one quoted tenor the parameters are the published ones of Frey, Kurt and Damian (2020), and each "
            "hazard is solved from its quote: an error of zero then says nothing for the model.",
            """
            SELECT entity AS "Entity", string_agg(format('{:g}Y', tenor_years), ', ' ORDER BY tenor_years) AS "Tenors",
                max(rmse_bp) AS "Largest RMSE, bp", max(mape) AS "Largest mean error",
                min(parameter_source) AS "Parameters", max(status) AS "Status"
            FROM regimes.fits GROUP BY entity ORDER BY entity
            """,
            {"Largest mean error": ".1%"},
        ),
    ),
)
