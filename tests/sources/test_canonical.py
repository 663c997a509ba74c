import datetime
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from hazardline.sources.errors import InputError
from hazardline.sources.folder import find_files
from hazardline.sources.formats import delimited
from hazardline.sources.settings import Source
from hazardline.warehouse.tables import raw
from tests.sources.files import listed, read, write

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
