"""Real exports, which may not be redistributed."""

import csv
import shutil

import pytest

from tests.shared import shared_path
from tests.sources.files import entries, inspection, listed, proposed, read_folder


@pytest.mark.parametrize(
    ("file", "series", "date", "value"),
    [
        ("bloomberg_sheet_per_country.xlsx", "Italy |", "2026-02-19", 23.227),
        ("bloomberg_date_value_pairs.xlsx", "| 2M", "2016-01-04", -0.233),
        ("bloomberg_bonds.xlsx", "GG728951", "2007-01-02", 100.815),
        ("datastream_banks.xlsx", "DEUTSCHE BANK AG SNR MM 5Y", "2008-01-02", 43),
        ("markit_composite.csv", "Spread5y", "2001-01-03", 11.76),
        ("lseg_table.xlsx", "ITGV5Y", "2026-04-23", 30.867),
        ("investing_italy_5y.csv", "Price", "2025-08-28", 2.799),
        ("euribor_2011_transposed.csv", "1w", "2011-01-04", 0.575),
        ("italy_mixed_decimal_marks.csv", "convspread", "2020-01-02", 0.00921849),
        ("italy_mixed_decimal_marks.csv", "bondspread", "2020-01-02", 1.075),
        ("ecb_portal_aaa.csv", "SR_3M", "2004-09-07", 2.040893),
        ("ecb_api_curve.csv", "SR_10Y", "2026-08-12", 3.1654173208),
        ("ecb_old_download.csv", "ICP.M.IT", "2023-06-30", 6.7),
        ("eurostat_yields.tsv", ",IT", "2011-11-30", 7.06),
        ("eurostat_sdmx.csv", "IRT_DTD | BG", "1995-01-31", 76.05),
        ("fred_old.csv", "DGS10", "1962-01-02", 4.06),
        ("fred_new.csv", "DRBLACBS", "1987-01-01", 6.75),
        ("fred_workbook.xls", "CORCREXFACBS", "1991-04-01", 1.67),
        ("us_treasury.csv", "5 Yr", "2023-10-06", 4.75),
        ("fed_severely_adverse.csv", "Unemployment", "2026-06-30", 7.2),
    ],
)
def test_inspect_finds_the_known_value(file, series, date, value):
    lines = "".join(inspection(shared_path(f"data/vendor/{file}")).csv()).splitlines()
    assert lines[0] == "series,date,value"
    on_the_day = csv.reader(line for line in lines if f",{date}," in line)
    assert {float(number) for name, _, number in on_the_day if series in name} == {value}


def test_markits_proposed_entry_gives_basis_points():
    path = shared_path("data/vendor/markit_composite.csv")
    rows = read_folder(path.parent, entries(proposed(path)))["cds_quotes"]
    quote = rows[(rows["date"] == "2001-01-03") & (rows["tenor"] == "5Y")]
    assert listed(quote, "entity", "seniority", "spread_bp", "recovery") == [("JCP", "senior", 1176, 0.4)]


def test_the_feds_files_give_the_levels_that_were_chained_independently(tmp_path):
    shutil.copy(shared_path("data/real/scenarios.csv"), tmp_path)
    expected = read_folder(tmp_path)["scenarios"].query("scenario == 'adverse' and region == 'USA'")
    chained = read_folder(shared_path("data/vendor"))["scenarios"]
    both = expected.merge(chained, on=["date", "variable"])
    assert len(both) == len(expected) == 78
    assert list(both["value_y"]) == pytest.approx(list(both["value_x"]), abs=1e-4)
