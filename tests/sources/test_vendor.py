import datetime

import pytest
from pydantic import ValidationError

from hazardline.sources.errors import InputError
from hazardline.sources.settings import Source
from tests.sources.files import entries, listed, observations, proposed, read, read_folder, write

MONDAY, TUESDAY = datetime.date(2020, 1, 13), datetime.date(2020, 1, 14)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        pytest.param(
            {
                "S": [
                    ["Security", "X Curncy"],
                    ["Start Date", MONDAY],
                    ["End Date", TUESDAY],
                    [],
                    ["Date", "PX_LAST"],
                    [MONDAY, 1],
                ]
            },
            {("S | X Curncy | PX_LAST", "2020-01-13"): 1},
            id="metadata with dates",
        ),
        pytest.param(
            "Start Date,2020-01-13\nEnd Date,2020-01-14\n\n,X Index,,Y Index,\n,Last Price,Bid,Last Price,Bid\n"
            "Dates,PX_LAST,PX_BID,PX_LAST,PX_BID\n2020-01-13,1,2,3,#N/A N/A\n",
            {
                ("X Index | PX_LAST", "2020-01-13"): 1,
                ("X Index | PX_BID", "2020-01-13"): 2,
                ("Y Index | PX_LAST", "2020-01-13"): 3,
            },
            id="names over several fields",
        ),
        pytest.param(
            "Start,13/01/2020,\nEnd,14/01/2020,\nFrequency,D,\nName,ALPHA,#ERROR\nCode,A(SM),\nCURRENCY,E,\n"
            '13/01/2020,1,"$$ER: E100,INVALID CODE"\n14/01/2020,NA,\n',
            {("ALPHA", "2020-01-13"): 1},
            id="request table",
        ),
        pytest.param(
            "Date,Ticker,Coupon,Maturity,Spread\n2020-01-13,A,1,2025-06-20,50\n2020-01-14,A,1,2025-06-20,60\n",
            {
                (f"A | 2025-06-20 | {name}", f"2020-01-{day}"): value
                for name, day, value in (
                    ("Coupon", 13, 1),
                    ("Coupon", 14, 1),
                    ("Spread", 13, 50),
                    ("Spread", 14, 60),
                )
            },
            id="a maturity is no calendar",
        ),
        pytest.param(
            "Date,Italy\n2020-01-13,1\n2020-01-14,2\n\nDate,Spain\n2020-01-13,3\n",
            {("Italy", "2020-01-13"): 1, ("Italy", "2020-01-14"): 2, ("Spain", "2020-01-13"): 3},
            id="tables above each other",
        ),
        pytest.param(
            "Country,Indicator,2018,2019\nItaly,GDP,1.5,..\nSpain,GDP,2.5,2\n\nSource: an office\n",
            {
                ("Italy | GDP", "2018-12-31"): 1.5,
                ("Spain | GDP", "2018-12-31"): 2.5,
                ("Spain | GDP", "2019-12-31"): 2,
            },
            id="years across",
        ),
        pytest.param(
            {
                "S": [
                    ["Data extracted on 13/01/2020"],
                    ["Last updated:", "10/01/2020 23:00"],
                    [],
                    ["TIME", "2019-11", "", "2019-12", ""],
                    ["GEO (Labels)"],
                    ["Italy", 1.5, "", 2, "p"],
                    ["Spain", ":", "", 3, ""],
                    [],
                    ["Special value"],
                    [":", "not available"],
                ]
            },
            {
                ("S | Italy", "2019-11-30"): 1.5,
                ("S | Italy", "2019-12-31"): 2,
                ("S | Spain", "2019-12-31"): 3,
            },
            id="flag columns",
        ),
        pytest.param(
            "freq,geo\\TIME_PERIOD\t2019-Q4 \t2020-Q1 \nQ,IT\t7.06 e\t: c\n",
            {("Q,IT", "2019-12-31"): 7.06},
            id="flags in cells",
        ),
        pytest.param(
            '"Datum","Zuletzt","+/- %"\n"03.01.2020","2,833","1,22%"\n',
            {("Zuletzt", "2020-01-03"): 2.833, ("+/- %", "2020-01-03"): 1.22},
            id="German",
        ),
        pytest.param(
            "Date,Index,Level\n2020-01-13,41364,2019\n2020-01-14,41365,2020\n",
            {
                ("Index", "2020-01-13"): 41364,
                ("Index", "2020-01-14"): 41365,
                ("Level", "2020-01-13"): 2019,
                ("Level", "2020-01-14"): 2020,
            },
            id="values that look like dates",
        ),
        pytest.param(
            "2020-01-13,1\n2020-01-14,2\n",
            {("column B", "2020-01-13"): 1, ("column B", "2020-01-14"): 2},
            id="no header",
        ),
        pytest.param(
            "2020-02-01,17\nDate,X\n2020-01-13,1\n2020-01-14,2\n,3\nAverage,2\n",
            {("17 | X", "2020-01-13"): 1, ("17 | X", "2020-01-14"): 2},
            id="dated title and totals",
        ),
        pytest.param(
            "Date,X,Y\n2020-01-13,1,\nDate,X,Y\n2020-01-14,,\nDate,X,Y\n2020-01-15,,2\n",
            {("X", "2020-01-13"): 1, ("Y", "2020-01-15"): 2},
            id="joined files",
        ),
        pytest.param("Date,X\n2020-01-13,1\n2020-01-14,2,5\n", {("X", "2020-01-13"): 1}, id="stray comma"),
    ],
)
def test_layouts(tmp_path, content, expected):
    assert observations(write(tmp_path / "export", content)) == expected


