"""Views for the usual questions."""

from hazardline.warehouse import fields
from hazardline.warehouse.schema import Column, View, day, integer, number, text
from hazardline.warehouse.tables import clean, curves, discovery, factors, raw

_SPREAD = "curves.par_spreads.spread_bp"
_NAME = clean.ENTITIES.column("name")
_TENOR = number("tenor_years", "Five years, or the nearest tenor quoted on the entity's last day.", "years")

# Each entity's history at the tenor that stands for it.
_BENCHMARK_QUOTES = """
    last_days AS (SELECT entity, max(date) AS date FROM curves.par_spreads WHERE is_primary GROUP BY entity),
    last_quotes AS (
        SELECT entity, date, tenor_years, spread_bp FROM curves.par_spreads SEMI JOIN last_days USING (entity, date)
        WHERE is_primary
        QUALIFY row_number() OVER (PARTITION BY entity ORDER BY abs(tenor_years - 5), tenor_years) = 1
    )"""

LATEST = View(
    "marts.latest",
    "The latest picture of each entity with CDS quotes. Figures that end on different days carry their own dates.",
    (
        fields.ENTITY,
        _NAME,
        clean.ENTITIES.column("kind"),
        day("date", "Day of the entity's last quote."),
        _TENOR,
        curves.PAR_SPREADS.column("spread_bp"),
        number("default_probability", "Risk-neutral chance of default within the tenor.", "probability").of(
            "curves.hazard.survival"
        ),
        day("probability_date", "Last day with a sound hazard curve."),
        curves.BASIS.column("basis_bp"),
        text("basis_reference", "The discount curve that the bond spread is over."),
        day("basis_date", "Last day with a basis."),
    ),
    f"""
    WITH {_BENCHMARK_QUOTES}
    SELECT entity, name, kind, date, tenor_years, spread_bp, default_probability, probability_date,
        basis.basis_bp, basis.reference AS basis_reference, basis.day AS basis_date
    FROM last_quotes JOIN clean.entities USING (entity)
    LEFT JOIN (
        SELECT entity, tenor_years, 1 - arg_max(survival, date) AS default_probability, max(date) AS probability_date
        FROM curves.hazard WHERE is_primary AND status = 'ok' GROUP BY ALL
    ) USING (entity, tenor_years)
    LEFT JOIN (
        SELECT entity, tenor_years, basis_bp, reference, date AS day FROM curves.basis
        WHERE reference NOT IN (SELECT entity FROM clean.entities)
        QUALIFY row_number() OVER (PARTITION BY entity, tenor_years ORDER BY date DESC, reference) = 1
    ) basis USING (entity, tenor_years)
    ORDER BY spread_bp DESC, entity
    """,
)

# The quote compared with is the last one between so many days before.
_HORIZONS = {"day": (1, 6), "week": (7, 13), "month": (28, 42)}


def _change(horizon: str) -> Column:
    nearest, furthest = _HORIZONS[horizon]
    meaning = f"Change from the last quote {nearest} to {furthest} days before; null if there is none."
    return number(f"{horizon}_change_bp", meaning, "bp a year").of(_SPREAD)


_CHANGES = ", ".join(
    f"now.spread_bp - arg_max(past.spread_bp, past.date) FILTER (now.date - past.date BETWEEN {nearest} AND {furthest})"
    f" AS {horizon}_change_bp"
    for horizon, (nearest, furthest) in _HORIZONS.items()
)
LARGEST_MOVES = View(
    "marts.largest_moves",
    "Recent changes in each CDS spread, the largest of the week first. Names no longer quoted come last.",
    (
        fields.ENTITY,
        _NAME,
        day("date", "Day of the entity's last quote."),
        integer("days_behind", "From that day to the latest quote of any entity.", "days"),
        _TENOR,
        curves.PAR_SPREADS.column("spread_bp"),
        *map(_change, _HORIZONS),
    ),
    f"""
    WITH {_BENCHMARK_QUOTES}
    SELECT entity, name, now.date, max(now.date) OVER () - now.date AS days_behind, tenor_years,
        now.spread_bp, {_CHANGES}
    FROM last_quotes now JOIN clean.entities USING (entity) JOIN curves.par_spreads past USING (entity, tenor_years)
    WHERE past.is_primary AND now.date - past.date <= {_HORIZONS["month"][1]}
    GROUP BY entity, name, now.date, tenor_years, now.spread_bp
    ORDER BY days_behind > 7, abs(week_change_bp) DESC NULLS LAST, entity
    """,
)

_PARTS = tuple(f"factors.decomposition.{name}" for name in ("sovereign_bp", "basis_bp", "spread_bp"))
NEXUS = View(
    "marts.nexus",
    "How much of each bank's spread is its sovereign's, near five years: on its last day and over its history.",
    (
        *map(
            factors.DECOMPOSITION.column, ("entity", "sovereign", "curve", "date", "tenor_years", "spread_bp")
        ),
        *map(factors.DECOMPOSITION.column, ("sovereign_bp", "basis_bp", "own_bp", "residual_bp")),
        number("sovereign_and_basis_share", "Those two parts over the spread.", "decimal").of(*_PARTS),
        number("mean_sovereign_and_basis_share", "The same for their sums over all days.", "decimal").of(
            *_PARTS
        ),
    ),
    """
    SELECT entity, sovereign, curve, date, tenor_years, spread_bp, sovereign_bp, basis_bp, own_bp, residual_bp,
        (sovereign_bp + basis_bp) / spread_bp AS sovereign_and_basis_share,
        sum(sovereign_bp + basis_bp) OVER history / sum(spread_bp) OVER history AS mean_sovereign_and_basis_share
    FROM factors.decomposition WINDOW history AS (PARTITION BY entity, curve, tenor_years)
    QUALIFY row_number() OVER (PARTITION BY entity, curve ORDER BY date DESC, abs(tenor_years - 5), tenor_years) = 1
    ORDER BY entity, curve
    """,
)

