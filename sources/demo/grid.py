"""What every curve of the demo shares. A curve is an array of days by the quarterly maturities of `YEARS`."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]

YEARS = np.arange(1, 53) / 4
DAY = 1 / 252
BASIS_POINT = 1e-4


def column(tenor: str) -> int:
    """Where a tenor such as 6M or 5Y is in `YEARS`."""
    months = int(tenor[:-1]) * (12 if tenor.endswith("Y") else 1)
    return months // 3 - 1


def at_tenors(curve: Floats, tenors: Sequence[str]) -> Floats:
    return curve[:, [column(tenor) for tenor in tenors]]


def par_rates(zero_rates: Floats) -> Floats:
    """Par rates with yearly coupons, counted back from each maturity; simple interest up to a year."""
    discount = np.exp(-zero_rates * YEARS)
    paid = np.minimum(YEARS, 1) * discount
    annuity = paid.reshape(len(paid), -1, 4).cumsum(axis=1).reshape(paid.shape)
    return np.asarray((1 - discount) / annuity)


def decayed_sum(shocks: Floats, persistence: float) -> Floats:
    """The first-order autoregression that these shocks drive, along the first axis."""
    path = shocks.copy()
    for step in range(1, len(path)):
        path[step] += persistence * path[step - 1]
    return path


def during(days: pd.DatetimeIndex, spell: tuple[date, date]) -> NDArray[np.bool_]:
    return np.asarray((days >= pd.Timestamp(spell[0])) & (days <= pd.Timestamp(spell[1])))


def tidy(
    days: pd.DatetimeIndex, tenors: Sequence[str], names: Mapping[str, str], **values: Floats
) -> pd.DataFrame:
    """One row for each day and tenor, from arrays of days by tenors."""
    return pd.DataFrame(
        {"date": days.repeat(len(tenors)), **names, "tenor": np.tile(tenors, len(days))}
        | {name: cells.ravel() for name, cells in values.items()}
    )
