"""Bond spreads at whole years: zero yields, less zero rates, less the liquidity trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hazardline.assets.engine import Run
from hazardline.assets.market import DiscountCurve
from hazardline.models.joint.tenors import interpolate
from hazardline.models.kernel import Dates, Floats

# On a day that has both, an issuer's own bonds come before index yields.
_YIELDS = """
    WITH own AS (SELECT date, tenor_years, zero_rate FROM curves.sovereign WHERE entity = $1)
    FROM own
    UNION ALL
    SELECT date, tenor_years, zero_rate FROM joint.index_curves WHERE entity = $1 AND date NOT IN (SELECT date FROM own)
    ORDER BY date, tenor_years
"""


@dataclass(frozen=True)
class Issuer:
    """`yields` are zero rates, dates by tenors; a seller without bonds has none."""

    currency: str | None
    yields: pd.DataFrame

    def zero_yields(self, dates: Dates, years: Floats) -> Floats:
        """Dates by years, with NaN outside each day's quoted tenors."""
        panel = self.yields.reindex(dates)
        return interpolate(panel.columns.to_numpy(float), panel.to_numpy(float), years)


def read_issuer(run: Run, entity: str, currency: object) -> Issuer:
    yields = run.query(_YIELDS, [entity]).pivot(index="date", columns="tenor_years", values="zero_rate")
    return Issuer(currency if isinstance(currency, str) else None, yields)


@dataclass(frozen=True)
class Rates:
    """What every name's spreads are measured against. `liquidity` has date, currency and trend_bp."""

    curves: dict[str, DiscountCurve]
    liquidity: pd.DataFrame
    carry_days: int

    def curves_in(self, currency: str | None) -> list[DiscountCurve]:
        """OIS first, then by name."""
        found = (curve for curve in self.curves.values() if curve.currency == currency)
        return sorted(found, key=lambda curve: (not curve.is_overnight, curve.name))

    def liquidity_bp(self, currency: str | None, dates: Dates) -> Floats:
        """The last trend, if it is as recent as a discount curve must be; else NaN."""
        known = self.liquidity[self.liquidity["currency"] == currency]
        if known.empty:
            return np.full(len(dates), np.nan)
        days = known["date"].to_numpy("datetime64[D]")
        last = np.searchsorted(days, dates, side="right") - 1
        is_recent = (last >= 0) & (np.busday_count(days[last], dates) <= self.carry_days)
        return np.where(is_recent, known["trend_bp"].to_numpy()[last], np.nan)

    def spreads(self, issuer: Issuer, curve: DiscountCurve, dates: Dates, years: Floats) -> Floats:
        """Dates by years. An issuer in another currency than `curve` is measured over its own first curve."""
        own = [curve] if issuer.currency == curve.currency else self.curves_in(issuer.currency)
        rates = np.full((len(dates), len(years)), np.nan)
        for candidate in own:
            missing = np.isnan(rates[:, 0])
            rates[missing] = candidate.zero_rates(dates[missing], years, self.carry_days)
        liquidity = np.nan_to_num(self.liquidity_bp(issuer.currency, dates)) / 1e4
        spreads: Floats = issuer.zero_yields(dates, years) - rates - liquidity[:, np.newaxis]
        return spreads
