"""Checks on the factor model."""

from hazardline.quality.check import Check, rows_where
from hazardline.warehouse.tables.factors import DECOMPOSITION, FITS, PARAMETERS, STATES

_NO_DEVIATION = " OR ".join(
    f"({state} IS NOT NULL AND ({state}_std > 0) IS NOT TRUE)"
    for state in ("filtered_1", "filtered_2", "smoothed_1", "smoothed_2")
)

CHECKS = (
    Check(FITS, "fits_converged", "Each search reached a maximum.", rows_where(FITS, "status <> 'ok'")),
    Check(
        FITS,
        "starts_agree",
        "Each maximum was reached from more than one start.",
        rows_where(FITS, "starts > 1 AND starts_agreed < 2"),
    ),
    Check(
        PARAMETERS,
        "errors_are_valid",
        "Standard errors are above zero, and no estimate on a bound has one.",
        rows_where(PARAMETERS, "std_error <= 0 OR (at_bound AND std_error IS NOT NULL)"),
        blocking=True,
    ),
    Check(
        STATES,
        "deviations_are_positive",
        "Each factor has a deviation above zero.",
        rows_where(STATES, _NO_DEVIATION),
    ),
    Check(
        DECOMPOSITION,
        "parts_add_up",
        "The four parts add up to the spread, within 1e-6 bp.",
        rows_where(
            DECOMPOSITION,
            "(abs(sovereign_bp + basis_bp + own_bp + residual_bp - spread_bp) < 1e-6) IS NOT TRUE",
        ),
        blocking=True,
    ),
)
