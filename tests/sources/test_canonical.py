import datetime
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from hazardline.sources.errors import InputError
from hazardline.sources.folder import find_files
from hazardline.sources.formats import delimited, workbook
from hazardline.sources.settings import Source
from hazardline.warehouse.tables import raw
from tests.sources.files import listed, read, read_folder, write

HEADER = "date,entity,tenor,spread_bp\n"
ROW = "2020-01-02,ITA,5Y,100\n"


@pytest.mark.parametrize("dataset", raw.INPUTS)
def test_a_header_alone_is_an_empty_input(tmp_path, dataset):
    rows = read(tmp_path, f"{dataset}.csv", ",".join(raw.REQUIRED[dataset]))
    assert rows.empty
    assert tuple(rows) == raw.INPUTS[dataset].column_names


def test_a_bad_cell_costs_its_row_and_lines_are_the_editors(tmp_path):
    text = (
        "Exported today\n\nDate , Entity,TENOR,Spread (bp),Tier,note\n,,,bp,,\n"
        '2020-01-02,NA,5Y,100,SNRFOR,"two\nlines"\n\n'
        "2020-01-03,NA,5Y,abc, Sub \n"
        "someday,NA,5Y,1\n"
        "2020-01-03,NA,long,1\n"
        "2020-01-03,NA,5Y,1,5,,x\n"
        "Date,Entity,TENOR,Spread (bp),Tier,note\n#N/A,#N/A\n"
        "2020-01,NA,5Y,1\n"
    )
    notes = []
    assert listed(
        read(tmp_path, "cds_quotes.csv", text, notes=notes), "line", "entity", "seniority", "problem"
    ) == [
        (5, "NA", "senior", None),
        (8, "NA", "subordinated", "spread_bp 'abc' is not a number"),
        (9, "NA", None, "date 'someday' is not a date"),
        (10, "NA", None, "tenor 'long' is not like 6M or 5Y"),
        (11, "NA", "5", "the line has more cells than the header; is there a stray ',' in it?"),
        (14, "NA", None, "date '2020-01' is a period, not a day"),
    ]
    assert notes == ["cds_quotes.csv: cds_quotes has no column note, so that is not read"]


def test_the_last_piece_of_a_file_decides_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE_CHARACTERS", 100)
    text = "date;entity;tenor;spread_bp\n" + '01/02/2020;"I\nT";5Y;1.075\n' * 20 + "01/13/2020;ITA;5Y;0,5\n"
    rows = read(tmp_path, "cds_quotes.csv", text)
    assert listed(rows, "date", "spread_bp")[:20] == [("2020-01-02", 1075)] * 20
    assert list(rows["line"]) == list(range(2, 43, 2))


def test_a_workbook_keeps_percentages_and_stored_numbers(tmp_path):
    header, day = ["date", "entity", "tenor", "spread_bp", "recovery"], datetime.date(2020, 1, 2)
    sheets = {
        "About": [["Made by the desk"]],
        "One": [
            [],
            ["", *header],
            ["", day, "ITA", 5, 1.075, (0.4, "0%")],
            ["", 43833, "ITA", 0.5, (0.0125, "0.000%"), 0.25],
        ],
        "Two": [header, [day, 7, "5Y", (12.5, '0.0"%"')]],
    }
    notes = []
    rows = read(tmp_path, "cds_quotes.xlsx", sheets, notes=notes)
    assert listed(rows, "place", "line", "date", "entity", "tenor", "spread_bp", "recovery") == [
        ("sheet One", 3, "2020-01-02", "ITA", "5Y", 1.075, 0.4),
        ("sheet One", 4, "2020-01-03", "ITA", "6M", 125, 0.25),
        ("sheet Two", 2, "2020-01-02", "7", "5Y", 12.5, None),
    ]
    assert "sheet About" in notes[0]


def test_parquet_types(tmp_path):
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime(["2020-01-02", None]).tz_localize("Europe/Rome"),
            "entity": pd.Categorical(["NA", "ITA"]),
            "tenor": [5, 10],
            "spread_bp": pd.array([1.075, None], "float32"),
            "tags": [[1], [2]],
        }
    )
    rows = read(tmp_path, "cds_quotes.parquet", frame.to_parquet())
    assert listed(rows, "line", "date", "entity", "tenor", "spread_bp") == [
        (1, "2020-01-02", "NA", "5Y", 1.075),
        (2, None, "ITA", "10Y", None),
    ]
    quarters = pd.DataFrame(
        {"date": pd.period_range("2020Q1", periods=1, freq="Q"), "region": "A", "variable": "gdp", "value": 1}
    )
    assert listed(read(tmp_path / "q", "macro.parquet", quarters.to_parquet()), "date") == [("2020-03-31",)]


