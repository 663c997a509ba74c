"""Checks on price discovery."""

from hazardline.quality.check import Check, rows_where
from hazardline.warehouse.schema import Table
from hazardline.warehouse.tables.discovery import PERIODS, WINDOWS


def _of_estimates(table: Table) -> tuple[Check, ...]:
    in_range = (
        "0 <= info_share_lower AND info_share_lower <= info_share AND info_share <= info_share_upper "
        "AND info_share_upper <= 1 AND leadership_share BETWEEN 0 AND 1"
    )
    sound = "cointegrated AND lambda_cds <= 0 AND lambda_bond >= 0 AND component_share BETWEEN 0 AND 1"
    return (
        Check(
            table,
            "shares_are_in_range",
            "Information and leadership shares lie between 0 and 1, with their bounds in order.",
            rows_where(table, f"NOT ({in_range})"),
            blocking=True,
        ),
        Check(
            table,
            "ok_means_sound",
            "A row that is ok has cointegration, both signs right and a component share between 0 and 1.",
            rows_where(table, f"status = 'ok' AND ({sound}) IS NOT TRUE"),
            blocking=True,
        ),
    )


CHECKS = (
    *_of_estimates(WINDOWS),
    *_of_estimates(PERIODS),
    Check(
        WINDOWS,
        "windows_are_fitted",
        "No window has spreads that are constant, collinear or mostly holes.",
        f"SELECT entity, status, count(*) AS windows FROM {WINDOWS.name} WHERE lambda_cds ISNULL GROUP BY ALL",
    ),
)
