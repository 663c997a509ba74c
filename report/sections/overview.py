"""The first page."""

from hazardline.report.blocks import Listing, Section

OVERVIEW = Section(
    "overview",
    "Overview",
    "",
    (),
    (
        Listing(
            "Largest moves and default probabilities",
            "CDS spreads, by the size of the week's move. The default probability is risk-neutral and cumulative over "
            "the tenor; it is dated where the discount curves end before the quotes.",
            """
            SELECT entity AS "Entity", name AS "Name", date AS "Last quote", tenor_years AS "Years",
                spread_bp AS "Spread, bp", day_change_bp AS "Day", week_change_bp AS "Week", month_change_bp AS "Month",
                default_probability AS "Default probability", nullif(probability_date, date) AS "as of"
            FROM marts.largest_moves JOIN (SELECT entity, default_probability, probability_date FROM marts.latest)
                USING (entity)
            ORDER BY days_behind > 7, abs(week_change_bp) DESC NULLS LAST, entity
            """,
            {"Years": "g", "Day": "+,.1f", "Week": "+,.1f", "Month": "+,.1f", "Default probability": ".1%"},
            shown=10,
        ),
        Listing(
            "Stress results",
            "The worst scenario of each model and subject. marts.stress_summary has them all.",
            """
            SELECT subject AS "Subject", quantity AS "Figure", replace(measure, '_', '-') AS "Measure",
                scenario AS "Scenario", date AS "Date", unstressed AS "Unstressed", stressed AS "Stressed"
            FROM marts.stress_summary
            QUALIFY row_number() OVER (PARTITION BY model, subject ORDER BY stressed DESC, scenario) = 1
            ORDER BY model = 'satellite' DESC, model DESC, subject
            """,
            {"Unstressed": ".2%", "Stressed": ".2%"},
            shown=10,
        ),
    ),
)