def test_values_may_stand_before_their_dates(tmp_path):
    path = write(tmp_path / "a.csv", "Italy,Date,Spain,Date\n100,2020-01-13,40,2020-01-14\n")
    assert observations(path) == {("Italy", "2020-01-13"): 100, ("Spain", "2020-01-14"): 40}


def test_dates_in_two_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match="several columns"):
        observations(write(tmp_path / "a.csv", "Year,Quarter,Rate\n2019,4,2.5\n2020,1,2.7\n"))


@pytest.mark.parametrize(
    ("label", "terms"),
    [
        ("ITALY CDS USD SR 5Y D14 Corp", ("ITALY", "5Y", "USD", "senior")),
        ("CXYZ2E10 CBIN Curncy", ("a", "10Y", "EUR", "subordinated")),
        ("ITGV5YUSAC=R (PAR_MID1)", ("ITGV", "5Y", "USD", None)),
    ],
)
def test_tickers(tmp_path, label, terms):
    source = {"input": "cds_quotes", "unit": "bp"} | ({"entity": "{file}"} if "Curncy" in label else {})
    rows = read(tmp_path, "a.csv", f"Date,{label}\n2020-01-13,50\n", source)
    assert listed(rows, *QUOTE[:4]) == [terms]


def test_a_span_of_time_in_a_title_is_no_tenor(tmp_path):
    with pytest.raises(InputError, match="which tenor"):
        read(
            tmp_path,
            "a.csv",
            "History: 3 years\n\nDate,X\n2020-01-13,50\n",
            {"input": "cds_quotes", "entity": "A"},
        )


def test_what_cannot_be_read_is_reported_and_becomes_a_bad_row(tmp_path):
    notes, text = [], "Date,5Y\n2020-01-13,1\n2020-01-14,2\n2020-01-15,x\n,4\n"
    assert len(observations(write(tmp_path / "a.csv", text), notes)) == 2
    assert notes == ["a.csv, line 4, column B: 'x' is not a number, and 1 more of this series cannot be read"]
    rows = read(tmp_path, "a.csv", text, {"input": "cds_quotes", "entity": "ITA", "unit": "bp"})
    assert listed(rows, "line", "place", "date", "problem")[2:] == [
        (4, "column B", "2020-01-15", "spread_bp 'x' is not a number"),
        (5, "column B", None, None),
    ]


COMPOSITE = (
    "Date,Ticker,Tier,Ccy,DocClause,Spread6m,Spread5y,Recovery,Rating5y,CompositeDepth5y\n"
    "13-Jan-20,AAA,SNRFOR,USD,XR14,,1.15%,40%,NR,3\n13-Jan-20,AAA,SUBLT2,EUR,MM14,0.5%,2%,20%,B,3\n"
)
QUOTE = ("entity", "tenor", "currency", "seniority", "clause", "spread_bp")


def through_its_proposal(folder, name, content):
    (rows,) = read_folder(folder, entries(proposed(write(folder / name, content)))).values()
    return rows


