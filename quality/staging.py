"""Raw rows made ready for judgement: defaults filled in, names matched, helper columns added."""

from hazardline.quality.limits import Limits
from hazardline.warehouse.ddl import literal
from hazardline.warehouse.fields import NO_CURRENCY
from hazardline.warehouse.store import Store
from hazardline.warehouse.tables import raw

_CURVE_CURRENCY = "nullif(upper(regexp_extract(curve, '^([A-Za-z]{3})(?:[-_ ]|$)', 1)), '')"


def _folded(name: str) -> str:
    return rf"upper(regexp_replace({name}, '\s+', '', 'g'))"


def _spelt_as_in(table: str, column: str, name: str) -> str:
    """The table's spelling of a name that equals one there, or differs from just one by case or spaces."""
    return (
        f"coalesce((SELECT min(k.{column}) FROM {table} k WHERE k.{column} = {name}), "
        f"(SELECT min(k.{column}) FROM {table} k WHERE {_folded(f'k.{column}')} = {_folded(name)} "
        f"HAVING count(DISTINCT k.{column}) = 1))"
    )


def fallback_currency(store: Store, limits: Limits) -> str | None:
    only = store.value(
        f"SELECT min(c) FROM (SELECT {_CURVE_CURRENCY} c FROM raw.rate_quotes) HAVING min(c) = max(c)"
    )
    return limits.currency or only


def stage(store: Store, dataset: str, limits: Limits) -> None:
    """Create the temporary table `staged` from a raw one, once the inputs it refers to are clean."""
    columns = raw.INPUTS[dataset].column_names
    currency = fallback_currency(store, limits)
    fallback = literal(currency) if currency else "NULL::VARCHAR"
    computed: dict[str, str] = {"row_id": "r.rowid"}
    absent = {name: f"if(r.\"{name}\" IS NULL, '{name}', NULL)" for name in raw.REQUIRED[dataset]}
    joins = ""

    def match(column: str, table: str) -> str:
        """Matched once per distinct name, not once per row."""
        nonlocal joins
        known = _spelt_as_in(table, column, "n.given")
        names = f"(SELECT DISTINCT {column} AS given FROM raw.{dataset}) n"
        joins += f" LEFT JOIN (SELECT given, {known} AS known FROM {names}) m_{column}"
        joins += f" ON m_{column}.given = r.{column}"
        computed[column] = f"coalesce(m_{column}.known, r.{column})"
        return f"m_{column}.known"

    if "date" in columns:
        computed["weekday"] = "isodow(r.date)"
    if "entity" in columns and dataset != "entities":
        computed["known_entity"] = match("entity", "clean.entities")
    if dataset in ("macro", "scenarios", "exposures"):
        match("region", "clean.macro" if dataset == "scenarios" else "clean.default_rates")

    match dataset:
        case "entities":
            computed["sovereign"] = (
                f"coalesce({_spelt_as_in('raw.entities', 'entity', 'r.sovereign')}, r.sovereign)"
            )
            computed["currency"] = f"coalesce(r.currency, {fallback})"
        case "rate_quotes":
            computed["currency"] = _CURVE_CURRENCY
        case "cds_quotes":
            joins += " LEFT JOIN clean.entities e ON e.entity = m_entity.known"
            quote_type = (
                "coalesce(r.quote_type, if(r.spread_bp IS NULL AND r.upfront_pct NOTNULL, 'upfront', 'par'))"
            )
            usual = (
                f"if(r.seniority = 'subordinated', {limits.subordinated_recovery}, {limits.senior_recovery})"
            )
            absent["spread_bp"] = (
                f"if({quote_type} = 'upfront', if(r.upfront_pct IS NULL, 'upfront_pct', NULL), {absent['spread_bp']})"
            )
            computed |= {
                "currency": f"coalesce(r.currency, e.currency, '{NO_CURRENCY}')",
                "seniority": "coalesce(r.seniority, 'senior')",
                "clause": "coalesce(r.clause, 'unspecified')",
                "recovery": f"coalesce(r.recovery, e.recovery, {usual}::DOUBLE)",
                "quote_type": quote_type,
                "width_bp": "r.ask_bp - r.bid_bp",
            }
        case "bond_yields":
            computed["yield_type"] = "coalesce(r.yield_type, 'par')"
        case "bonds":
            computed["shortest_gap_days"] = (
                "least(r.maturity_date - r.issue_date - 1, r.first_coupon_date - r.issue_date - 1, "
                "r.maturity_date - r.first_coupon_date)"
            )
        case "bond_prices":
            computed["known_bond"] = match("bond", "clean.bonds")
        case "index_yields":
            computed["width_years"] = "r.to_years - r.from_years"
        case "default_rates":
            computed["period"] = "coalesce(r.period, 'year')"
        case "exposures":
            match("portfolio", "clean.default_rates")

    computed["missing"] = f"nullif(concat_ws(', ', {', '.join(absent.values())}), '')"
    selected = {name: f'r."{name}"' for name in columns} | computed
    listing = ", ".join(f'{sql} AS "{name}"' for name, sql in selected.items())
    store.execute(f"CREATE OR REPLACE TEMP TABLE staged AS SELECT {listing} FROM raw.{dataset} r{joins}")
