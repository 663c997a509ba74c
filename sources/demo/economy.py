"""Two economies by the quarter, the default rates that they drive, and scenarios for them."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from hazardline.sources.demo import truth
from hazardline.sources.demo.grid import decayed_sum

_QUARTERS = pd.period_range("1990Q1", truth.LAST_DAY, freq="Q")
_YEARLY_FORMS = {"gdp": "gdp_growth", "cpi": "inflation", "house_prices": "house_price_growth"}

# Percent, or percent a year for a level, at these years; and the deviation of the cycle around that.
_ANCHOR_YEARS = (1990, 1993, 1996, 2000, 2003, 2007, 2009, 2010.5, 2013)
_CYCLES = {
    "gdp": 1.4,
    "cpi": 0.7,
    "house_prices": 3.5,
    "unemployment": 0.6,
    "long_rate": 0.6,
    "sovereign_spread": 0.1,
}
_ANCHORS = {
    "ESP": {
        "gdp": (3.5, -0.5, 3.0, 4.5, 3.0, 3.2, -3.5, 0.5, -2.0),
        "cpi": (5.0, 4.5, 3.0, 3.0, 3.0, 3.2, 0.3, 2.2, 2.4),
        "house_prices": (8.0, -1.0, 2.0, 9.0, 13.0, 6.0, -7.0, -3.0, -10.0),
        "unemployment": (14.0, 18.0, 17.0, 12.0, 11.0, 8.5, 16.0, 19.0, 23.0),
        "long_rate": (8.5, 8.0, 7.0, 5.4, 4.2, 4.3, 4.2, 4.2, 4.2),
        "sovereign_spread": (1.4, 2.2, 1.6, 0.4, 0.3, 0.3, 0.8, 0.8, 0.8),
    },
    "ITA": {
        "gdp": (2.2, -0.6, 2.0, 3.0, 0.4, 1.6, -4.5, 1.8, -2.2),
        "cpi": (5.0, 4.5, 3.5, 2.4, 2.6, 2.2, 0.9, 1.9, 2.8),
        "house_prices": (7.0, -2.0, -1.0, 6.0, 8.0, 4.0, -2.0, 0.5, -4.0),
        "unemployment": (8.8, 9.8, 11.2, 10.0, 8.4, 6.2, 7.6, 8.3, 11.0),
        "long_rate": (8.5, 8.6, 7.2, 5.5, 4.3, 4.5, 4.3, 4.3, 4.3),
        "sovereign_spread": (1.2, 2.8, 1.9, 0.4, 0.3, 0.3, 0.9, 0.9, 0.9),
    },
}
_MEAN_DEFAULT_RATES = {"mortgages": 0.012, "firms": 0.026, "households": 0.014}
_RESIDUAL_DEVIATION = 0.008

# For each of three years: growth in percent for a level, else points above the last year before the scenario.
_SCENARIOS = {
    "baseline": {
        "gdp": (0.6, 1.3, 1.6),
        "cpi": (1.8, 1.7, 1.8),
        "house_prices": (0.0, 1.5, 2.5),
        "unemployment": (0.3, 0.1, -0.3),
        "long_rate": (-0.4, -0.6, -0.6),
        "sovereign_spread": (-0.4, -0.7, -0.9),
    },
    "adverse": {
        "gdp": (-2.6, -2.0, 0.2),
        "cpi": (1.0, 0.3, 0.5),
        "house_prices": (-9.0, -8.0, -3.0),
        "unemployment": (1.4, 3.0, 3.8),
        "long_rate": (1.5, 1.7, 1.3),
        "sovereign_spread": (1.7, 2.0, 1.6),
    },
}


def simulate_macro(
    region: str, market_pct: Mapping[str, "pd.Series[float]"], generator: np.random.Generator
) -> pd.DataFrame:
    """Quarters by variables. The daily series of `market_pct` replace their variables where they reach."""
    years = _QUARTERS.year + _QUARTERS.quarter / 4
    macro = pd.DataFrame(index=_QUARTERS)
    for variable, anchors in _ANCHORS[region].items():
        cycle = decayed_sum(generator.normal(0, 0.6 * _CYCLES[variable], len(years)), 0.8)
        path = np.interp(years, _ANCHOR_YEARS, anchors) + cycle
        macro[variable] = 100 * np.exp(np.cumsum(path / 400)) if variable in _YEARLY_FORMS else path
    for variable, daily in market_pct.items():
        quarterly = daily.groupby(pd.DatetimeIndex(daily.index).to_period("Q")).mean()
        macro.loc[quarterly.index, variable] = quarterly
    return macro.round(3)


def macro_rows(macro: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(_rows(frame, region) for region, frame in macro.items())


def default_rates(macro: Mapping[str, pd.DataFrame], generator: np.random.Generator) -> pd.DataFrame:
    """Yearly rates on quarterly rows, whose probits change over four quarters as `truth.DRIVERS` says."""
    normal = NormalDist()
    frames = []
    for (region, portfolio), drivers in truth.DRIVERS.items():
        terms = [
            driver.coefficient * _driver_level(macro[region], driver.variable).shift(4 * driver.lag_years)
            for driver in drivers
        ]
        systematic = pd.concat(terms, axis=1).dropna().sum(axis=1)
        shocks = generator.normal(0, _RESIDUAL_DEVIATION, len(systematic))
        probit = systematic.to_numpy() + decayed_sum(shocks, truth.RESIDUAL_PERSISTENCE)
        # Growing levels would drag the rate to zero; the trend taken out here is the regression's constant.
        quarter = np.arange(len(probit))
        trend = np.polyval(np.polyfit(quarter, probit, 1), quarter)
        probit += normal.inv_cdf(_MEAN_DEFAULT_RATES[portfolio]) - trend
        rows = {"date": systematic.index, "region": region, "portfolio": portfolio}
        frames.append(
            pd.DataFrame(rows | {"default_rate_pct": [round(100 * normal.cdf(y), 4) for y in probit]})
        )
    return pd.concat(frames)


def _driver_level(macro: pd.DataFrame, variable: str) -> "pd.Series[float]":
    """The series whose change over four quarters is the driver."""
    series = macro[variable]
    if variable not in _YEARLY_FORMS:
        return series.rolling(4).mean() / 100
    return (series.rolling(4).sum() if variable == "gdp" else series).apply(np.log)


def scenarios(macro: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Italy's are quarterly levels and start where history ends. Spain's are yearly, with two years to backtest."""
    frames = []
    for scenario, paths in _SCENARIOS.items():
        italy = _quarterly_scenario(macro["ITA"], paths)
        spain = _yearly_scenario(macro["ESP"], truth.LAST_DAY.year - 1, paths)
        frames += [
            _rows(italy, "ITA").assign(scenario=scenario),
            _rows(spain, "ESP").assign(scenario=scenario),
        ]
    return pd.concat(frames)[["scenario", "date", "region", "variable", "value"]]