def test_composite_columns_say_everything(tmp_path):
    assert sorted(listed(through_its_proposal(tmp_path, "a.csv", COMPOSITE), *QUOTE, "recovery")) == [
        ("AAA", "5Y", "EUR", "subordinated", "MM14", 200, 0.2),
        ("AAA", "5Y", "USD", "senior", "XR14", 115, 0.4),
        ("AAA", "6M", "EUR", "subordinated", "MM14", 50, 0.2),
    ]


def test_titles_say_everything(tmp_path):
    titles = [
        f"3M BANK AG {terms} - CDS PREM. {side}"
        for terms in ("SNR MM14 5Y E", "SUB MM14 1Y $")
        for side in ("MID", "BID", "ASK")
    ]
    rows = through_its_proposal(
        tmp_path, "a.xlsx", {"S": [["Name", *titles], [MONDAY, 50, 49, 51, 80, 78, 82]]}
    )
    assert listed(rows, *QUOTE, "bid_bp", "ask_bp") == [
        ("3M BANK AG", "5Y", "EUR", "senior", "MM14", 50, 49, 51),
        ("3M BANK AG", "1Y", "USD", "subordinated", "MM14", 80, 78, 82),
    ]


def test_a_bid_goes_with_the_name_above_it(tmp_path):
    text = ",Italy,,Spain,Greece,\nDates,PX_LAST,PX_BID,PX_LAST,PX_LAST,PX_BID\n2020-01-13,10,9,20,30,29\n"
    source = {
        "input": "cds_quotes",
        "entity": "{column}",
        "tenor": 5,
        "unit": "bp",
        "columns": {"spread_bp": "px_last", "bid_bp": "PX_BID"},
    }
    assert listed(read(tmp_path, "a.csv", text, source), "entity", "spread_bp", "bid_bp") == [
        ("Italy", 10, 9),
        ("Spain", 20, None),
        ("Greece", 30, 29),
    ]


def test_by_sheet_pattern_and_rename(tmp_path):
    sheet = [["Date", "cds.IT.60", "other"], [MONDAY, 0.011, 7]]
    source = {
        "input": "cds_quotes",
        "sheet": "q*",
        "pattern": r"cds\.(?P<entity>\w+)\.(?P<months>\d+)",
        "tenor": "{months}M",
    }
    source |= {
        "unit": "decimal",
        "currency": "{sheet}",
        "rename": {"it": "ITA", "Q*": "usd"},
        "recovery": 0.25,
    }
    notes = []
    rows = read(tmp_path, "a.xlsx", {"Quotes": sheet, "Old": sheet}, source, notes)
    assert listed(rows, "entity", "tenor", "currency", "spread_bp", "recovery", "place") == [
        ("ITA", "5Y", "USD", 110, 0.25, "sheet Quotes, column B")
    ]
    assert notes == ["a.xlsx: the entry for cds_quotes leaves out Quotes | other"]


def test_where_picks_rows(tmp_path):
    source = {"input": "cds_quotes", "series": "Spread5y", "where": {"Ccy": "usd"}}
    assert listed(read(tmp_path, "a.csv", COMPOSITE, source), "spread_bp") == [(115,)]


def test_a_transposed_table_is_located_as_it_is_seen(tmp_path):
    source = {"input": "bond_yields", "entity": "ITA", "unit": "percent"}
    rows = read(tmp_path, "a.csv", ";2020-01;2020-02\n1y;0,5;0,6\n", source)
    assert listed(rows, "date", "line", "place") == [
        ("2020-01-31", 2, "column B"),
        ("2020-02-28", 2, "column C"),
    ]


def test_the_columns_before_a_row_of_dates_are_keys(tmp_path):
    text = "Ticker,Tenor,2020-01-13,2020-01-14\nNA,5,50,51\nNA,10,70,71\n"
    rows = read(tmp_path, "a.csv", text, {"input": "cds_quotes", "unit": "bp", "where": {"tenor": "10"}})
    assert listed(rows, "entity", "tenor", "spread_bp") == [("NA", "10Y", 70), ("NA", "10Y", 71)]


