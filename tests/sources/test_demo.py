"""The demo market repeats, looks like a market for any seed, and has exactly the faults it says it has."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.universe import write_universe
from hazardline.sources.demo import truth, write_market
from tests.harness import Market


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_seed_gives_the_same_files_and_another_gives_another_plausible_market(demo, tmp_path):
    write_market(tmp_path / "again")
    write_market(tmp_path / "other", seed=1)
    assert contents(tmp_path / "again") == contents(demo.request.data)
    assert contents(tmp_path / "other")["cds_quotes.csv"] != contents(tmp_path / "again")["cds_quotes.csv"]

    quotes = pd.read_csv(tmp_path / "other" / "cds_quotes.csv").query("spread_bp != 0")
    assert 5 < quotes["spread_bp"].min() < quotes["spread_bp"].max() < 2000
    italy = quotes.query("entity == 'ITA' and tenor == '5Y'").set_index("date")["spread_bp"]
    assert italy["2012-01":"2012-06"].mean() > 2 * italy[:"2010"].mean()


@pytest.mark.parametrize(("table", "planted"), [("quarantine", truth.QUARANTINED), ("flags", truth.FLAGGED)])
def test_cleaning_finds_the_planted_faults_and_no_others(demo, table, planted):
    # In the crisis Portugal's yields really do move by over a point in a day.
    found = demo.query(
        f"SELECT dataset, rule, subject, count(*) FROM clean.{table} "
        "WHERE (dataset, rule, subject) != ('bond_yields', 'jump', 'PRT') GROUP BY ALL"
    )
    assert set(found.itertuples(index=False, name=None)) == {
        (fault.dataset, fault.rule, fault.subject, fault.count) for fault in planted
    }


def test_the_basis_is_negative_in_its_spell_alone(demo):
    basis = demo.query(
        "SELECT date, basis_bp FROM curves.basis WHERE entity = ? AND reference = 'EUR-SWAP' AND tenor_years = 5",
        [truth.NEGATIVE_BASIS_BANK],
    ).set_index("date")["basis_bp"]
    start, end = map(pd.Timestamp, truth.NEGATIVE_BASIS_SPELL)
    assert basis[basis.index < start].min() > -10
    assert basis[(basis.index > start + pd.Timedelta(days=30)) & (basis.index < end)].max() < -40


def test_a_universe_is_a_clean_folder_and_more_names_change_none(tmp_path):
    write_universe(tmp_path / "few", names=3, years=0.25, seed=1)
    write_universe(tmp_path / "many", names=60, years=0.25, seed=1)
    few, many = (pd.read_parquet(tmp_path / size / "cds_quotes.parquet") for size in ("few", "many"))
    pd.testing.assert_frame_equal(few, many.head(len(few)))
    assert many.groupby("entity")["spread_bp"].mean().is_unique
    counts = Market(tmp_path / "few", tmp_path / "out").query(
        "SELECT (SELECT count(*) FROM clean.cds_quotes), (SELECT count(*) FROM clean.quarantine)"
    )
    np.testing.assert_array_equal(counts, [[3 * 63 * 5, 0]])


def test_conventional_and_upfront_quotes_convert_back_to_the_same_curve(demo):
    spreads = demo.query(
        "SELECT date, tenor_years, spread_bp FROM curves.par_spreads WHERE entity = ? AND year(date) = 2012",
        [truth.UPFRONT_BANK],
    ).pivot(index="date", columns="tenor_years", values="spread_bp")
    assert len(spreads.dropna()) == len(pd.bdate_range("2012-01-01", truth.LAST_DAY))
    moves = np.log(spreads).diff().abs()
    changeovers = [
        truth.CONVENTIONAL_SPELL[0],
        truth.UPFRONT_SPELL[0],
        truth.UPFRONT_SPELL[1] + pd.offsets.BDay(),
    ]
    assert moves.loc[pd.DatetimeIndex(changeovers)].max(axis=None) < 0.06
