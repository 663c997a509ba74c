"""The error-correction regression, on one sample or on every window of it.

Each market's change is regressed on yesterday's gap (CDS less bond), a constant, and lagged changes of both.
The market that does the adjusting is the follower: `lambda_cds` should be negative and `lambda_bond` positive.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hazardline.models.discovery.design import Design, design
from hazardline.models.discovery.kernels import fit_windows
from hazardline.models.discovery.shares import Shares, price_shares
from hazardline.models.discovery.specification import DEFAULT, TRACE_CRITICAL_VALUES, Specification
from hazardline.models.errors import ModelError
from hazardline.models.kernel import Bools, Floats, Ints

TOO_SHORT = "too few observations"
CONSTANT = "a series is constant"
COLLINEAR = "the series are collinear"
NOT_COINTEGRATED = "no cointegration"
WRONG_SIGN = "wrong sign"
NEITHER = f"{NOT_COINTEGRATED}, {WRONG_SIGN}"


@dataclass(frozen=True)
class Estimates:
    """Each field has an entry for each window, or is a scalar for one sample.

    `last` is the position of the last observation, and `rows` the number that the regression used. The
    t-statistics are those of ordinary least squares. `trace` is Johansen's statistic against no cointegration,
    with an unrestricted constant, and `slope` his estimate of b in cds − b·bond; the regression itself takes b = 1.
    Where nothing could be fitted the numbers are NaN, and `lags` and `rows` are 0. `status` is `ok` only for a
    fit with cointegration and both signs right.
    """

    last: Ints
    holes: Ints
    fitted: Bools
    lags: Ints
    rows: Ints
    lambda_cds: Floats
    lambda_bond: Floats
    t_cds: Floats
    t_bond: Floats
    shares: Shares
    trace: Floats
    slope: Floats
    cointegrated: Bools
    wrong_sign: Bools
    status: NDArray[np.str_]


def rolling_discovery(
    cds: ArrayLike,
    bond: ArrayLike,
    dates: ArrayLike | None = None,
    *,
    window: int = 500,
    step: int = 1,
    specification: Specification = DEFAULT,
) -> Estimates:
    """Fit every `step`-th run of `window` observations, presample included, counting from the first.

    Lags are chosen on the rows that the longest model can use; the chosen one is then fitted on all it can use.
    A window depends on nothing outside it. A series shorter than `window` has none.
    """
    if window < 1 or step < 1:
        raise ModelError("window and step must be at least 1")
    return estimate(design(cds, bond, dates, specification), window, slice(None, None, step), specification)


def fit_discovery(
    cds: ArrayLike, bond: ArrayLike, dates: ArrayLike | None = None, *, specification: Specification = DEFAULT
) -> Estimates:
    """The same regression on the whole sample."""
    return estimate_whole(design(cds, bond, dates, specification), specification)


def estimate_whole(sample: Design, specification: Specification) -> Estimates:
    return estimate(sample, len(sample.rows), 0, specification)


def estimate(sample: Design, window: int, wanted: slice | int, specification: Specification) -> Estimates:
    count = max(len(sample.rows) - window + 1, 0)
    lags, rows = np.zeros(count, np.int64), np.zeros(count, np.int64)
    corners = np.full((count, 4, 4), np.nan)
    if count and window >= specification.shortest_sample:
        limits = specification.min_lags, specification.min_rows, specification.lag_penalties(window)
        fit_windows(sample.rows, sample.depth, window, *limits, lags, rows, corners)
    lags, rows, corners, first = lags[wanted], rows[wanted], corners[wanted], np.arange(count)[wanted]

    def in_window(marks: Bools) -> Ints:
        """How many of each window's changes are marked."""
        before = np.concatenate([[0], np.cumsum(marks)])
        return np.asarray(before[first + window] - before[first + min(window, 1)])[()]

    fitted = np.isfinite(corners[..., 0, 0])
    lambda_cds, lambda_bond, squares = adjustment(corners)
    covariance = squares / (rows - 2 * lags - 2)[..., None, None]
    trace, slope = _johansen(corners, rows)
    cointegrated = trace > TRACE_CRITICAL_VALUES[specification.significance]
    wrong_sign = (lambda_cds > 0) | (lambda_bond < 0)
    cds_moves, bond_moves = (in_window((sample.rows[:, at] != 0) & (sample.depth > 0)) for at in (-2, -1))
    reasons = {
        TOO_SHORT: rows == 0,
        CONSTANT: (cds_moves == 0) | (bond_moves == 0),
        COLLINEAR: ~fitted,
        NEITHER: ~cointegrated & wrong_sign,
        NOT_COINTEGRATED: ~cointegrated,
        WRONG_SIGN: wrong_sign,
    }
    return Estimates(
        last=first + window - 1,
        holes=in_window(sample.depth == 0),
        fitted=fitted,
        lags=lags * fitted,
        rows=rows * fitted,
        lambda_cds=lambda_cds,
        lambda_bond=lambda_bond,
        t_cds=corners[..., 2, 0] / np.sqrt(covariance[..., 0, 0]),
        t_bond=corners[..., 3, 0] / np.sqrt(covariance[..., 1, 1]),
        shares=price_shares(lambda_cds, lambda_bond, covariance),
        trace=trace,
        slope=slope,
        cointegrated=cointegrated,
        wrong_sign=wrong_sign,
        status=np.select(list(reasons.values()), list(reasons), "ok")[()],
    )


def adjustment(corners: Floats) -> tuple[Floats, Floats, Floats]:
    """Both coefficients on the gap, and the cross-products of the residuals."""
    unexplained = corners[..., 2:, 1:]
    squares = unexplained @ np.swapaxes(unexplained, -1, -2)
    return corners[..., 2, 0] / corners[..., 0, 0], corners[..., 3, 0] / corners[..., 0, 0], squares


def _johansen(corners: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """With the corner in blocks [[A, 0], [B, C]], the eigenvalues of H′H for H = C⁻¹B are μ/(1 − μ) of Johansen's."""
    from_cds = corners[..., 2, :2] / corners[..., 2, 2:3]
    from_bond = (corners[..., 3, :2] - corners[..., 3, 2:3] * from_cds) / corners[..., 3, 3:]
    on_gap, on_level = (from_cds[..., at] ** 2 + from_bond[..., at] ** 2 for at in (0, 1))
    cross = from_cds.prod(axis=-1) + from_bond.prod(axis=-1)
    trace = rows * np.log1p(on_gap + on_level + on_gap * on_level - cross**2)
    # The leading eigenvector, taken back through A′ to weights on the gap and on the bond level.
    angle = np.arctan2(2 * cross, on_gap - on_level) / 2
    level_weight = np.sin(angle) / corners[..., 1, 1]
    gap_weight = (np.cos(angle) - corners[..., 1, 0] * level_weight) / corners[..., 0, 0]
    return trace, 1 - level_weight / gap_weight