def test_bond_terms(tmp_path):
    rows = [
        ["", "MATURITY", "CPN_TYP", "CPN", "CPN_FREQ"],
        ["ISIN", "Scadenza", "Tipo", "Cedola", "Frequenza"],
        ["A", "31/10/2018", "FIXED", 2.45, 1],
        ["B", "31/10/2019", "FLOATING", 1, 2],
    ]
    entry = proposed(write(tmp_path / "a.xlsx", {"Info": rows})).replace("# entity", "entity")
    bonds = read_folder(tmp_path, entries(entry))["bonds"]
    assert listed(bonds, "bond", "entity", "maturity_date", "coupon_pct") == [
        ("A", "ITA", "2018-10-31", 2.45)
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"series": "Price", "unit": None}, r"unit of yield_pct in 'Price' is unknown. Set unit"),
        ({"series": "Price", "tenor": None}, "nothing says which tenor 'Price' is for"),
        ({}, "'Price' and 'High' would both be"),
        ({"series": "Close"}, "no series that .* It has Price, High"),
        ({"sheet": "Italy"}, "no sheet 'Italy'"),
        ({"entity": "{country}"}, r"uses \{country\}"),
        ({"entity": None, "columns": {"entity": "Ticker"}}, "no column 'Ticker'"),
    ],
)
def test_an_entry_that_leaves_doubt_is_refused(tmp_path, keys, message):
    source = {"input": "bond_yields", "entity": "ITA", "tenor": "5Y", "unit": "percent"} | keys
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read(tmp_path, "a.csv", "Date,Price,High\n2020-01-13,1.5,1.6\n", source)


@pytest.mark.parametrize(
    "keys",
    [
        {"input": "quotes"},
        {"curve": "EUR"},
        {"pattern": "("},
        {"columns": {"spread": "A"}},
        {"unit": "annualised_growth"},
    ],
)
def test_an_entry_must_fit_its_input(keys):
    with pytest.raises(ValidationError):
        Source(**{"file": "a.csv", "input": "cds_quotes"} | keys)


FED = "Scenario Name,Date,Real GDP growth,Unemployment rate,Prime rate\n"


def test_the_feds_growth_rates_become_levels_that_continue_history(tmp_path):
    write(tmp_path / "Table_3A.csv", FED + "Supervisory Severely Adverse,2026 Q1,-19,6,3\n")
    assert "add the history file" in read_folder(tmp_path)["scenarios"]["problem"][0]

    write(tmp_path / "Table_1A.csv", FED + "Actual,2025 Q3,0,4,3\nActual,2025 Q4,46.41,5,3\n")
    rows = read_folder(tmp_path)
    assert list(rows["macro"]["value"]) == pytest.approx([100, 110, 4, 5])
    assert list(rows["scenarios"]["value"]) == pytest.approx([110 * 0.81**0.25, 6])
    assert listed(rows["scenarios"], "scenario", "region", "variable")[0] == (
        "severely_adverse",
        "USA",
        "gdp",
    )

    write(tmp_path / "macro.csv", "date,region,variable,value\n2025Q2,USA,gdp,2000\n")
    assert read_folder(tmp_path)["scenarios"]["value"][0] == pytest.approx(2200 * 0.81**0.25)


def test_growth_is_not_chained_across_a_gap(tmp_path):
    rows = read(tmp_path, "a.csv", FED + "Actual,2025 Q1,1,4,3\nActual,2025 Q2,,4,3\nActual,2025 Q3,1,4,3\n")
    assert "past a gap" in rows["problem"][1]


def test_a_bid_may_be_missing_from_some_sheets_but_not_from_all(tmp_path):
    sheets = {
        "A": [["Date", "PX_LAST"], [MONDAY, 50]],
        "B": [["Date", "PX_LAST", "PX_BID"], [MONDAY, 80, 79]],
    }
    source = {"input": "cds_quotes", "entity": "{sheet}", "tenor": "5Y", "unit": "bp"}
    source |= {"columns": {"spread_bp": "PX_LAST", "bid_bp": "PX_BID"}}
    rows = read(tmp_path, "a.xlsx", sheets, source, notes := [])
    assert listed(rows, "entity", "spread_bp", "bid_bp") == [("A", 50, None), ("B", 80, 79)]
    assert notes == ["a.xlsx, sheet A: no column has bid_bp for PX_LAST"]
    with pytest.raises(InputError, match="no column 'PX_BID'"):
        read(tmp_path, "a.xlsx", {"A": sheets["A"]}, source)


