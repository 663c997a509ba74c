"""A data folder without one canonical file runs through to hazards and a satellite."""

import os

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from tests.harness import Market
from tests.sources.files import proposed, write

FED_HEADER = "Scenario Name,Date,Real GDP growth,Unemployment rate,Prime rate\n"


def write_exports(folder):
    days = [day.date() for day in pd.bdate_range("2020-01-13", periods=5)]
    titles = [f"EXAMPLE BANK AG SNR MM14 {tenor} E - CDS PREM. MID" for tenor in ("1Y", "5Y")]
    write(folder / "banks.xlsx", {"Request": [["Name", *titles], *([day, 120, 120] for day in days)]})
    across = ";".join(f"{day:%d/%m/%Y}" for day in days)
    write(
        folder / "eonia.csv",
        f";{across}\n" + "".join(f"{tenor}{';1,25' * 5}\n" for tenor in ("1m", "1y", "10y")),
    )

    random, quarters = np.random.default_rng(1), pd.period_range("1995Q1", "2019Q4", freq="Q")
    unemployment = pd.Series(6 + 2 * np.sin(np.arange(len(quarters)) / 4), quarters).round(1)
    rates = 100 * ndtr(
        -2.6 + 0.1 * unemployment.rolling(4, 1).mean() + random.normal(0, 0.005, len(quarters))
    )
    history = (
        f"Actual,{at.year} Q{at.quarter},{random.normal(2):.1f},{rate},5\n"
        for at, rate in unemployment.items()
    )
    write(folder / "Table_1A.csv", FED_HEADER + "".join(history))
    for name, step in (("Baseline", 0), ("Severely Adverse", 0.5)):
        path = (
            f"Supervisory {name},{2020 + at // 4} Q{at % 4 + 1},2,{unemployment.iloc[-1] + step * at},5\n"
            for at in range(8)
        )
        write(folder / f"{name}.csv", FED_HEADER + "".join(path))
    lines = (f"{at.start_time:%Y-%m-%d},{rate:.3f}\n" for at, rate in rates.items())
    write(folder / "DRBLACBS.csv", "observation_date,DRBLACBS\n" + "".join(lines))


def test_exports_and_the_entries_that_inspect_proposes_are_enough(tmp_path):
    folder = tmp_path / "data"
    write_exports(folder)
    entries = [proposed(folder / name) for name in ("banks.xlsx", "eonia.csv", "DRBLACBS.csv")]
    write(folder / "hazardline.toml", "\n".join(entries))
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    market = Market(folder, tmp_path / "out")

    hazards = market.query("SELECT hazard FROM curves.hazard WHERE status = 'ok'")["hazard"]
    # A flat curve's hazard is close to its spread over the loss given default.
    assert list(hazards) == pytest.approx([0.012 / 0.6] * 10, rel=0.02)
    peaks = market.query("SELECT scenario, max(pd) AS peak FROM stress.pd_projections GROUP BY 1 ORDER BY 1")
    assert list(peaks["scenario"]) == ["baseline", "severely_adverse"]
    assert peaks["peak"][1] > 1.5 * peaks["peak"][0]
    assert market.query("SELECT * FROM clean.quarantine").empty
    # The prime rate is left out on purpose, which is no reason to warn.
    assert market.query(
        "SELECT * FROM meta.skipped WHERE table_name = 'meta.files' AND reason LIKE '%Prime%'"
    ).empty
