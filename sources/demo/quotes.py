"""Curves as the rows that a vendor would deliver."""

import numpy as np
import pandas as pd

from hazardline.sources.demo import truth
from hazardline.sources.demo.credit import Credit
from hazardline.sources.demo.grid import BASIS_POINT, YEARS, Floats, at_tenors, during, par_rates, tidy

CDS_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
_INDEX_TENORS = ("5Y", "10Y")
_PAR_TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y")
# Every tenor that the factor model reads, so that no interpolation comes between it and the truth.
_ZERO_TENORS = ("3M", "6M", *(f"{years}Y" for years in range(1, 11)))

_BOND_LIFE_YEARS = 11
_PRICE_NOISE_BP = 0.5

# Rating, weight, and yield over the index's average in basis points.
_INDEX_RATINGS = (("AA", 0.4, -24.0), ("A", 0.6, 16.0))
_INDEX_MATURITIES = ((3, 5), (5, 7), (7, 10), (10, 15))


def cds_quotes(
    days: pd.DatetimeIndex, credit: Credit, ois: Floats, generator: np.random.Generator
) -> pd.DataFrame:
    frames = []
    for name, curve in sorted(credit.cds.items()):
        tenors = _INDEX_TENORS if name == truth.INDEX else CDS_TENORS
        spread_bp = at_tenors(curve, tenors) / BASIS_POINT
        values = {"spread_bp": spread_bp.round(2)}
        if name in truth.BANK_SOVEREIGNS:
            half_width = (2 + 0.015 * spread_bp) * generator.lognormal(0, 0.15, (len(days), 1))
            values |= {
                "bid_bp": (spread_bp - half_width).round(2),
                "ask_bp": (spread_bp + half_width).round(2),
            }
        rows = tidy(days, tenors, {"entity": name, "currency": "EUR", "quote_type": "par"}, **values)
        if name == truth.UPFRONT_BANK:
            _requote(rows, at_tenors(ois, tenors).ravel())
        frames.append(rows)
    return pd.concat(frames, ignore_index=True)


def _requote(rows: pd.DataFrame, zero_rates: Floats) -> None:
    """Switch to the standard contract's quotes, by the continuous-time approximation of its annuity."""
    days = pd.DatetimeIndex(rows["date"])
    conventional, upfront = during(days, truth.CONVENTIONAL_SPELL), during(days, truth.UPFRONT_SPELL)
    next_roll = (days - pd.Timedelta(days=19)).to_period("Q-NOV").end_time.normalize() + pd.Timedelta(days=20)
    years = rows["tenor"].str[:-1].astype(float) + np.asarray((next_roll - days).days) / 365
    decay = zero_rates + rows["spread_bp"] * BASIS_POINT * (365 / 360) / truth.LOSS_GIVEN_DEFAULT
    annuity = (365 / 360) * -np.expm1(-decay * years) / decay
    points = 100 * (rows["spread_bp"] - truth.UPFRONT_COUPON_BP) * BASIS_POINT * annuity
    rows.loc[conventional, "quote_type"] = "conventional"
    rows.loc[upfront, "quote_type"] = "upfront"
    rows.loc[conventional | upfront, "coupon_bp"] = truth.UPFRONT_COUPON_BP
    rows.loc[upfront, "upfront_pct"] = points.round(4)
    rows.loc[upfront, ["spread_bp", "bid_bp", "ask_bp"]] = np.nan


def bond_yields(days: pd.DatetimeIndex, credit: Credit) -> pd.DataFrame:
    frames = []
    for name, zero in sorted(credit.zero_yields.items()):
        if name in (truth.PRICED_ISSUER, truth.INDEX):
            continue
        kind, tenors, curve = (
            ("zero", _ZERO_TENORS, zero)
            if name == truth.ZERO_YIELD_ISSUER
            else ("par", _PAR_TENORS, par_rates(zero))
        )
        quoted = (100 * at_tenors(curve, tenors)).round(4)
        frames.append(tidy(days, tenors, {"entity": name, "yield_type": kind}, yield_pct=quoted))
    return pd.concat(frames, ignore_index=True)


def bonds_and_prices(
    days: pd.DatetimeIndex, zero_yields: Floats, generator: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One bond with yearly coupons is issued each year, and priced off the curve until its last month."""
    terms, prices = [], []
    for year in range(days[0].year, days[-1].year + _BOND_LIFE_YEARS + 1):
        bond = f"{truth.PRICED_ISSUER}-{year}"
        schedule = pd.DatetimeIndex([f"{paid}-04-30" for paid in range(year - _BOND_LIFE_YEARS, year + 1)])
        coupon = 3.5 + 0.25 * generator.integers(9)
        terms.append((bond, truth.PRICED_ISSUER, schedule[0], schedule[-1], coupon, 1))

        alive = (days >= schedule[0]) & (days < schedule[-1] - pd.Timedelta(days=30))
        ahead = (schedule.to_numpy() - days.to_numpy()[alive, None]) / np.timedelta64(1, "D")
        years = ahead / 365
        zero = np.array(
            [np.interp(when, YEARS, curve) for when, curve in zip(years, zero_yields[alive], strict=True)]
        )
        zero += generator.normal(0, _PRICE_NOISE_BP * BASIS_POINT, (len(zero), 1))
        discount = np.where(ahead > 0, np.exp(-zero * years), 0)
        to_next = np.where(ahead > 0, ahead, np.inf).min(axis=1)
        since_last = np.where(ahead <= 0, -ahead, np.inf).min(axis=1)
        clean = coupon * (discount.sum(axis=1) - since_last / (since_last + to_next)) + 100 * discount[:, -1]
        prices.append(pd.DataFrame({"date": days[alive], "bond": bond, "clean_price": clean.round(3)}))
    columns = ["bond", "entity", "issue_date", "maturity_date", "coupon_pct", "coupons_per_year"]
    return pd.DataFrame(terms, columns=columns), pd.concat(prices, ignore_index=True)


def index_yields(days: pd.DatetimeIndex, zero_yields: Floats) -> pd.DataFrame:
    par = par_rates(zero_yields)
    return pd.concat(
        pd.DataFrame(
            {
                "date": days,
                "entity": truth.INDEX,
                "bucket": rating,
                "weight": weight,
                "from_years": start,
                "to_years": end,
                "yield_pct": (100 * par[:, YEARS.searchsorted((start + end) / 2)] + extra_bp / 100).round(4),
            }
        )
        for rating, weight, extra_bp in _INDEX_RATINGS
        for start, end in _INDEX_MATURITIES
    )