LEADERS = View(
    "marts.leaders",
    "Who leads price discovery in each entity's latest window. An unsound window names no leader and no share.",
    (
        *map(discovery.WINDOWS.column, ("entity", "reference", "window_start", "window_end")),
        text("leader", "The market with the larger component share.", ("CDS", "BOND")).of(
            "discovery.windows.component_share"
        ),
        *map(discovery.WINDOWS.column, ("component_share", "info_share", "leadership_share", "status")),
        day("last_sound_window_end", "End of the latest window whose status is ok."),
    ),
    """
    SELECT entity, reference, window_start, window_end,
        CASE WHEN status <> 'ok' THEN NULL WHEN component_share >= 0.5 THEN 'CDS' ELSE 'BOND' END AS leader,
        CASE WHEN status = 'ok' THEN component_share END AS component_share,
        CASE WHEN status = 'ok' THEN info_share END AS info_share,
        CASE WHEN status = 'ok' THEN leadership_share END AS leadership_share, status,
        max(window_end) FILTER (status = 'ok') OVER (PARTITION BY entity, reference) AS last_sound_window_end
    FROM discovery.windows QUALIFY window_end = max(window_end) OVER (PARTITION BY entity, reference)
    ORDER BY entity, reference
    """,
)

_NEAREST_ATTACHMENT = "abs(attachment - 0.3) = min(abs(attachment - 0.3)) OVER ()"
STRESS_SUMMARY = View(
    "marts.stress_summary",
    "Each stress model's headline under each scenario: peak default rates, and the senior bond near attachment 0.3.",
    (
        text("model", "The model behind the figure.", ("satellite", "tranches", "market_risk")),
        text("subject", "The portfolio or the bond."),
        fields.SCENARIO,
        text("quantity", "What the figure is."),
        text(
            "measure", "Whether probabilities are the market's or historical.", ("risk_neutral", "real_world")
        ),
        day("date", "Day of the peak, or of the valuation."),
        number("unstressed", "The figure at the jump-off, or without the shock.", "decimal"),
        number("stressed", "The figure under the scenario.", "decimal").of(
            "stress.pd_projections.pd", "stress.tranches.loss_probability", "stress.market_risk.value_at_risk"
        ),
    ),
    f"""
    SELECT 'satellite' AS model, region || ' ' || portfolio AS subject, scenario, 'peak default rate' AS quantity,
        'real_world' AS measure, arg_max(date, pd) AS date, arg_max(pd / impact, pd) AS unstressed, max(pd) AS stressed
    FROM stress.pd_projections GROUP BY region, portfolio, scenario
    UNION ALL
    SELECT 'tranches', 'senior bond at ' || attachment, scenario, 'loss probability', 'risk_neutral', date,
        max(loss_probability) FILTER (scenario = 'none' AND parameter_set = 'base') OVER (PARTITION BY attachment),
        loss_probability
    FROM (
        FROM stress.tranches WHERE product = 'esb' AND date = (SELECT max(date) FROM stress.tranches)
        QUALIFY {_NEAREST_ATTACHMENT}
    )
    QUALIFY scenario <> 'none'
        AND row_number() OVER (PARTITION BY attachment, scenario ORDER BY parameter_set <> 'base', parameter_set) = 1
    UNION ALL
    SELECT 'market_risk', 'senior bond at ' || attachment, format('{{:g}}% quantile', 100 * confidence),
        'value at risk', 'real_world', date, NULL, value_at_risk
    FROM stress.market_risk WHERE product = 'esb' QUALIFY {_NEAREST_ATTACHMENT}
    ORDER BY 1, 2, 3
    """,
)


def _tally(dataset: str) -> str:
    dated = "date" if "date" in raw.INPUTS[dataset].column_names else "NULL::DATE"
    return f"""
        SELECT '{dataset}' AS dataset, (SELECT count(*) FROM raw.{dataset}) AS rows_read, count(file) AS rows_clean,
            (SELECT count(*) FROM clean.quarantine WHERE dataset = '{dataset}') AS rows_quarantined,
            (SELECT count(*) FROM clean.flags WHERE dataset = '{dataset}') AS flags,
            min({dated}) AS first_date, max({dated}) AS last_date
        FROM clean.{dataset}"""


DATA_QUALITY = View(
    "marts.data_quality",
    "What became of each input's rows.",
    (
        text("dataset", "The canonical input."),
        integer("rows_read", "Rows in its files."),
        integer("rows_clean", "Rows that the models use."),
        integer("rows_quarantined", "Rows in clean.quarantine."),
        integer("flags", "Flags on clean rows, in clean.flags."),
        day("first_date", "Of the clean rows."),
        day("last_date", "Of the clean rows."),
    ),
    f"FROM ({' UNION ALL '.join(map(_tally, raw.INPUTS))}) WHERE rows_read > 0 ORDER BY dataset",
)
