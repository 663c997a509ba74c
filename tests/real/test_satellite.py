"""The satellite and the default shock on the real data."""

import pandas as pd

from tests.shared import shared_path

ITALY = "FROM stress.pd_projections WHERE region = 'ITA' ORDER BY ALL"


def test_five_portfolios_peak_higher_under_adverse(real):
    peaks = real.query(
        "SELECT max(pd) FILTER (scenario = 'adverse') > max(pd) FILTER (scenario = 'baseline') AS higher "
        "FROM stress.pd_projections GROUP BY region, portfolio"
    )
    assert peaks["higher"].tolist() == [True] * 5


def test_italys_later_data_are_a_backtest_and_no_part_of_the_projection(real, market):
    backtest = real.query("FROM stress.pd_backtest WHERE scenario = 'baseline'")
    assert backtest["date"].dt.year.tolist() == [2018, 2019, 2020]
    assert (100 * backtest["actual_rate"]).round(2).tolist() == [1.19, 1.09, 1.01]
    files = {
        name: pd.read_csv(shared_path(f"data/real/{name}.csv"), dtype=str).query("region == 'ITA'")
        for name in ("default_rates", "macro", "scenarios")
    }
    cut = market(**files | {name: files[name].query("date < '2018'") for name in ("default_rates", "macro")})
    pd.testing.assert_frame_equal(cut.query(ITALY), real.query(ITALY), check_exact=True)


def test_the_default_shock_reaches_the_periphery_the_safe_bond_and_italian_firms(real):
    moved = real.query("SELECT DISTINCT entity FROM stress.transmission WHERE change > 0")["entity"]
    assert {name for name in moved if not name.startswith("esb")} == {
        "ESP",
        "IRL",
        "ITA",
        "PRT",
        "ITA corporate",
    }
    assert "esb 0.3" in set(moved)
