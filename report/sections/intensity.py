"""Intensity models, day by day and filtered."""

from typing import Any

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, history, legend, log_scale, panels, time_axis
from hazardline.report.source import COLOURS, DASHES, Source


@chart(
    "intensity.fits",
    "Pricing error through time",
    "The median of the daily fits' errors in each month, over all names.",
)
def _errors(source: Source) -> Figure | None:
    rows = source.frame(
        "SELECT model, date_trunc('month', date) AS month, median(rmse_bp) AS rmse_bp "
        "FROM intensity.fits WHERE rmse_bp > 0 GROUP BY ALL ORDER BY ALL"
    )
    if rows.empty:
        return None
    figure, [panel] = panels([""], "RMSE in bp, log scale", height=1.9)
    for at, (model, errors) in enumerate(rows.groupby("model")):
        look: dict[str, Any] = {"color": COLOURS[at % len(COLOURS)], "linestyle": DASHES[at % len(DASHES)]}
        panel.plot(
            errors["month"], errors["rmse_bp"], marker="." if len(errors) < 12 else "", label=model, **look
        )
    time_axis(panel)
    log_scale(panel)
    legend(figure)
    return figure


@chart(
    "filters.states",
    "Filtered default intensities",
    "Risk-neutral, from one set of parameters for the whole history.",
)
def _filtered(source: Source) -> Figure | None:
    if not (names := source.names_in("filters.states")):
        return None
    rows = source.frame(
        "SELECT *, 1e4 * intensity AS bp FROM filters.states WHERE list_contains(?, entity)", [names]
    )
    models = sorted(set(rows["model"]))
    figure, axes = panels(names, "bp a year")
    for panel, name in zip(axes, names, strict=True):
        for (model, method), states in rows[rows["entity"] == name].groupby(["model", "method"]):
            look = {"color": COLOURS[models.index(model)], "linestyle": "-" if method == "unscented" else ":"}
            # The lines often coincide, so each model is drawn thinner than the one beneath.
            history(
                panel,
                states,
                "bp",
                label=f"{model}, {method}",
                linewidth=2 / (1 + models.index(model)) ** 1.5,
                **look,
            )
    legend(figure)
    return figure


INTENSITY = Section(
    "intensity",
    "Intensity models",
    "Each model is fitted to each day's CDS curve, with a penalty on moving its parameters. The filters, which "
    "come with a full run, ask one set of parameters to explain the whole history.",
    ("intensity.", "filters."),
    (
        Listing(
            "Ranking",
            "Medians over the names. intensity.ranking has each name's own.",
            """
            SELECT model AS "Model", median(median_rmse_bp) AS "RMSE, bp", median(median_arpe) AS "Relative error",
                median(at_bound_share) AS "Days on a bound", median(lowest_autocorrelation) AS "Steadiness, lag 5",
                count(*) FILTER (rank = 1) AS "Best for", count(*) AS "of names"
            FROM intensity.ranking GROUP BY model ORDER BY 2
            """,
            {
                "RMSE, bp": ".2f",
                "Relative error": ".1%",
                "Days on a bound": ".0%",
                "Steadiness, lag 5": ".2f",
            },
        ),
        _errors,
        _filtered,
        Listing(
            "Filters",
            "In order of Akaike's criterion within each name.",
            """
            SELECT entity AS "Entity", model AS "Model", method AS "Filter", aic_above_best AS "AIC above the best",
                rmse_bp AS "RMSE, bp", arpe AS "Relative error", status AS "Status" FROM filters.ranking
            """,
            {"AIC above the best": ",.0f", "Relative error": ".1%"},
            shown=8,
        ),
    ),
)
