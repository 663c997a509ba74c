"""Least squares from cross-products, for every window of a series.

Each fit ends as a *corner*: the last four rows and columns of the Cholesky factor of the cross-products, ordered
so that these are the gap, the level and the two changes. Everything reported follows from it.

A window's cross-products are never got by taking old rows away, which would let rounding build up and leave
noise where a stale series has exact zeros. The rows are cut into blocks as long as a window, so that a window is
the tail of one block plus the head of the next, and both are plain sums.
"""

import numpy as np

from hazardline.models.discovery.design import FIRST_LAG, GAP, LEVEL
from hazardline.models.kernel import Floats, Ints, kernel

# A column counts as explained by those before it when less than this share of its sum of squares is left.
_COLLINEAR = 1e-11


@kernel
def _factorise(moments: Floats, size: int, factor: Floats) -> int:
    """Cholesky, in lower triangles. Returns how many columns were done before a collinear one."""
    for column in range(size):
        left = moments[column, column]
        for inner in range(column):
            left -= factor[column, inner] ** 2
        if not left > _COLLINEAR * moments[column, column]:
            return column
        factor[column, column] = np.sqrt(left)
        inverse = 1 / factor[column, column]
        for row in range(column + 1, size):
            value = moments[row, column]
            for inner in range(column):
                value -= factor[row, inner] * factor[column, inner]
            factor[row, column] = value * inverse
    return size


@kernel
def choose_lags(
    moments: Floats, first_lag: int, min_lags: int, max_lags: int, penalty: float, factor: Floats
) -> int:
    """The lags with the least criterion. The models are nested, so one factorisation gives every residual."""
    size = len(moments)
    done = _factorise(moments, size, factor)
    cds, bond = size - 2, size - 1
    cds_left, bond_left, cross = moments[cds, cds], moments[bond, bond], moments[bond, cds]
    best, least = min_lags, np.inf
    for column in range(min(done, first_lag + 2 * max_lags)):
        cds_left -= factor[cds, column] ** 2
        bond_left -= factor[bond, column] ** 2
        cross -= factor[cds, column] * factor[bond, column]
        lag_columns = column + 1 - first_lag
        if lag_columns >= 2 * min_lags and lag_columns % 2 == 0:
            criterion = np.log(cds_left * bond_left - cross**2) + penalty * (lag_columns // 2)
            if criterion < least:
                best, least = lag_columns // 2, criterion
    return best


@kernel
def _corner(moments: Floats, lags: int, ordered: Floats, factor: Floats, corner: Floats) -> None:
    """Leaves `corner` as it is where the columns are collinear."""
    size, before = 2 * lags + 5, 2 * lags + 1
    for row in range(size):
        source_row = _source(row, before, len(moments))
        for column in range(row + 1):
            source_column = _source(column, before, len(moments))
            ordered[row, column] = moments[max(source_row, source_column), min(source_row, source_column)]
    if _factorise(ordered, size, factor) == size:
        for row in range(4):
            for column in range(4):
                corner[row, column] = factor[before + row, before + column] if column <= row else 0.0


@kernel
def _source(position: int, before: int, width: int) -> int:
    """The design's column for a place in the order: constant, lags, gap, level, changes."""
    if position == 0:
        return 0
    if position < before:
        return position - 1 + FIRST_LAG
    return GAP if position == before else width + LEVEL + position - before - 1


@kernel
def _add_row(moments: Floats, values: Floats, pivot: Floats, centred: Floats) -> None:
    """Levels are taken from those of `pivot`, a row of the window, so that their squares lose no digits."""
    width = len(values)
    for column in range(width):
        centred[column] = values[column]
    centred[GAP] -= pivot[GAP]
    centred[width + LEVEL] -= pivot[width + LEVEL]
    for row in range(width):
        for column in range(row + 1):
            moments[row, column] += centred[row] * centred[column]


@kernel
def _add(left: Floats, right: Floats, total: Floats) -> None:
    for row in range(len(total)):
        for column in range(row + 1):
            total[row, column] = left[row, column] + right[row, column]


@kernel
def fit_windows(
    rows: Floats,
    depth: Ints,
    window: int,
    min_lags: int,
    min_rows: int,
    penalties: Floats,
    lags: Ints,
    used_rows: Ints,
    corners: Floats,
) -> None:
    """Window i starts at observation i. One with under `min_rows` complete rows keeps the outputs it came with."""
    width = rows.shape[1]
    max_lags = (width - 5) // 2
    span = window - max_lags - 1
    tails = np.zeros((min(span, len(lags)), width, width))
    nothing, running = np.zeros((width, width)), np.zeros((width, width))
    moments, ordered, factor = np.zeros((width, width)), np.zeros((width, width)), np.zeros((width, width))
    centred = np.zeros(width)
    for block in range(0, len(lags), span):
        last = block + window - 1
        pivot = rows[last]
        _add(nothing, nothing, running)
        for offset in range(span - 1, -1, -1):
            at = block + max_lags + 1 + offset
            if depth[at] > max_lags:
                _add_row(running, rows[at], pivot, centred)
            if offset < len(tails):
                _add(running, nothing, tails[offset])

        _add(nothing, nothing, running)
        for start in range(block, min(block + span, len(lags))):
            end = start + window - 1
            if end > last and depth[end] > max_lags:
                _add_row(running, rows[end], pivot, centred)
            _add(tails[start - block], running, moments)
            common_rows = int(moments[0, 0])
            if common_rows < min_rows:
                continue
            chosen = choose_lags(moments, FIRST_LAG, min_lags, max_lags, penalties[common_rows], factor)
            # Fewer lags leave room for more rows, at the window's start and after each hole.
            for at in range(start, end + 1):
                if chosen < min(depth[at], at - start) <= max_lags:
                    _add_row(moments, rows[at], pivot, centred)
            lags[start], used_rows[start] = chosen, int(moments[0, 0])
            _corner(moments, chosen, ordered, factor, corners[start])


@kernel
def fit_samples(moments: Floats, lags: int, corners: Floats) -> None:
    """The corner of each of a stack of cross-products."""
    width = moments.shape[1]
    ordered, factor = np.zeros((width, width)), np.zeros((width, width))
    for sample in range(len(moments)):
        _corner(moments[sample], lags, ordered, factor, corners[sample])
