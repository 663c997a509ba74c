"""Sovereigns whose hazards are square-root processes, around levels that one chain of regimes sets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hazardline.sources.demo import truth
from hazardline.sources.demo.grid import BASIS_POINT, DAY, YEARS, Floats

# The short spread that each name tends to in the three states, in basis points.
_LEVELS_BP = {
    "AUT": (36, 62, 140),
    "BEL": (38, 90, 240),
    "DEU": (18, 30, 66),
    "ESP": (60, 180, 450),
    "FIN": (16, 26, 58),
    "IRL": (130, 330, 680),
    "ITA": (62, 160, 440),
    "NLD": (24, 40, 90),
    "PRT": (85, 330, 950),
}
_REAL_WORLD_SPEED = 4.0
_CALM_VARIATION = 0.25
_COMMON_VARIANCE = 0.5

# Prices expect slower reversion, to higher levels, than the paths show: the market's risk premium.
_PRICING_SPEED = 0.2
_PRICING_GENERATOR = np.array([[-0.4, 0.4, 0.0], [1.6, -2.2, 0.6], [0.0, 1.2, -1.2]])
_STEPS_A_QUARTER = 10


def daily_states(days: pd.DatetimeIndex) -> NDArray[np.int64]:
    """The true state of each day, from 1."""
    starts, states = zip(*truth.REGIME_PATH, strict=True)
    return np.array(states)[pd.DatetimeIndex(starts).searchsorted(days, side="right") - 1]


def fair_spreads(
    names: Sequence[str], states: NDArray[np.int64], zero_rates: Floats, generator: np.random.Generator
) -> dict[str, tuple[Floats, Floats]]:
    """Each name's CDS curve if every quote took in all news at once, and the part of it that is the day's news."""
    levels = np.array([_LEVELS_BP[name] for name in names]) * BASIS_POINT / truth.LOSS_GIVEN_DEFAULT
    volatility = _CALM_VARIATION * np.sqrt(2 * _REAL_WORLD_SPEED * levels[:, 0])
    hazards, expected = _hazard_paths(levels[:, states - 1].T, volatility, generator)
    scale, slope = _survival_terms(1.7 * levels**0.65 * levels[:, 2:] ** 0.35, volatility)
    discount = np.exp(-zero_rates * YEARS)
    curves = {}
    for at, name in enumerate(names):
        fair, without_news = (
            _par_spreads(scale[at, states - 1] * np.exp(np.outer(path[:, at], slope[at])), discount)
            for path in (hazards, expected)
        )
        curves[name] = fair, fair - without_news
    return curves


def _hazard_paths(
    levels: Floats, volatility: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """The hazards, and what was expected of each the day before."""
    common, own = generator.normal(size=(len(levels), 1)), generator.normal(size=levels.shape)
    shocks = np.sqrt(_COMMON_VARIANCE) * common + np.sqrt(1 - _COMMON_VARIANCE) * own
    paths, expected = levels.copy(), levels.copy()
    for day in range(1, len(paths)):
        before = paths[day - 1]
        expected[day] = before + _REAL_WORLD_SPEED * (levels[day] - before) * DAY
        paths[day] = expected[day] + volatility * np.sqrt(before * DAY) * shocks[day]
    return paths, expected


def _survival_terms(levels: Floats, volatility: Floats) -> tuple[Floats, Floats]:
    """Survival is scale[name, state, maturity] · exp(slope[name, maturity] · hazard), by Euler steps."""
    step = 0.25 / _STEPS_A_QUARTER
    scale, slope = np.ones_like(levels), np.zeros(len(levels))
    scales, slopes = [], []
    for _ in YEARS:
        for _ in range(_STEPS_A_QUARTER):
            scale = scale + step * (
                scale @ _PRICING_GENERATOR.T + _PRICING_SPEED * levels * slope[:, None] * scale
            )
            slope = slope + step * (0.5 * (volatility * slope) ** 2 - _PRICING_SPEED * slope - 1)
        scales.append(scale)
        slopes.append(slope)
    return np.stack(scales, axis=-1), np.stack(slopes, axis=-1)


def _par_spreads(survival: Floats, discount: Floats) -> Floats:
    before = np.column_stack([np.ones(len(survival)), survival[:, :-1]])
    protection = truth.LOSS_GIVEN_DEFAULT * np.cumsum(discount * (before - survival), axis=1)
    return np.asarray(protection / np.cumsum(discount * (before + survival) / 8, axis=1))
