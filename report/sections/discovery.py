"""Which market leads."""

import pandas as pd

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, history, legend, panels
from hazardline.report.source import COLOURS, Source

_SHORTEST_BAND = pd.Timedelta(days=8)


@chart(
    "discovery.events",
    "The CDS's share of price discovery",
    "By the last day of each rolling window; above one half, the CDS leads. Windows without cointegration or with "
    "a wrong sign show no share, and are marked along the bottom. Policy events are shaded.",
)
def _shares(source: Source) -> Figure | None:
    if not (names := source.names_in("discovery.windows")):
        return None
    rows = source.frame(
        "SELECT entity, window_end AS date, if(status = 'ok', component_share, NULL) AS component, "
        "if(status = 'ok', info_share, NULL) AS information, if(status = 'ok', NULL, -0.04) AS unsound "
        "FROM discovery.windows WHERE list_contains(?, entity)",
        [names],
    )
    events = source.frame("SELECT DISTINCT event_start, event_end FROM discovery.events ORDER BY ALL")
    figure, axes = panels(names, "share")
    for panel, name in zip(axes, names, strict=True):
        own = rows[rows["entity"] == name]
        history(
            panel,
            own,
            "unsound",
            color="#999999",
            linewidth=3,
            solid_capstyle="butt",
            label="no sound estimate",
        )
        history(panel, own, "information", color="black", linewidth=0.7, label="information share")
        history(panel, own, "component", color=source.colour(name), linewidth=1.5)
        span = panel.get_xlim()
        for start, end in events.itertuples(index=False):
            panel.axvspan(
                start, max(end, start + _SHORTEST_BAND), color="#DDCC77", alpha=0.35, lw=0, label="event"
            )
        panel.axhline(0.5, color="#888888", linewidth=0.6)
        panel.set(xlim=span, ylim=(-0.08, 1.02), yticks=[0, 0.25, 0.5, 0.75, 1])
    axes[0].plot([], [], color=COLOURS[0], linewidth=1.5, label="component share, in the name's colour")
    legend(figure)
    return figure


DISCOVERY = Section(
    "discovery",
    "Price discovery",
    "When the CDS and the bond spread drift apart, the market that moves less to close the gap is the one that leads.",
    ("discovery.",),
    (
        _shares,
        Listing(
            "Who leads now",
            "The latest rolling window. Shares are the CDS's.",
            """
            SELECT entity AS "Entity", reference AS "Over", window_end AS "Window ends", leader AS "Leader",
                component_share AS "Component", info_share AS "Information", leadership_share AS "Leadership",
                status AS "Status" FROM marts.leaders
            """,
            dict.fromkeys(("Component", "Information", "Leadership"), ".2f"),
        ),
        Listing(
            "Verdicts by period",
            "CDS>BOND: both adjust, and the CDS leads. CDS&BOND: each predicts the other.",
            """
            PIVOT (
                SELECT entity AS "Entity", strftime(first, '%Y-%m') || ' to ' || strftime(last, '%Y-%m') AS span,
                    verdict
                FROM (SELECT *, min(period_start) OVER named AS first, max(period_end) OVER named AS last
                      FROM discovery.periods WHERE verdict NOTNULL WINDOW named AS (PARTITION BY period))
            ) ON span USING min(verdict) ORDER BY 1
            """,
        ),
        Listing(
            "Events",
            "The component share in the sound windows before, around and after each event, averaged over the names.",
            """
            SELECT event AS "Event", event_start AS "From", event_end AS "To",
                avg(component_share) FILTER (phase = 'before') AS "Before",
                avg(component_share) FILTER (phase = 'during') AS "Holding it",
                avg(component_share) FILTER (phase = 'after') AS "After"
            FROM discovery.events GROUP BY ALL ORDER BY 2, 1
            """,
            dict.fromkeys(("Before", "Holding it", "After"), ".2f"),
        ),
    ),
)
