"""Rows that are odd but possible. They are flagged and kept, since a crisis looks much like a typo.

A row is compared only with earlier ones, so its flags never change when later data arrives.
"""

from hazardline.quality import findings
from hazardline.quality.limits import Limits
from hazardline.warehouse import ddl
from hazardline.warehouse.store import Store
from hazardline.warehouse.tables import clean

QUOTED_VALUE = {
    "rate_quotes": "rate_pct",
    "cds_quotes": "spread_bp",
    "bond_yields": "yield_pct",
    "bond_prices": "clean_price",
    "index_yields": "yield_pct",
}

_SMALLEST_SPREAD_JUMP_BP = 10


def flag_rows(store: Store, limits: Limits) -> None:
    for dataset, column in QUOTED_VALUE.items():
        _flag_stale_and_jumps(store, dataset, column, limits)
    _flag(
        store,
        "cds_quotes",
        "outside_bid_ask",
        "spread {spread_bp} is outside bid {bid_bp} and ask {ask_bp}",
        "clean.cds_quotes WHERE spread_bp < bid_bp OR spread_bp > ask_bp",
    )
    _flag(
        store,
        "entities",
        "unknown_sovereign",
        "its sovereign '{sovereign}' is not among the clean entities",
        "clean.entities WHERE sovereign NOT IN (SELECT entity FROM clean.entities)",
    )
    _flag(
        store,
        "entities",
        "currency_assumed",
        "no currency is given, so {currency} is taken from the settings or the rate curves",
        "clean.entities WHERE currency NOTNULL "
        "AND entity NOT IN (SELECT entity FROM raw.entities WHERE currency NOTNULL AND entity NOTNULL)",
    )
    for dataset in ("cds_quotes", "bond_yields", "rate_quotes"):
        _flag_silence(store, dataset, limits)


def _flag(store: Store, dataset: str, rule: str, reason: str, rows: str) -> None:
    store.execute(
        f"INSERT INTO clean.flags BY NAME SELECT {findings.located(dataset)}, '{rule}' AS rule, "
        f"{findings.phrase(reason)} AS reason FROM {rows} ORDER BY ALL"
    )


def _flag_stale_and_jumps(store: Store, dataset: str, column: str, limits: Limits) -> None:
    series = ddl.quoted(key.name for key in clean.DATASETS[dataset].key if key.name != "date")
    move = "abs(quoted - previous)"
    jump = {
        "cds_quotes": f"abs(ln(quoted / previous)) > ln({limits.jump_ratio}) AND {move} > {_SMALLEST_SPREAD_JUMP_BP}",
        "bond_prices": f"{move} > {limits.jump_price}",
    }.get(dataset, f"{move} > {limits.jump_rate_pct}")
    back = limits.stale_quotes - 1
    stale = " AND ".join(f"{column} = lag({column}, {lag}) OVER past" for lag in range(1, back + 1))
    store.execute(f"""
        CREATE OR REPLACE TEMP TABLE odd AS FROM (
            SELECT file, line, place, date, {findings.subject_of(dataset)}, {column} AS quoted,
                lag({column}) OVER past AS previous, lag(date) OVER past AS previous_date, {stale} AS stale
            FROM clean.{dataset} WINDOW past AS (PARTITION BY {series} ORDER BY date)
        ) WHERE stale OR {jump}
    """)
    unchanged = f"{column} has been {{quoted}} for {limits.stale_quotes} quotes or more"
    _flag(store, dataset, "stale", unchanged, "odd WHERE stale")
    moved = f"{column} went from {{previous}} on {{previous_date}} to {{quoted}}"
    _flag(store, dataset, "jump", moved, f"odd WHERE {jump}")
    store.execute("DROP TABLE odd")


def _flag_silence(store: Store, dataset: str, limits: Limits) -> None:
    """The one flag about the present: it marks the last quote of a name that is no longer quoted."""
    subject = findings.subject_of(dataset)
    last_quotes = (
        f"(SELECT {subject}, unnest(max(struct_pack(date, file, line, place))), max(max(date)) OVER () AS latest "
        f"FROM clean.{dataset} GROUP BY {subject}) WHERE latest - date > {limits.silent_days}"
    )
    _flag(
        store, dataset, "stopped_arriving", "its quotes end on {date}; others go on to {latest}", last_quotes
    )
