"""Columns in the wrong unit. Every value of one is plausible alone, so the column is judged as a whole."""

from dataclasses import dataclass
from fnmatch import fnmatch

from hazardline.quality.limits import Limits
from hazardline.warehouse.store import Store
from hazardline.warehouse.tables import clean, raw

WRONG_UNIT = "wrong_unit"


@dataclass(frozen=True)
class Symptom:
    """`test` is SQL over a file's `typical` (median) and `high` (99th percentile) absolute values."""

    dataset: str
    column: str
    test: str
    diagnosis: str
    within: str | None = None
    where: str = "true"


_DECIMALS_FOR_PERCENT = "decimals, where percent is expected (2.5 for 2.5%)"
_BP_FOR_PERCENT = "basis points, where percent is expected"
_PERCENT_FOR_DECIMALS = "percent, where decimals are expected (0.4 for 40%)"
_SMALL_FOR_BP = "decimals or percent, where basis points are expected (150 for 1.5%)"
_RATES = (("rate_quotes", "rate_pct"), ("bond_yields", "yield_pct"), ("index_yields", "yield_pct"))

SYMPTOMS = (
    *(
        Symptom("cds_quotes", name, "typical < 2", _SMALL_FOR_BP)
        for name in ("spread_bp", "bid_bp", "ask_bp")
    ),
    Symptom("cds_quotes", "spread_bp", "typical < 0.2", _SMALL_FOR_BP, within="entity"),
    Symptom("cds_quotes", "spread_bp", "typical > 8000", "basis points multiplied once too often"),
    Symptom("cds_quotes", "coupon_bp", "typical < 11", _SMALL_FOR_BP),
    Symptom("cds_quotes", "recovery", "typical > 1", _PERCENT_FOR_DECIMALS),
    Symptom("entities", "recovery", "typical > 1", _PERCENT_FOR_DECIMALS),
    Symptom("exposures", "loss_given_default", "typical > 1", _PERCENT_FOR_DECIMALS),
    *(Symptom(*rate, "high < 0.15", _DECIMALS_FOR_PERCENT) for rate in _RATES),
    *(Symptom(*rate, "typical > 60", _BP_FOR_PERCENT) for rate in _RATES),
    Symptom("rate_quotes", "rate_pct", "high < 0.1", _DECIMALS_FOR_PERCENT, "curve", "tenor_years >= 5"),
    Symptom("bond_yields", "yield_pct", "high < 0.1", _DECIMALS_FOR_PERCENT, "entity", "tenor_years >= 5"),
    Symptom("bonds", "coupon_pct", "high < 0.12", _DECIMALS_FOR_PERCENT),
    Symptom("bond_prices", "clean_price", "typical < 3", "prices per 1 of face value, where 100 is expected"),
    Symptom(
        "bond_prices", "clean_price", "typical > 500", "prices per 1,000 of face value, where 100 is expected"
    ),
    Symptom("default_rates", "default_rate_pct", "high < 0.15", _DECIMALS_FOR_PERCENT),
    *(
        Symptom(name, "value", "typical > 30", _BP_FOR_PERCENT, "region", "variable = 'sovereign_spread'")
        for name in ("macro", "scenarios")
    ),
    *(
        Symptom(name, "value", "high < 0.4", _DECIMALS_FOR_PERCENT, "region", "variable = 'unemployment'")
        for name in ("macro", "scenarios")
    ),
    *(
        Symptom(name, "value", "high < 0.12", _DECIMALS_FOR_PERCENT, "variable", f"variable = '{variable}'")
        for name in ("macro", "scenarios")
        for variable in (*raw.GROWTH_FORMS.values(), "long_rate")
    ),
)


def flag_units(store: Store, limits: Limits) -> None:
    """Add a flag to clean.flags for each such column. A blocking check then stops the run."""
    reported = set()
    for symptom in SYMPTOMS:
        size = f'abs("{symptom.column}")'
        suspects = store.execute(f"""
            SELECT file, {symptom.within or "NULL"}, min(line), median({size}) AS typical,
                quantile_disc({size}, 0.99) AS high
            FROM raw.{symptom.dataset} WHERE {size} > 0 AND {symptom.where}
            GROUP BY 1, 2 HAVING {symptom.test} ORDER BY 1, 2
        """)
        for file, subject, line, typical, _ in suspects:
            if (file, symptom.column) in reported or any(
                fnmatch(file, name) for name in limits.trusted_units
            ):
                continue
            if subject is None:
                reported.add((file, symptom.column))
            reason = (
                f"{symptom.column}{f' of {subject}' if subject else ''} is typically {typical:.4g}, which looks "
                f"like the wrong unit: {symptom.diagnosis}. Rescale it; or, if it is right, list the file under "
                "quality.trusted_units"
            )
            place = {"dataset": symptom.dataset, "file": file, "line": line, "subject": subject}
            store.append(clean.FLAGS, place | {"rule": WRONG_UNIT, "reason": reason})
