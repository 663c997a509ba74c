"""The equation of a satellite. With Y the probit of the default rate, and changes taken over a year,

    ΔY = intercept + Σ coefficient · driver + management · I(a year before) + residual

The idiosyncratic factor I is what a first regression, on the drivers alone, leaves of ΔY.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.kernel import Floats
from hazardline.models.satellite.series import YEAR, as_series, lagged

Drivers = Mapping[str, ArrayLike]


@dataclass(frozen=True, order=True)
class Term:
    """A driver, as it stood `lag_years` before."""

    driver: str
    lag_years: int = 0

    def __post_init__(self) -> None:
        if self.lag_years < 0:
            raise ModelError(f"the lag of {self.driver} cannot be negative")

    def __str__(self) -> str:
        return f"{self.driver} (lag {self.lag_years})" if self.lag_years else self.driver


def design_matrix(drivers: Drivers, terms: Iterable[Term], quarters: int) -> Floats:
    """The first `quarters` rows of a column of ones and then a column for each term."""
    columns = [np.ones(quarters)]
    for term in terms:
        if term.driver not in drivers:
            raise ModelError(f"there is no driver {term.driver}")
        series = as_series(drivers[term.driver], term.driver)
        if len(series) < quarters:
            raise ModelError(f"{term.driver} has {len(series)} quarters, and {quarters} are needed")
        columns.append(lagged(series[:quarters], YEAR * term.lag_years))
    return np.column_stack(columns)


@dataclass(frozen=True)
class Equation:
    """Estimated, or taken from elsewhere. The last three fields serve prediction intervals only.

    `covariance` is that of the intercept, the coefficients in their order, and the management effect.
    """

    intercept: float
    coefficients: Mapping[Term, float]
    management: float = 0.0
    residual_deviation: float = 0.0
    covariance: Floats | None = None
    degrees_of_freedom: float = np.inf

    def systematic(self, drivers: Drivers, quarters: int) -> Floats:
        """The part of each quarter's ΔY that is due to the intercept and the drivers."""
        slopes = np.array([self.intercept, *self.coefficients.values()])
        part: Floats = design_matrix(drivers, self.coefficients, quarters) @ slopes
        return part
