"""Quotes of a few months, for the tests of the intensity and filter steps."""

import numpy as np
import pandas as pd

from benchmarks.spread_histories import TENORS, market_history

DAYS = pd.bdate_range("2012-01-02", periods=70)
RATE = 0.025


def cds_quotes(entity, seed=0, scale=1):
    return pd.DataFrame(
        {
            "date": DAYS.repeat(len(TENORS)),
            "entity": entity,
            "currency": "EUR",
            "tenor": np.tile([f"{tenor:g}Y" for tenor in TENORS], len(DAYS)),
            "spread_bp": scale * market_history(seed, len(DAYS)).spreads_bp.ravel(),
        }
    )


def rate_quotes():
    flat = {"date": DAYS, "curve": "EUR-ZERO", "instrument": "zero", "rate_pct": 100 * RATE}
    return pd.concat(pd.DataFrame({**flat, "tenor": tenor}) for tenor in ("1Y", "10Y"))