def _quarterly_scenario(history: pd.DataFrame, paths: Mapping[str, tuple[float, ...]]) -> pd.DataFrame:
    future = pd.DataFrame(index=pd.period_range(_QUARTERS[-1] + 1, periods=12))
    for variable, yearly in paths.items():
        last = history[variable].iloc[-1]
        if variable in _YEARLY_FORMS:
            future[variable] = last * np.exp(np.cumsum(np.repeat(yearly, 4) / 400))
        else:
            start = history[variable].iloc[-4:].mean()
            future[variable] = np.interp(np.arange(1, 13), (0, 2, 6, 10), (last, *(start + np.array(yearly))))
    return future


def _yearly_scenario(
    history: pd.DataFrame, first_year: int, paths: Mapping[str, tuple[float, ...]]
) -> pd.DataFrame:
    future = pd.DataFrame(index=range(first_year, first_year + 3))
    year_before = history[_QUARTERS.year == first_year - 1].mean()
    for variable, yearly in paths.items():
        start = 0 if variable in _YEARLY_FORMS else year_before[variable]
        future[_YEARLY_FORMS.get(variable, variable)] = start + np.array(yearly)
    return future


def _rows(wide: pd.DataFrame, region: str) -> pd.DataFrame:
    rows = wide.round(3).rename_axis("date").reset_index().melt("date", var_name="variable")
    return rows.assign(date=rows["date"].astype(str), region=region)[["date", "region", "variable", "value"]]
