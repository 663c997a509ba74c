"""Checks on the transmission of sovereign shocks."""

from hazardline.quality.check import Check, rows_where
from hazardline.warehouse.tables.transmission import BANK, LOANS, SOVEREIGN, TRANSMISSION

CHECKS = (
    Check(
        TRANSMISSION,
        "values_are_in_range",
        "Nothing is negative, and no probability or expected loss is above 1.",
        rows_where(
            TRANSMISSION,
            "least(before, after) < -1e-12 "
            "OR (quantity NOT IN ('spread_bp', 'hazard') AND greatest(before, after) > 1 + 1e-12)",
        ),
        blocking=True,
    ),
    Check(
        TRANSMISSION,
        "no_shock_no_change",
        "A sovereign that is not shocked does not move, and nor do its banks.",
        rows_where(TRANSMISSION, f"link IN ('{SOVEREIGN}', '{BANK}') AND shock_bp = 0 AND before <> after"),
        blocking=True,
    ),
    Check(
        TRANSMISSION,
        "risk_moves_with_the_shock",
        "Wider sovereign spreads do not lower a market's spread, probability or loss, nor narrower ones raise it.",
        rows_where(
            TRANSMISSION,
            f"link <> '{LOANS}' AND quantity <> 'hazard' AND change * shock_bp < 0 "
            "AND abs(change) > 2 * coalesce(std_error, 0) + 1e-12",
        ),
    ),
)
