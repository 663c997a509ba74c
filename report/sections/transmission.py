"""One shock through every model."""

from hazardline.report.blocks import Listing, Section

TRANSMISSION = Section(
    "transmission",
    "A sovereign shock through every model",
    "The same shift in sovereign spreads is given to each model. Each row starts from that model's last sound date.",
    ("stress.transmission",),
    (
        Listing(
            "Before and after",
            "Near five years and attachment 0.3, and in the last year for loans. Names that the shock does not reach "
            "come last. stress.transmission has every tenor.",
            """
            SELECT shock AS "Shock", entity AS "Name", replace(model, '_', ' ') AS "Model",
                format('{}, {:g}Y', replace(replace(quantity, '_bp', ''), '_', ' '), horizon_years) AS "Figure",
                replace(measure, '_', '-') AS "Measure", date AS "Date",
                if(quantity = 'spread_bp', format('{:.0f} bp', before), format('{:.3g}%', 100 * before)) AS "Before",
                if(quantity = 'spread_bp', format('{:.0f} bp', after), format('{:.3g}%', 100 * after)) AS "After"
            FROM (
                FROM stress.transmission WHERE quantity <> 'hazard'
                QUALIFY row_number() OVER (
                    PARTITION BY shock, link, model, quantity, if(attachment IS NULL, entity, '')
                    ORDER BY abs(attachment - 0.3), abs(horizon_years - 5), horizon_years
                ) = 1
            )
            ORDER BY change = 0, shock, list_position(['sovereign', 'bank', 'safe_bond', 'loans'], link), entity,
                model, quantity DESC
            """,
            shown=20,
        ),
    ),
)
