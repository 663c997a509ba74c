import datetime

import pytest

from tests.sources.files import entries, listed, proposed, read_folder, write

MONDAY, TUESDAY = datetime.date(2020, 1, 13), datetime.date(2020, 1, 14)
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


def test_regions_are_not_also_proposed_as_variables(tmp_path):
    entry = proposed(write(tmp_path / "a.tsv", "unit,geo\\time\t2020Q1\t2020Q2\nPC,IT\t1\t2\nPC,ES\t3\t4\n"))
    assert "# variable =" in entry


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
