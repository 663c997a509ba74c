"""What the tranches may lose in market value over a short horizon, with no default in between.

Hazards and the state move under the real-world dynamics, and the tranches are then valued under the risk-neutral
ones, without interest. A full valuation of every path would take minutes, so in each end state a regression
stands in for it, and its error is measured on paths that it has not seen.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.kernel import Floats, Ints
from hazardline.models.quarters import (
    whole_quarters,
)
from hazardline.models.regimes.chain import draw_paths
from hazardline.models.regimes.model import as_generator
from hazardline.models.regimes.pool import Estimate, Pool, as_attachments, pool_law
from hazardline.models.regimes.pricing import claims_of

_VALUATIONS_PER_TERM = 3
_HELD_OUT = 24
# Standard errors come from as many sections of the paths, each of which needs one in the tail.
MIN_TAIL_PATHS = _SECTIONS = 20
_TINY = 1e-14


@dataclass(frozen=True)
class MarketLosses:
    """Losses as shares of today's value, with a row for each path.

    `tranches` is paths by product (senior, junior, national) by attachment, and `surrogate_error` the root mean
    square error of those losses. `bonds` has each name's zero-coupon bond, valued exactly.
    """

    tranches: Floats
    surrogate_error: Floats
    bonds: Floats


def _terms(name_losses: Floats, weights: Floats) -> Floats:
    """Regressors: the logs of the names' expected losses, their squares, and their products with the pool's."""
    logs = np.log(np.column_stack([name_losses, name_losses @ weights]) + _TINY)
    logs = logs - logs.mean(axis=0)
    return np.column_stack([np.ones(len(logs)), logs, logs**2, logs[:, :-1] * logs[:, -1:]])


def _surrogate(value: Callable[[int], Floats], terms: Floats) -> tuple[Floats, Floats]:
    """The expected losses at every row of `terms`, from a few calls of `value`, and their mean square error."""
    count = _VALUATIONS_PER_TERM * terms.shape[1]
    if len(terms) <= count + _HELD_OUT:
        exact = np.array([value(row) for row in range(len(terms))])
        return exact, np.zeros(exact.shape[1])
    # The paths are in random order. Half of the sample is the first of them; half is the extremes of the terms.
    rest = terms[_HELD_OUT:]
    extremes = np.union1d(rest.argmin(axis=0), rest.argmax(axis=0))
    rows = _HELD_OUT + np.union1d(np.arange(count - len(extremes)), extremes)
    logs = np.log(np.array([value(row) for row in rows]) + _TINY)
    fitted = np.minimum(np.exp(terms @ np.linalg.lstsq(terms[rows], logs, rcond=1e-9)[0]), 1.0)
    errors = fitted[:_HELD_OUT] - np.array([value(row) for row in range(_HELD_OUT)])
    return fitted, (errors**2).mean(axis=0)


def market_losses(
    pool: Pool,
    generator: ArrayLike,
    state: int,
    end_states: Ints,
    end_hazards: Floats,
    attachments: ArrayLike,
    maturity: float = 5.0,
    horizon: float = 0.25,
    chain_paths: int = 512,
    grid: int = 500,
    seed: int = 0,
) -> MarketLosses:
    """Revalue at the states and hazards that `Dynamics.simulate` gives for `horizon` years from now."""
    rates, points = as_generator(generator, len(pool.sovereigns[0].levels)), as_attachments(attachments)
    if (
        not 0 < horizon < maturity
        or pool.defaulted
        or end_hazards.shape != (len(end_states), len(pool.weights))
    ):
        raise ModelError(
            "market risk needs a horizon before maturity, no default, and a hazard for each name"
        )

    def valuer(start: int, years: float, hazards: Floats) -> Callable[[int], Floats]:
        paths = draw_paths(rates, start, years, chain_paths, seed)

        def value(row: int) -> Floats:
            law = pool_law(replace(pool, hazards=tuple(hazards[row])), paths, grid)
            return np.concatenate(
                [of(points).expected_loss.value for of in (law.senior, law.junior, law.national)]
            )

        return value

    def name_losses(start: int, years: float, hazards: Floats) -> Floats:
        claims = [claims_of(name, rates, whole_quarters(years)[0]) for name in pool.sovereigns]
        return np.column_stack([own.expected_loss(start, hazards[:, at]) for at, own in enumerate(claims)])

    tranches, bonds = np.empty((len(end_states), 3 * len(points))), np.empty(end_hazards.shape)
    squared_error = np.zeros(3 * len(points))
    for end_state in np.unique(end_states):
        there, years = end_states == end_state, maturity - horizon
        bonds[there] = name_losses(end_state, years, end_hazards[there])
        terms = _terms(bonds[there], np.array(pool.weights))
        tranches[there], error = _surrogate(valuer(end_state, years, end_hazards[there]), terms)
        squared_error += there.mean() * error

    today = np.array([pool.hazards])
    worth = 1 - valuer(state, maturity, today)(0)
    return MarketLosses(
        (1 - (1 - tranches) / worth).reshape(-1, 3, len(points)),
        (np.sqrt(squared_error) / worth).reshape(3, len(points)),
        1 - (1 - bonds) / (1 - name_losses(state, maturity, today)),
    )


def tail_risk(losses: Floats, confidence: float) -> tuple[Estimate, Estimate]:
    """Value at risk and expected shortfall along the first axis."""
    if not 0 < confidence < 1 or len(losses) * (1 - confidence) < MIN_TAIL_PATHS - 1e-9:
        raise ModelError(f"a confidence of {confidence} needs {MIN_TAIL_PATHS} paths or more in the tail")

    def measures(sample: Floats) -> Floats:
        value_at_risk = np.quantile(sample, confidence, axis=0, method="inverted_cdf")
        excess = np.maximum(sample - value_at_risk, 0).mean(axis=0)
        return np.array([value_at_risk, value_at_risk + excess / (1 - confidence)])

    values = measures(losses)
    errors = np.std([measures(part) for part in np.array_split(losses, _SECTIONS)], axis=0, ddof=1)
    errors /= math.sqrt(_SECTIONS)
    return Estimate(values[0], errors[0]), Estimate(values[1], errors[1])
