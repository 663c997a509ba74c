"""Projections, against a plain recursion, simulation and the paper's published figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from hazardline.models import ModelError
from hazardline.models.satellite import Equation, Term, fit_satellite, project, yearly_driver
from tests import loans
from tests.shared import reference

RATES = np.array([0.020, 0.021, 0.023, 0.022])
FACTOR = np.array([0.03, -0.01, 0.02, 0.04])
GENERATOR = np.random.default_rng(3)
DRIVERS = {"gdp": GENERATOR.normal(0, 0.02, 18), "long_rate": GENERATOR.normal(0, 0.01, 18)}
EQUATION = Equation(0.01, {Term("gdp"): -2.0, Term("long_rate", 1): 4.0}, 0.6, residual_deviation=0.05)


def recursion(intercept, gdp, long_rate, management, residuals):
    probit, factor = list(norm.ppf(RATES)), list(FACTOR)
    for at in range(4, 18):
        factor.append(management * factor[at - 4] + residuals[at - 4])
        systematic = intercept + gdp * DRIVERS["gdp"][at] + long_rate * DRIVERS["long_rate"][at - 4]
        probit.append(probit[at - 4] + systematic + factor[at])
    return norm.cdf(probit[4:])


def test_the_path_is_the_recursion_without_residuals():
    found = project(EQUATION, RATES, DRIVERS, idiosyncratic=FACTOR)
    expected = recursion(0.01, -2.0, 4.0, 0.6, np.zeros(14))
    np.testing.assert_allclose(found.default_probability, expected)
    np.testing.assert_allclose(found.impact, expected / 0.022)
    np.testing.assert_allclose(found.cumulative[3::4], 1 - np.cumprod(1 - expected[3::4]))
    assert (np.diff(found.cumulative) > 0).all()


def test_a_yearly_scenario_gives_the_quarterly_ones_year_ends():
    quarterly = project(EQUATION, RATES, DRIVERS, idiosyncratic=FACTOR)
    sparse = {name: np.where(np.arange(18) % 4 == 3, values, np.nan) for name, values in DRIVERS.items()}
    yearly = project(EQUATION, RATES, sparse, idiosyncratic=FACTOR)
    assert yearly.quarters.tolist() == [4, 8, 12]
    for name in ("default_probability", "lower", "upper", "cumulative"):
        np.testing.assert_allclose(getattr(yearly, name), getattr(quarterly, name)[3::4])


def test_intervals_are_the_quantiles_of_simulated_residuals_and_coefficients():
    generator, errors = np.random.default_rng(4), np.array([0.02, 0.5, 1.0, 0.05])
    draws = generator.normal([0.01, -2.0, 4.0, 0.6], errors, (100_000, 4))
    paths = recursion(*draws.T, generator.normal(0, 0.05, (14, 100_000)))
    uncertain = Equation(0.01, EQUATION.coefficients, 0.6, 0.05, np.diag(errors**2))
    found = project(uncertain, RATES, DRIVERS, idiosyncratic=FACTOR)
    np.testing.assert_allclose(
        [found.lower, found.upper], np.quantile(paths, [0.05, 0.95], axis=1), rtol=0.015
    )


def test_fitted_intervals_cover_what_follows_about_as_often_as_they_say():
    inside = []
    for seed in range(200):
        changes = loans.drivers(loans.levels(seed))
        rates, drivers = loans.default_rates(changes, seed=1000 + seed).to_numpy(), dict(changes.items())
        fit = fit_satellite(rates[:-12], drivers, [Term("gdp"), Term("long_rate", 1)])
        found = project(
            fit.equation, rates[:-12], drivers, idiosyncratic=fit.idiosyncratic(rates[:-12], drivers)
        )
        inside.append((found.lower < rates[-12:]) & (rates[-12:] < found.upper))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.03)


def test_a_hole_in_the_scenario_is_refused():
    with pytest.raises(ModelError, match="every driver"):
        project(EQUATION, RATES, DRIVERS | {"gdp": np.where(np.arange(18) == 11, np.nan, 0.01)})


PUBLISHED_TERMS = {
    "gdp": Term("gdp_growth"),
    "inflation": Term("inflation"),
    "house_prices": Term("house_price_growth"),
    "unemployment_lag1": Term("unemployment", 1),
    "long_rate_lag1": Term("long_rate", 1),
}


@pytest.mark.parametrize("portfolio", ["corporate", "small_business", "retail"])
def test_the_published_gap_between_the_scenarios(portfolio):
    published = reference("satellite")
    given = pd.Series(published["coefficients"][portfolio])
    slopes = {PUBLISHED_TERMS[name]: given[name] for name in given.index.drop(["intercept", "management"])}
    equation = Equation(given["intercept"], slopes, given["management"])

    def probits(scenario):
        # The paper gives no starting values. These are arbitrary, and cancel in the gap.
        drivers = {}
        for name, path in published["scenarios_pct"][scenario].items():
            yearly = np.full(20, np.nan)
            yearly[3::4] = [5.0, 6.0, *path]
            form = "mean_change" if name in ("unemployment", "long_rate") else "as_given"
            drivers[name] = yearly_driver(np.full(20, np.nan), form, yearly)
        found = project(equation, np.full(8, 0.05), drivers, idiosyncratic=FACTOR)
        return norm.ppf(found.default_probability)

    rates = {name: np.array(path) / 100 for name, path in published["published_pd_pct"][portfolio].items()}
    moved = norm.cdf(norm.ppf(rates["baseline"]) + probits("adverse") - probits("baseline"))
    np.testing.assert_allclose(moved, rates["adverse"], atol=0.001)
