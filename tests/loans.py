"""A made-up economy whose default rates follow the satellite's equation, built with pandas alone."""

import numpy as np
import pandas as pd
from scipy.stats import norm

QUARTERS = pd.period_range("1990Q1", "2015Q4", freq="Q")
TRUE_SLOPES = {("gdp", 0): -2.0, ("long_rate", 1): 5.0}


def cycle(generator, deviation, length, persistence=0.8):
    values = generator.normal(0, deviation, length)
    for at in range(1, length):
        values[at] += persistence * values[at - 1]
    return values


def levels(seed=1):
    generator = np.random.default_rng(seed)

    def wave(deviation):
        return cycle(generator, deviation, len(QUARTERS))

    columns = {
        "gdp": 100 * np.exp(np.cumsum(0.003 + wave(0.004))),
        "house_prices": 100 * np.exp(np.cumsum(0.005 + wave(0.008))),
        "unemployment": 8 + wave(0.5),
        "long_rate": 5 + wave(0.5),
    }
    return pd.DataFrame(columns, QUARTERS)


def drivers(macro):
    changes = {
        "gdp": np.log(macro["gdp"].rolling(4).sum()).diff(4),
        "house_prices": np.log(macro["house_prices"]).diff(4),
        "unemployment": macro["unemployment"].rolling(4).mean().diff(4) / 100,
        "long_rate": macro["long_rate"].rolling(4).mean().diff(4) / 100,
    }
    return pd.DataFrame(changes)


def default_rates(changes, slopes=TRUE_SLOPES, seed=2, management=-0.4, deviation=0.01):
    generator = np.random.default_rng(seed)
    systematic = sum(slope * changes[name].shift(4 * lag) for (name, lag), slope in slopes.items())
    moves, factor = (0.02 + systematic).fillna(0).to_numpy(), generator.normal(0, deviation, len(changes))
    probit = np.full(len(changes), norm.ppf(0.03))
    for at in range(4, len(changes)):
        factor[at] += management * factor[at - 4]
        probit[at] = probit[at - 4] + moves[at] + factor[at]
    return pd.Series(norm.cdf(probit), changes.index)


def rate_rows(rates, portfolio="firms", region="ITA"):
    columns = {"date": rates.index.astype(str), "region": region, "portfolio": portfolio}
    return pd.DataFrame(columns | {"default_rate_pct": 100 * rates.to_numpy()})


def macro_rows(wide, region="ITA"):
    rows = wide.rename_axis("date").reset_index().melt("date", var_name="variable").dropna()
    return rows.assign(date=rows["date"].astype(str), region=region)


def scenario_rows(wide, name="baseline", region="ITA"):
    return macro_rows(wide, region).assign(scenario=name)


def inputs(**changed):
    """History to 2015, and a baseline for 2013 to 2015 that is what happened."""
    macro = levels()
    files = {
        "default_rates": rate_rows(default_rates(drivers(macro))),
        "macro": macro_rows(macro),
        "scenarios": scenario_rows(macro["2013":]),
    }
    return files | changed