def test_upfront_quotes_need_no_spread(tmp_path):
    rows = read(
        tmp_path, "cds_quotes.csv", "date,entity,tenor,upfront_pct,coupon_bp\n2020-01-02,ITA,5Y,3.5%,100\n"
    )
    assert listed(rows, "spread_bp", "upfront_pct") == [(None, 3.5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is blank"),
        ("date,entity,spread\n", "has no column tenor, spread_bp.*'spread'"),
        ("date,entity,tenor,spread_bp,Spread BP\n", "more than one column for spread_bp"),
        (HEADER + ",,,%\n" + ROW, "line 2: spread_bp is said to be in percent"),
        (HEADER + ROW + '2020-01-03,"ITA,5Y,1\n' + ROW, "line 3: a quotation mark"),
        (HEADER + '2020-01-03,"ITA,5Y,1\n2020-01-06,ITA",5Y,1\n', "line 2: a quotation mark"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        (bytes(range(1, 256)) * 4, "not a text file"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1 and no more", "damaged"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    with pytest.raises(InputError, match=f"cds_quotes.csv.*{message}"):
        read(tmp_path, "cds_quotes.csv", content)


@pytest.mark.parametrize("limit", [{"max_file_mb": 0.0001}, {"max_cells": 20}])
def test_limits_on_text(tmp_path, limit):
    with pytest.raises(InputError, match=next(iter(limit))):
        read(tmp_path, "cds_quotes.csv", HEADER + ROW * 10, **limit)


def test_a_far_stray_cell_is_refused_before_the_sheet_is_laid_out(tmp_path):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="max_sheet_cells"):
        read(tmp_path, "cds_quotes.xlsx", content.getvalue())


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path):
    path = write(tmp_path / "cds_quotes.xlsx", {"A": [["date"]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="max_unpacked_mb"):
        read(tmp_path, path.name, path.read_bytes(), max_unpacked_mb=1)


def test_which_files_are_inputs(tmp_path):
    inputs = ["bonds.csv", "CDS_Quotes.CSV", "cds_quotes/2020/a.tsv", "cds_quotes_2021.xlsx", "vendor/b.csv"]
    silent = [
        "~$cds_quotes_2021.xlsx",
        ".hidden.csv",
        "notes.txt",
        "hazardline.toml",
        "hazardline-out/macro.csv",
    ]
    for name in [*inputs, *silent, "cds-quote.csv", "macro.ods"]:
        write(tmp_path / name, "x")
    listing = find_files(tmp_path, [Source(file="vendor\\*.csv", input="macro")])
    assert [file.name for file in listing.files] == [*inputs[1:4], inputs[0], inputs[4]]
    assert [name for name, _ in listing.ignored] == ["cds-quote.csv", "macro.ods"]
    assert "cds_quotes" in listing.ignored[0][1]
    with pytest.raises(InputError, match=r"Did you mean vendor/b\.csv"):
        find_files(tmp_path, [Source(file="vendor/c.csv", input="macro")])


def test_a_long_file_that_changes_its_decimal_mark_is_refused(tmp_path):
    text = "date;entity;tenor;spread_bp\n" + "".join(
        f"2020-01-02;A;5Y;{cell}\n" * 1000 for cell in ("0.5", "1.075")
    )
    assert set(read(tmp_path, "cds_quotes.csv", text)["spread_bp"]) == {0.5, 1.075}
    with pytest.raises(InputError, match="could mean two things"):
        read(tmp_path, "cds_quotes.csv", text + "2020-01-02;A;5Y;0,5\n" * 100)


@pytest.mark.parametrize(
    ("out", "mark"),
    [
        ("hazardline-out", "report.html"),
        ("results", "hazardline.duckdb"),
        ("macro/results", "run.lock"),
        ("results", "state/last-run.json"),
        (".", "run.lock"),
    ],
)
def test_output_inside_the_data_folder_changes_nothing(tmp_path, out, mark):
    write(tmp_path / "cds_quotes.csv", HEADER)
    before = find_files(tmp_path, [])
    for name in (
        mark,
        "export/clean.macro.csv",
        "demo-data/macro.csv",
        "state/cache/a.parquet",
        "dagster/a.json",
    ):
        write(tmp_path / out / name, "x")
    assert find_files(tmp_path, []) == before


@pytest.mark.parametrize(
    ("row", "last", "is_cut"),
    [
        ("2020-01-02,A,5Y,120.50,EUR", "2020-01-03,A,5Y,12", True),
        ("2020-01-02,A,5Y,120.50", "2020-01-03,A,5Y,12", True),
        ("2020-01-02,A,5Y,120", "2020-01-03,A,5Y,12\0\0", True),
        ("2020-01-02,A,5Y,120.50,EUR", "2020-01-03,A,5Y,12\n", False),
        ("2020-01-02,A,5Y,120.50", "2020-01-03,A,5Y,12.25", False),
        ('2020-01-02,"A,B",5Y,120', "2020-01-03,A,5Y,12", False),
    ],
)
def test_a_last_line_that_is_cut_short_is_not_believed(tmp_path, row, last, is_cut):
    header = HEADER.replace("\n", ",currency\n") if "EUR" in row else HEADER
    rows = read(tmp_path, "cds_quotes.csv", header + f"{row}\n" * 60 + last)
    assert list(rows.loc[rows["problem"].notna(), "line"]) == [62] * is_cut


def test_joined_tables_with_their_columns_in_another_order_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: a second header"):
        read(
            tmp_path, "cds_quotes.csv", HEADER + ROW + "Date,Entity,Spread (bp),Tenor\n2020-01-03,ITA,30,5\n"
        )


@pytest.mark.parametrize("tenors", [(1, 3, 6, 12), (6, 12, 24, 36)])
def test_short_tenors_in_bare_months_are_refused(tmp_path, tenors):
    with pytest.raises(InputError, match="look like months"):
        read(tmp_path, "cds_quotes.csv", HEADER + "".join(f"2020-01-02,A,{tenor},1\n" for tenor in tenors))


def macro_on(folder, dates):
    return read(
        folder, "macro.csv", "date,region,variable,value\n" + "".join(f"{at},A,gdp,1\n" for at in dates)
    )


@pytest.mark.parametrize(
    ("dates", "last"),
    [
        (("Mar-20", "Jun-20", "Sep-20"), ("2020-09-30", "quarter")),
        (("2020-01", "2020-04", "2020-07"), ("2020-09-30", "quarter")),
        (("2018-12", "2019-12", "2020-12"), ("2020-12-31", "year")),
        (("2020-01", "2020-02", "2020-05"), ("2020-05-31", "month")),
    ],
)
def test_months_stand_for_the_period_that_their_spacing_shows(tmp_path, dates, last):
    assert listed(macro_on(tmp_path, dates), "date", "frequency")[-1] == last


def test_numbered_quarters_do_not_pass_for_months(tmp_path):
    rows = macro_on(tmp_path, [f"{year}0{quarter}" for year in (2019, 2020) for quarter in (1, 2, 3, 4)])
    assert all("2024Q1" in problem for problem in rows["problem"])


@pytest.mark.parametrize("fault", ["os._exit(9)", "time.sleep(60)"])
def test_an_xls_file_that_kills_or_hangs_its_reader_is_refused(tmp_path, monkeypatch, fault):
    write(tmp_path / "reader" / "python_calamine.py", f"import os, time\n{fault}\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "reader"))
    monkeypatch.setattr(workbook, "_TRIAL_SECONDS", 1)
    # This process must not get as far as opening the file.
    monkeypatch.setattr(workbook, "CalamineWorkbook", None)
    with pytest.raises(InputError, match=r"cds_quotes\.xls is damaged"):
        read(tmp_path / "data", "cds_quotes.xls", b"\xd0\xcf\x11\xe0" + bytes(600))


@pytest.mark.parametrize("ending", ["", ","])
def test_an_unquoted_thousand_is_not_read_into_an_empty_optional_column(tmp_path, ending):
    quotes = ["13,GRC,5Y,950,", "14,GRC,5Y,1,234,", "15,GRC,5Y,150,148"]
    text = "date,entity,tenor,spread_bp,bid_bp\n" + "".join(f"2020-01-{quote}{ending}\n" for quote in quotes)
    rows = read(tmp_path, "cds_quotes.csv", text)
    assert rows["problem"].notna().tolist() == [False, True, False]
    assert "more cells than the header" in rows["problem"][1]


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 43843), (True, 42381)])
def test_serial_dates_count_from_the_workbooks_own_first_day(tmp_path, from_1904, serial):
    with xlsxwriter.Workbook(tmp_path / "cds_quotes.xlsx", {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "entity", "tenor", "spread_bp"])
        sheet.write_row(1, 0, [serial, "ITA", "5Y", 100])
        sheet.write(2, 0, serial, book.add_format({"num_format": "dd/mm/yyyy"}))
        sheet.write_row(2, 1, ["ESP", "5Y", 90])
    assert listed(read_folder(tmp_path)["cds_quotes"], "date") == [("2020-01-13",)] * 2
