"""The results in a few sentences, for the top of the report and the end of a run."""

from hazardline.warehouse.database import Connection

# Each query gives one sentence, or nothing.
_FINDINGS = {
    "Largest move": """
        SELECT format('{} {:+.1f} bp in the week to {}, to {:.0f} bp at {:g} years.',
            entity, week_change_bp, date, spread_bp, tenor_years)
        FROM marts.largest_moves WHERE week_change_bp NOTNULL LIMIT 1""",
    "Default risk": """
        SELECT 'Highest risk-neutral default probabilities: ' || string_agg(
            format('{} {:.1f}% over {:g} years', entity, 100 * default_probability, tenor_years)
            || if(probability_date = last_day, '', ' (' || probability_date || ')'), ', '
            ORDER BY default_probability DESC) || '.'
        FROM (
            SELECT *, max(date) OVER () AS last_day FROM marts.latest WHERE default_probability NOTNULL
            QUALIFY last_day - date <= 31 ORDER BY default_probability DESC LIMIT 3
        )""",
    "Sovereign and banks": """
        SELECT format('{} owes the most to its sovereign: over its history, {:.0f}% of its spread is the sovereign '
            'and basis part of {} (over {}).', entity, 100 * mean_sovereign_and_basis_share, sovereign, curve)
        FROM marts.nexus WHERE curve = (SELECT min(curve) FROM marts.nexus)
        ORDER BY mean_sovereign_and_basis_share DESC LIMIT 1""",
    "Who leads": """
        SELECT 'In the latest windows: ' || string_agg(phrase, '; ' ORDER BY leader DESC NULLS LAST) || '.' FROM (
            SELECT leader, CASE leader WHEN 'CDS' THEN 'the CDS for ' WHEN 'BOND' THEN 'the bond for '
                ELSE 'no sound estimate for ' END
                || if(count(*) > 8, count(*) || ' names', string_agg(entity, ', ' ORDER BY entity)) AS phrase
            FROM marts.leaders GROUP BY leader
        )""",
    "Regime": """
        SELECT format('State {} of {} (1 is the calmest) on {}, and since {}.', arg_max(state, date),
            (SELECT max(to_state) FROM regimes.transitions), max(date), min(date))
        FROM regimes.states WHERE date > (
            SELECT coalesce(max(date), DATE '0001-01-01') FROM regimes.states
            WHERE state <> (SELECT arg_max(state, date) FROM regimes.states)
        )""",
    "Safe bond": """
        SELECT format('The {} has a risk-neutral loss probability of {:.2f}%, and {:.2f}% under {}.',
            subject, 100 * unstressed, 100 * stressed, scenario)
        FROM marts.stress_summary WHERE model = 'tranches' ORDER BY stressed DESC LIMIT 1""",
    "Loan defaults": """
        SELECT format('The steepest rise is in {}: from {:.2f}% to {:.2f}% a year by {} under {}.',
            subject, 100 * unstressed, 100 * stressed, date, scenario)
        FROM marts.stress_summary WHERE model = 'satellite' AND stressed > unstressed
        ORDER BY stressed / unstressed DESC LIMIT 1""",
    "Data": """
        SELECT format('{:,} of {:,} rows quarantined, {:,} flags on rows kept; {} of {} checks warn.',
            sum(rows_quarantined)::BIGINT, sum(rows_read)::BIGINT, sum(flags)::BIGINT,
            (SELECT count(*) FROM meta.checks WHERE NOT passed), (SELECT count(*) FROM meta.checks))
        FROM marts.data_quality""",
}


def findings(warehouse: Connection) -> dict[str, str]:
    return {
        topic: line
        for topic, sql in _FINDINGS.items()
        for (line,) in warehouse.execute(sql).fetchall()
        if line
    }
