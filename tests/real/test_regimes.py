"""Regimes and safe bonds on the real euro-area quotes."""

import pandas as pd

SENIOR = "FROM stress.tranches WHERE product = 'esb' AND attachment = 0.3"


def test_one_tenor_is_repriced_on_published_parameters(real):
    fits = real.query("FROM regimes.fits")
    assert len(fits) == 10
    assert set(zip(fits["parameter_source"], fits["status"], strict=True)) == {("published", "ok")}
    assert fits["rmse_bp"].max() < 1e-4


def test_the_crisis_state_and_the_widest_senior_spread_fall_in_2011_and_2012(real):
    assert set(real.query("FROM regimes.states WHERE state = 3")["date"].dt.year) == {2011, 2012}
    history = real.query(f"{SENIOR} AND parameter_set = 'base' AND scenario = 'none'").set_index("date")
    assert len(history) == len(real.query("FROM regimes.states"))
    assert history["spread_bp"].idxmax().year in (2011, 2012)
    assert history.index.max() == pd.Timestamp("2014-10-28")


def test_loss_probabilities_are_of_the_size_that_the_paper_finds(real):
    rows = real.query(f"{SENIOR} AND date = '2014-10-28'").set_index(["parameter_set", "scenario"])
    # Frey, Kurt and Damian value another calm day, in 2018: 0.43%, and about 5% in their worst scenario.
    assert 0.0043 / 2 < rows["loss_probability"]["base", "none"] < 0.0043 * 2
    assert 0.05 / 2 < rows["loss_probability"]["crisis_2", "default_state_3_crisis_2"] < 0.05 * 2
    assert rows["expected_loss"].idxmax() == ("worst_case", "none")
    assert (rows["std_error"] < 0.01 * rows["expected_loss"]).all()


def test_the_safe_bond_has_less_market_risk_than_the_benchmark(real):
    rows = real.query("FROM stress.market_risk WHERE confidence = 0.99").set_index(["product", "attachment"])
    assert 0 < rows["value_at_risk"]["esb", 0.3] < rows["value_at_risk"]["benchmark", 0.0]
    assert (rows["surrogate_error"] < 0.01 * rows["expected_shortfall"]).all()
    assert set(rows["paths"]) == {100_000}
