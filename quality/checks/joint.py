"""Checks on joint default probabilities."""

from hazardline.quality.check import Check, rows_where
from hazardline.warehouse.tables.joint import DEFAULTS

_PROBABILITIES = (
    "joint_probability",
    "marginal_probability",
    "seller_probability",
    "conditional_joint",
    "both_alive",
    "benchmark",
)

CHECKS = (
    Check(
        DEFAULTS,
        "probabilities_are_in_range",
        "Probabilities lie between 0 and 1, and a sound row's correlation between -1 and 1.",
        rows_where(
            DEFAULTS,
            " OR ".join(f"{name} NOT BETWEEN 0 AND 1" for name in _PROBABILITIES)
            + " OR (status = 'ok' AND abs(correlation) > 1 + 1e-9)",
        ),
        blocking=True,
    ),
    Check(
        DEFAULTS,
        "probabilities_add_up",
        "By the end of each interval, either both are alive or at least one has defaulted.",
        "SELECT date, entity, seller, curve, end_years, both_alive - both_defaulted + sum(marginal_probability + "
        "seller_probability) OVER (PARTITION BY date, entity, seller, curve ORDER BY end_years) AS total "
        f"FROM {DEFAULTS.name} QUALIFY abs(total - 1) > 1e-9",
        blocking=True,
    ),
    Check(
        DEFAULTS,
        "like_seller_is_within_bounds",
        "Against a like seller, nine in ten of each name's rows keep to the Fréchet bounds.",
        "SELECT entity, count(*) AS intervals, count(*) FILTER (breaks_frechet_bound) AS broken "
        f"FROM {DEFAULTS.name} WHERE seller_is_like GROUP BY entity HAVING broken > 0.1 * intervals",
    ),
)
