import datetime

import pytest

from hazardline.sources.errors import InputError
from hazardline.sources.spelling.tenors import parse_tenor, tenor_in
from hazardline.sources.text import read_text
from tests.sources.files import listed, read, write


def spreads(folder, cells, separator=";", **settings):
    lines = ["date,entity,tenor,spread_bp".replace(",", separator)]
    lines += [separator.join(("2020-01-02", "ITA", "5Y", f'"{cell}"')) for cell in cells]
    rows = read(folder, "cds_quotes.csv", "\n".join(lines), **settings)
    return [value for (value,) in listed(rows, "spread_bp")]


def days(folder, cells, **settings):
    text = "date;bond;clean_price\n" + "".join(f"{cell};B;99\n" for cell in cells)
    return [day for (day,) in listed(read(folder, "bond_prices.csv", text, **settings), "date")]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,075", "0,765"], [1.075, 0.765]),
        (["1,075", "950.5"], [1075, 950.5]),
        (["1.075", "950,5"], [1075, 950.5]),
        (["1.075", "1.234.567"], [1075, 1234567]),
        (["1 075,5", "1\u202f075,5", "1'075.5"], [1075.5] * 3),
        (["11.76%", "1,075 %", "12 bp", "12bps"], [1176, 107.5, 12, 12]),
        (["−5", "(5)", "5-", "+5", "1.5E+2", ".5", "１２"], [-5, -5, -5, 5, 150, 0.5, 12]),
        (["#N/A N/A", "ND", ".", ":", "NA", "#N/A", "$$ER: E100", "", "nan"], [None] * 9),
        (["abc", "1e999", "inf", "12 k", "1,23,4", "0x10", "1_000"], [None] * 7),
    ],
)
def test_numbers(tmp_path, cells, values):
    assert spreads(tmp_path, cells) == values


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1,075", "1,010"], ";"),
        (["1,075"], ","),
        (["1.075"], ";"),
        (["950", "1.075"], "\t"),
        (["1.5", "1,5", "1,075"], ";"),
    ],
)
def test_an_open_decimal_mark_is_refused_until_set(tmp_path, cells, separator):
    with pytest.raises(InputError, match=r"cds_quotes.csv.*1.075.* line \d.*decimal_mark"):
        spreads(tmp_path, cells, separator)
    readings = {max(spreads(tmp_path, cells, separator, decimal_mark=mark)) == 1075 for mark in ".,"}
    assert readings == {True, False}


def test_a_neighbour_shows_a_decimal_mark_but_never_a_thousands_mark(tmp_path):
    text = "date;entity;tenor;spread_bp;recovery\n2020-01-02;ITA;5Y;1,075;{}\n"
    assert read(tmp_path, "cds_quotes.csv", text.format("0,4"))["spread_bp"][0] == 1.075
    with pytest.raises(InputError, match="decimal_mark"):
        read(tmp_path, "cds_quotes.csv", text.format("0.4"))


def test_a_rate_has_no_thousands(tmp_path):
    rows = read(tmp_path, "bond_yields.csv", "date;entity;tenor;yield_pct\n2020-01-02;ITA;5Y;1,075\n")
    assert rows["yield_pct"][0] == 1.075


def test_a_setting_for_one_file_beats_the_folders_and_proof_beats_both(tmp_path):
    assert spreads(tmp_path, ["1,075"], decimal_mark=".", files={"cds*": {"decimal_mark": ","}}) == [1.075]
    assert spreads(tmp_path, ["1.075", "0.5"], decimal_mark=",") == [1.075, 0.5]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2011-11-25",
            "2011/11/25",
            "2011.11.25",
            "20111125",
            "40872",
            "40872.75",
            "25/11/2011",
            "11/25/2011",
        ),
        *("25.11.11", "25-Nov-11", "25NOV2011", "November 25, 2011", "Fri, 25 Nov 2011", "25. November 2011"),
        *("2011-11-25T00:00:00.000Z", "2011-11-25 17:30:00+01:00", "11/25/2011 5:30 PM", "2011M11D25"),
    ],
)
def test_days(tmp_path, cell):
    assert days(tmp_path, [cell]) == ["2011-11-25"]


def test_day_order_comes_from_the_whole_column(tmp_path):
    assert days(tmp_path, ["01/02/2024", "13/02/2024"])[0] == "2024-02-01"
    assert days(tmp_path, ["01/02/2024", "02/13/2024"])[0] == "2024-01-02"
    assert days(tmp_path, ["01.02.2024"]) == ["2024-02-01"]
    quarters = [f"{month}/1/{year}" for year in (1987, 1988) for month in (1, 4, 7, 10)]
    assert days(tmp_path, quarters)[1] == "1987-04-01"


@pytest.mark.parametrize("cells", [["01/02/2024", "02/02/2024"], ["01/02/2024", "13/02/2024", "02/14/2024"]])
def test_an_open_day_order_is_refused_until_set(tmp_path, cells):
    with pytest.raises(InputError, match=r"bond_prices.csv.* line \d.*day_order"):
        days(tmp_path, cells)
    assert days(tmp_path, cells, day_order="month_first")[0] == "2024-01-02"