def test_columns_of_flags_do_not_split_a_transposed_table(tmp_path):
    rows = [
        ["Unit of measure", "", "Percentage"],
        [],
        ["TIME", "2019", "", "2020", "", "2021"],
        ["GEO (Labels)"],
        ["Spain", 14.1, "bp", ":", "", 14.8, "d"],
    ]
    assert observations(write(tmp_path / "a.xlsx", {"S": rows})) == {
        ("S | Spain", "2019-12-31"): 14.1,
        ("S | Spain", "2021-12-31"): 14.8,
    }


def test_one_transposed_series_is_not_taken_for_serial_dates(tmp_path):
    text = "geo\t2020Q1\t2020Q2\t2020Q3\nPT\t45000\t45100\t46000\n"
    assert list(observations(write(tmp_path / "a.tsv", text)).values()) == [45000, 45100, 46000]


def test_regions_are_not_also_proposed_as_variables(tmp_path):
    entry = proposed(write(tmp_path / "a.tsv", "unit,geo\\time\t2020Q1\t2020Q2\nPC,IT\t1\t2\nPC,ES\t3\t4\n"))
    assert "# variable =" in entry


def test_inspect_knows_that_rates_have_no_thousands(tmp_path):
    text = ";14/01/2008;15/01/2008\n{};4,141;4,139\n"
    assert list(observations(write(tmp_path / "a.csv", text.format("1w"))).values()) == [4.141, 4.139]
    with pytest.raises(InputError, match="decimal_mark"):
        observations(write(tmp_path / "a.csv", text.format("Greece CDS")))


@pytest.mark.parametrize(
    "text", ["Date,A,B\n2020-01-13,1.5,2.5\n2020-01-14,1", ",2020-01-13,2020-01-14\nA,1.5,2.5\nB,1"]
)
def test_a_series_takes_no_value_from_a_line_that_is_cut_short(tmp_path, text):
    assert list(observations(write(tmp_path / "a.csv", text), notes := []).values()) == [1.5, 2.5]
    assert "line 3" in notes[0]
    rows = read(tmp_path, "a.csv", text, {"input": "bond_prices", "bond": "{column}"})
    assert listed(rows[rows["problem"].notna()], "line", "clean_price") == [(3, 1)]


@pytest.mark.parametrize(
    "text",
    [
        ",Italy,,Spain,\nDate,1Y,5Y,1Y,5Y\n2020-01-13,101,105,51,55\n",
        ",1Y,,5Y,\nDate,Italy,Spain,Italy,Spain\n2020-01-13,101,51,105,55\n",
        "Name,2020-01-13,2020-01-14\nITALY SNR CR 1Y $,101,\nITALY SNR CR 5Y $,105,\n"
        "SPAIN SNR CR 1Y $,51,\nSPAIN SNR CR 5Y $,55,\n",
    ],
)
def test_the_proposed_entry_tells_names_from_tenors(tmp_path, text):
    rows = read_folder(tmp_path, entries(proposed(write(tmp_path / "cds.csv", text))))["cds_quotes"]
    expected = [("ESP", "1Y", 51), ("ESP", "5Y", 55), ("ITA", "1Y", 101), ("ITA", "5Y", 105)]
    assert sorted(listed(rows, "entity", "tenor", "spread_bp")) == expected


@pytest.mark.parametrize("has_headers", [True, False])
@pytest.mark.parametrize("failed", ["A", "C", "AC", "BC"])
def test_a_security_that_returned_nothing_lends_its_name_to_no_other(tmp_path, failed, has_headers):
    prices = {"A": 91, "B": 92, "C": 93}
    rows = [[cell for name in prices for cell in (name, "")], *[["Date", "PX_LAST"] * 3] * has_headers]
    for day, mark in ((MONDAY, "#N/A Invalid Security"), (TUESDAY, "")):
        pairs = [(mark, "") if name in failed else (day, price) for name, price in prices.items()]
        rows.append([cell for pair in pairs for cell in pair])
    read_rows = read(tmp_path, "a.xlsx", {"S": rows}, {"input": "bond_prices", "bond": "{column}"})
    assert set(listed(read_rows, "bond", "clean_price")) == {
        pair for pair in prices.items() if pair[0] not in failed
    }
