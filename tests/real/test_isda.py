"""The standard model and joint defaults on the real data."""

import pytest


def test_every_quote_is_priced_or_counted(real):
    priced = real.query("SELECT count(*) AS quotes, avg((status = 'ok')::INT) AS ok FROM curves.isda").iloc[0]
    skipped = real.query("SELECT sum(row_count) AS quotes FROM meta.skipped WHERE table_name = 'curves.isda'")
    assert priced["quotes"] + skipped["quotes"].item() == len(real.query("SELECT 1 FROM clean.cds_quotes"))
    assert priced["quotes"] > 240_000
    assert priced["ok"] > 0.99


def test_hazards_differ_from_the_textbook_ones_by_the_day_count(real):
    ratio = real.query(
        "SELECT median(isda.hazard / textbook.hazard) AS ratio FROM curves.isda isda JOIN curves.hazard textbook "
        "USING (date, entity, currency, seniority, clause, tenor_years) WHERE entity = 'ITA'"
    )
    assert ratio["ratio"].item() == pytest.approx(365 / 360, abs=0.003)


def test_sovereign_days_mostly_have_no_negative_basis(real):
    shares = real.query("SELECT entity, avg(positive_basis::INT) AS share FROM joint.defaults GROUP BY 1")
    assert {"DEU", "ESP", "FRA", "ITA"} <= set(shares["entity"])
    assert shares["share"].min() > 0.5