def test_dates_that_cannot_be_are_bad_rows(tmp_path):
    assert days(tmp_path, ["2023-02-29", "20230229", "31/31/2020", "7", "soon"]) == [None] * 5


def test_two_digit_years_in_front_are_not_taken_for_days(tmp_path):
    with pytest.raises(InputError, match="year comes first"):
        days(tmp_path, [f"20/01/{day}" for day in (13, 14, 15, 16, 17, 20, 21, 22)])


def test_dates_that_excel_half_converted_are_refused(tmp_path):
    cells = [*(datetime.date(2020, month, 1) for month in (8, 9, 10)), "13/01/2020", "14/01/2020"]
    with pytest.raises(InputError, match="swapped"):
        read(
            tmp_path,
            "bond_prices.xlsx",
            {"A": [["date", "bond", "clean_price"], *([day, "B", 99] for day in cells)]},
        )


def test_two_digit_maturities_lie_ahead(tmp_path):
    text = "bond,entity,maturity_date,coupon_pct,coupons_per_year,issue_date\nB,ITA,1-Mar-67,2.8,2,1-Mar-98\n"
    assert listed(read(tmp_path, "bonds.csv", text), "maturity_date", "issue_date") == [
        ("2067-03-01", "1998-03-01")
    ]


@pytest.mark.parametrize(
    ("cells", "last_day", "frequency"),
    [
        *(
            ([cell], "2020-06-30", "quarter")
            for cell in ("2020Q2", "2020-Q2", "2020 q2", "Q2 2020", "2Q20", "2020T2")
        ),
        *(
            ([cell], "2020-06-30", "month")
            for cell in ("2020-06", "2020M06", "2020Jun", "Jun-20", "06/2020", "202006")
        ),
        (["2020"], "2020-12-31", "year"),
        (["2020-04-01", "2020-07-01", "2021-01-01"], "2020-06-30", "quarter"),
        (["2020-06-30", "2020-09-30"], "2020-06-30", "quarter"),
        (["2020-06-01", "2020-07-01"], "2020-06-30", "month"),
        (["2020-01-01", "2021-01-01"], "2020-12-31", "year"),
        (["2020-06-01", "2020-06-02"], "2020-06-01", "day"),
    ],
)
def test_periods(tmp_path, cells, last_day, frequency):
    text = "date,region,variable,value\n" + "".join(f"{cell},ITA,gdp,1\n" for cell in cells)
    assert listed(read(tmp_path, "macro.csv", text), "date", "frequency")[0] == (last_day, frequency)


@pytest.mark.parametrize(
    ("spellings", "canonical", "years"),
    [
        (["5Y", "5 Yr", "60M", "5", "5.0", "5-year", "5y"], "5Y", 5),
        (["6M", "0.5", "0,5", "6 Mo", "0.5Y"], "6M", 0.5),
        (["18M", "1.5Y", "1Y6M"], "18M", 1.5),
        (["ON", "O/N", "1D"], "1D", 1 / 365),
        (["1W", "7D", "SW"], "1W", 7 / 365),
    ],
)
def test_tenors(spellings, canonical, years):
    assert {(tenor.spelling, tenor.years) for tenor in map(parse_tenor, spellings)} == {(canonical, years)}


def test_a_title_gives_a_tenor_only_if_it_has_just_one():
    assert [tenor_in(title) for title in ("Spread10y", "SR_3M", "5Y vs 6M", "4D0")] == [
        "10Y",
        "3M",
        None,
        None,
    ]


def test_bare_months_are_not_taken_for_years(tmp_path):
    text = "date,entity,tenor,spread_bp\n2020-01-02,ITA,12,50\n2020-01-02,ITA,60,90\n"
    with pytest.raises(InputError, match="look like months"):
        read(tmp_path, "cds_quotes.csv", text)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    text = "entity,kind,name\r\nGLE,bank,Société Générale – Øst €\r\n"
    assert read(tmp_path, "entities.csv", text.encode(encoding))["name"][0] == "Société Générale – Øst €"
    assert read_text(tmp_path / "entities.csv") == text.replace("\r", "")


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Bank Śląski w Łodzi", "cp1250"),
        ("Сбербанк России", "cp1251"),
        ("中国银行", "gbk"),
        ("Εθνική Τράπεζα", "cp1253"),
    ],
)
def test_other_code_pages_are_read_rightly_or_asked_for(tmp_path, name, page):
    content = f"entity,kind,name\nX,bank,{name}\n".encode(page)
    assert read(tmp_path, "entities.csv", content, encoding=page)["name"][0] == name
    try:
        outcome = read(tmp_path, "entities.csv", content)["name"][0]
    except InputError as error:
        outcome = str(error)
    assert outcome == name or "encoding =" in outcome


def test_one_stray_byte_in_utf8_is_located(tmp_path):
    path = write(tmp_path / "hazardline.toml", "# Crédit\n".encode() + "# Société\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 2"):
        read_text(path)
