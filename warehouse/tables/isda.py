"""Every CDS quote as the ISDA standard model prices it."""

from hazardline.warehouse import fields
from hazardline.warehouse.schema import Column, Table, day, flag, number
from hazardline.warehouse.tables.clean import CDS_QUOTES

_KEY = tuple(CDS_QUOTES.column(column.name) for column in CDS_QUOTES.key)
_TERMS = ("clean.cds_quotes.date", "clean.cds_quotes.tenor_years")
_MARKET = (
    *(f"clean.cds_quotes.{name}" for name in ("spread_bp", "upfront_pct", "coupon_bp", "recovery")),
    "curves.discount_knots.log_discount",
)
_AMOUNT = "per unit notional"


def _priced(name: str, meaning: str, unit: str = _AMOUNT) -> Column:
    return number(name, meaning, unit).of(*_MARKET)


ISDA = Table(
    "curves.isda",
    "Each quote as a standard contract on that day's bootstrapped hazards, seen by the protection buyer as of cash "
    "settlement. Where a curve has stopped, whatever needs it is null.",
    key=_KEY,
    values=(
        CDS_QUOTES.column("quote_type"),
        day("maturity", "Last day of protection, by the roll rule of the trade date.").of(*_TERMS),
        CDS_QUOTES.column("coupon_bp"),
        flag("coupon_assumed", "The quote had no coupon, and took the default.").of(
            "clean.cds_quotes.coupon_bp"
        ),
        CDS_QUOTES.column("recovery"),
        fields.CURVE.of("curves.discount_knots.curve"),
        day("curve_date", "Day of the discount curve, which is earlier when it was carried over.").of(
            "curves.discount_knots.date"
        ),
        _priced("par_spread_bp", "Coupon at which the clean upfront is zero.", "bp a year"),
        _priced("conventional_spread_bp", "Spread that gives this upfront on a flat hazard.", "bp a year"),
        _priced("clean_upfront", "Value without accrued premium; positive when the buyer pays."),
        number(
            "accrued", "Premium from the last coupon date to step-in, paid back to the buyer.", _AMOUNT
        ).of(*_TERMS, "clean.cds_quotes.coupon_bp"),
        _priced("cash_amount", "Clean upfront less accrued: what the buyer pays."),
        _priced("risky_pv01", "Clean value of a unit spread: 1 bp is worth this over 10,000.", "years"),
        _priced("cs01", "Gain when every par spread rises by 1 bp."),
        _priced("jump_to_default", "Gain on a default now: the loss paid out, less the clean upfront."),
        _priced("recovery01", "Gain when recovery rises by one point and par spreads stay."),
        _priced("hazard", "Risk-neutral hazard from the previous maturity to this one.", "decimal a year"),
        _priced("survival", "Risk-neutral chance of no default by the maturity.", "decimal"),
        fields.STATUS,
    ),
    headlines={
        "share ok": "avg((status = 'ok')::INTEGER)",
        "largest clean upfront": "max(clean_upfront)",
    },
)

ISDA_BUCKETS = Table(
    "curves.isda_buckets",
    "Bucketed CS01 on the latest date of each series in curves.isda. Buckets past a contract's tenor are zero, and "
    "are left out.",
    key=(
        *_KEY,
        number("bucket_years", "Tenor of the par spread that moves.", "years").of(
            "clean.cds_quotes.tenor_years"
        ),
    ),
    values=(_priced("cs01", "Gain to the protection buyer when that par spread alone rises by 1 bp."),),
)
