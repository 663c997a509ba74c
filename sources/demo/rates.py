"""Euro interest rates that fall over the sample, with a bank funding spread that follows the market's stress."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hazardline.sources.demo.grid import BASIS_POINT, YEARS, Floats, at_tenors, decayed_sum, par_rates, tidy

# Evenly spaced over the sample, in percent.
_SHORT_RATES = (1.6, 0.5, 0.4, 0.4, 0.6, 1.2, 0.6, 0.3, 0.15)
_LONG_RATES = (4.2, 4.5, 4.4, 3.6, 3.9, 4.1, 3.0, 2.5, 2.3)

_OIS_TENORS = ("3M", "6M", *(f"{years}Y" for years in range(1, 11)))
_DEPOSIT_TENORS = ("3M", "6M", "1Y")
_SWAP_TENORS = ("2Y", "3Y", "4Y", "5Y", "7Y", "10Y")
_ACT_360 = 360 / 365


@dataclass(frozen=True)
class Rates:
    """Continuously compounded zero rates, as decimals."""

    overnight: Floats
    ois: Floats
    swap: Floats


def simulate_rates(stress: Floats, generator: np.random.Generator) -> Rates:
    """`stress` has one value a day, from 0 in a calm to 1 in a crisis."""

    def wander(anchors_pct: tuple[float, ...], daily_bp: float) -> Floats:
        trend = np.interp(np.linspace(0, 1, len(stress)), np.linspace(0, 1, len(anchors_pct)), anchors_pct)
        return trend / 100 + decayed_sum(generator.normal(0, daily_bp * BASIS_POINT, len(stress)), 0.96)

    short, long = wander(_SHORT_RATES, 1.0), wander(_LONG_RATES, 4.0)
    fading = -np.expm1(-YEARS / 3.5) / (YEARS / 3.5)
    ois = long[:, None] + np.outer(short - long, fading)
    funding = 20 * BASIS_POINT + np.outer((8 + 45 * stress) * BASIS_POINT, fading**2)
    return Rates(short, ois, ois + funding)


def rate_quotes(days: pd.DatetimeIndex, rates: Rates) -> pd.DataFrame:
    ois, swap = par_rates(rates.ois), par_rates(rates.swap)
    quoted = (
        ("EUR-OIS", "deposit", ("ON",), rates.overnight * _ACT_360),
        ("EUR-OIS", "ois", _OIS_TENORS, at_tenors(ois, _OIS_TENORS) * _ACT_360),
        ("EUR-SWAP", "deposit", _DEPOSIT_TENORS, at_tenors(swap, _DEPOSIT_TENORS) * _ACT_360),
        ("EUR-SWAP", "swap", _SWAP_TENORS, at_tenors(swap, _SWAP_TENORS)),
    )
    return pd.concat(
        tidy(days, tenors, {"curve": curve, "instrument": instrument}, rate_pct=(100 * rate).round(4))
        for curve, instrument, tenors, rate in quoted
    )
