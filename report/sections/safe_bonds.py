"""The tranches of a safe bond."""

import pandas as pd

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, history, legend, log_scale, panels
from hazardline.report.source import COLOURS, DASHES, Source

_VALUATION = "stress.tranches WHERE date = (SELECT max(date) FROM stress.tranches)"
_SMALLEST_LOSS_PCT = 1e-4


@chart(
    "stress.tranches",
    "Expected loss of the senior bond",
    "Risk-neutral, by maturity, on the valuation day. Losses under 0.0001% are below the chart.",
)
def _losses(source: Source) -> Figure | None:
    rows = source.frame(
        f"SELECT *, 100 * expected_loss AS loss FROM {_VALUATION} AND expected_loss > 0 "
        "ORDER BY scenario <> 'none', parameter_set <> 'base', scenario, parameter_set, attachment"
    )
    if rows.empty:
        return None
    senior = rows[rows["product"] == "esb"]
    shocked = senior[
        senior["parameter_set"] == senior.groupby("scenario")["parameter_set"].transform("first")
    ]
    unshocked = senior[(senior["scenario"] == "none") & ~senior["parameter_set"].str.startswith("lgd")]
    national = rows.query("product == 'psnt' and scenario == 'none' and parameter_set == 'base'")
    figure, axes = panels(["By scenario", "By parameter set"], "%, log scale", height=2.7, legend_rows=4)
    for panel, lines in zip(
        axes, (shocked.groupby("scenario", sort=False), unshocked.groupby("parameter_set")), strict=True
    ):
        for at, (label, line) in enumerate(lines):
            colour = COLOURS[(at - 1) % len(COLOURS)] if at else "black"
            panel.plot(line["attachment"], line["loss"], color=colour, ls=DASHES[at % 2], label=label)
    axes[1].plot(
        national["attachment"], national["loss"], color="#888888", ls=":", label="national tranches, base"
    )
    drawn = pd.concat([shocked, unshocked, national])["loss"]
    for panel in axes:
        panel.set_ylim(max(0.5 * drawn.min(), _SMALLEST_LOSS_PCT), 1.5 * drawn.max())
        log_scale(panel)
        panel.xaxis.set_major_formatter("{x:g}")
        panel.text(1, 0.02, "attachment point", transform=panel.transAxes, ha="right")
        legend(panel, 2)
    return figure


@chart(
    "stress.tranches",
    "The senior spread through time",
    "Unshocked, on each calibration date, by attachment point.",
)
def _senior_spread(source: Source) -> Figure | None:
    rows = source.frame(
        "FROM stress.tranches WHERE product = 'esb' AND parameter_set = 'base' AND scenario = 'none' "
        "QUALIFY count(*) OVER (PARTITION BY attachment) > 1"
    )
    if rows.empty:
        return None
    figure, [panel] = panels([""], "bp a year", height=1.9)
    for at, (attachment, line) in enumerate(rows.groupby("attachment")):
        history(panel, line, "spread_bp", color=COLOURS[at % len(COLOURS)], label=f"{attachment:g}")
    legend(figure)
    return figure


TRANCHES = Section(
    "tranches",
    "Safe bonds",
    "The pool of sovereign bonds is cut at an attachment point: the junior bond takes the first losses, and the senior "
    "bond the rest. Pooled national tranches cut each sovereign first, and pool afterwards.",
    (
        "stress.tranches",
        "stress.pool",
        "stress.market_risk",
        "stress.default_counts",
        "stress.conditional_defaults",
    ),
    (
        _losses,
        _senior_spread,
        Listing(
            "Market risk",
            "Real-world loss of market value over the horizon, three months by default.",
            """
            SELECT CASE product WHEN 'esb' THEN 'senior' WHEN 'ejb' THEN 'junior' WHEN 'psnt' THEN 'national tranches'
                    ELSE 'benchmark bond' END AS "Bond", nullif(attachment, 0) AS "Attachment", date AS "Date",
                confidence AS "Confidence", value_at_risk AS "Value at risk", expected_shortfall AS "Expected shortfall"
            FROM stress.market_risk WHERE confidence = (SELECT max(confidence) FROM stress.market_risk)
            ORDER BY product NOT IN ('benchmark', 'esb'), product, attachment
            """,
            {"Attachment": "g", "Confidence": ".1%", "Value at risk": ".2%", "Expected shortfall": ".2%"},
            shown=11,
        ),
        Listing(
            "Bear in mind",
            "",
            'SELECT DISTINCT note AS "On market risk" FROM stress.market_risk WHERE note NOTNULL ORDER BY 1',
        ),
    ),
)
