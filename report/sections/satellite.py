"""Loan default rates under scenarios."""

import pandas as pd

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, legend, panels, time_axis
from hazardline.report.source import COLOURS, MOST_NAMES, Source

_HISTORY_SHOWN = pd.DateOffset(years=20)


@chart(
    "stress.pd_projections",
    "Default rates under each scenario",
    "Real-world yearly rates, with prediction intervals given the scenario. Actual rates after the jump-off took no "
    "part in the fit.",
)
def _fans(source: Source) -> Figure | None:
    projections = source.frame("FROM stress.pd_projections ORDER BY ALL")
    if projections.empty:
        return None
    past = source.frame("FROM stress.satellite_history ORDER BY ALL")
    scenarios = sorted(set(projections["scenario"]), key=lambda name: (name != "baseline", name))
    portfolios = list(projections.groupby(["region", "portfolio"]))[:MOST_NAMES]
    figure, axes = panels(
        [f"{region} {portfolio}" for (region, portfolio), _ in portfolios], "% a year", height=2.2
    )
    for panel, ((region, portfolio), paths) in zip(axes, portfolios, strict=True):
        own = past[(past["region"] == region) & (past["portfolio"] == portfolio)]
        own = own[own["date"].between(paths["date"].max() - _HISTORY_SHOWN, paths["date"].max())]
        panel.plot(own["date"], 100 * own["default_rate"], color="black", label="actual", zorder=3)
        for scenario, path in paths.groupby("scenario"):
            first = path.iloc[0]
            dates = [first["jump_off_date"], *path["date"]]
            middle, lower, upper = (
                [100 * first["pd"] / first["impact"], *(100 * path[column])]
                for column in ("pd", "pd_lower", "pd_upper")
            )
            colour = COLOURS[scenarios.index(scenario) % len(COLOURS)]
            panel.plot(dates, middle, color=colour, label=scenario)
            panel.fill_between(dates, lower, upper, color=colour, alpha=0.16, linewidth=0)
        panel.set_ylim(0, None)
        time_axis(panel)
    legend(figure)
    return figure


SATELLITE = Section(
    "satellite",
    "Loan default rates",
    "A regression on macroeconomic drivers, chosen by search, carries each default rate through the scenarios.",
    ("stress.satellite", "stress.pd_projections", "stress.expected_losses"),
    (
        _fans,
        Listing(
            "Specifications",
            "stress.satellite_terms has the coefficients, and stress.satellite_search the runners-up.",
            """
            SELECT region || ' ' || portfolio AS "Portfolio", specification AS "Drivers",
                observation_count AS "Quarters",
                adjusted_r_squared AS "Adjusted R²", concat_ws('; ', status, note) AS "Status"
            FROM stress.satellite_fits ORDER BY 1
            """,
            {"Adjusted R²": ".2f"},
        ),
        Listing(
            "Expected loss",
            "Cumulative and undiscounted, in the currency of the exposures.",
            """
            SELECT region || ' ' || portfolio AS "Portfolio", scenario AS "Scenario", max(date) AS "Until",
                arg_max(cumulative_expected_loss, date) AS "Loss" FROM stress.expected_losses GROUP BY ALL ORDER BY ALL
            """,
            {"Loss": ",.0f"},
        ),
    ),
)
