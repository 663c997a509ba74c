"""The satellite's series, regressions and search, against pandas, statsmodels and known truths."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm
from statsmodels.stats.outliers_influence import variance_inflation_factor
from statsmodels.stats.stattools import durbin_watson

from hazardline.models import ModelError
from hazardline.models.satellite import (
    Term,
    compound_quarters,
    extend_from_proxy,
    fit_satellite,
    search_specifications,
    yearly_driver,
)
from tests import loans

MACRO = loans.levels()
CHANGES = loans.drivers(MACRO)
DRIVERS = dict(CHANGES.items())
RATES = loans.default_rates(CHANGES)
TERMS = (Term("gdp"), Term("long_rate", 1))
SIGNS = {"gdp": -1, "house_prices": -1, "unemployment": 1, "long_rate": 1}
NAN = np.nan


def by_statsmodels(terms, keep=None):
    change = pd.Series(norm.ppf(RATES), RATES.index).diff(4)
    change = change if keep is None else change.where(keep)
    design = sm.add_constant(pd.DataFrame({str(t): CHANGES[t.driver].shift(4 * t.lag_years) for t in terms}))
    first = sm.OLS(change, design, missing="drop").fit()
    design["factor"] = first.resid.reindex(change.index).shift(4)
    return first, sm.OLS(change, design, missing="drop").fit()


@pytest.mark.parametrize(
    ("name", "transformation"),
    [("gdp", "sum_growth"), ("house_prices", "log_change"), ("unemployment", "mean_change")],
)
def test_drivers_equal_rolling_windows_in_pandas(name, transformation):
    np.testing.assert_allclose(yearly_driver(MACRO[name], transformation), CHANGES[name], atol=1e-14)


@pytest.mark.parametrize(
    ("transformation", "year", "expected"),
    [
        ("sum_growth", 110.0, np.log(1.1)),
        ("sum_growth", 440.0, np.log(1.1)),
        ("log_change", 90.0, np.log(0.9)),
        ("mean_change", 103.0, 0.03),
        ("as_given", 1.5, 0.015),
    ],
)
def test_a_yearly_value_follows_the_four_quarters_before_it(transformation, year, expected):
    found = yearly_driver([97, 99, 101, 103, *[NAN] * 4], transformation, [*[NAN] * 7, year])
    assert found[-1] == pytest.approx(expected)
    assert np.isnan(found[4:7]).all()


def test_quarterly_rates_compound_and_a_hole_is_not_filled():
    found = compound_quarters([0.01, 0.02, 0.03, 0.04, NAN, 0.01])
    np.testing.assert_allclose(found, [NAN, NAN, NAN, 1 - 0.99 * 0.98 * 0.97 * 0.96, NAN, NAN])


def test_an_extension_has_the_target_moments_and_the_proxys_shape():
    short = RATES.where(RATES.index >= "2005Q1")
    extended = extend_from_proxy(short, MACRO["unemployment"], 0.05, 0.007)
    assert (extended[:60].mean(), extended[:60].std(ddof=1)) == pytest.approx((0.05, 0.007))
    assert np.corrcoef(extended[:60], MACRO["unemployment"][:60])[0, 1] == pytest.approx(1)
    np.testing.assert_array_equal(extended[60:], RATES[60:])


def test_without_targets_a_linear_proxy_gives_back_the_lost_history():
    short = RATES.where(RATES.index >= "2005Q1")
    np.testing.assert_allclose(extend_from_proxy(short, 0.002 + RATES / 3), RATES)
    with pytest.raises(ModelError, match="four quarters shared"):
        extend_from_proxy(short, RATES.where(short.isna()))


def test_both_steps_and_the_diagnostics_equal_statsmodels():
    fit, (first, second) = fit_satellite(RATES, DRIVERS, TERMS), by_statsmodels(TERMS)
    robust = second.get_robustcov_results("HAC", maxlags=4, use_correction=True, use_t=True)
    design = second.model.exog
    sizes = np.append(np.abs(second.params)[1:] * design[:, 1:].std(axis=0), second.resid.std(ddof=0))
    for ours, theirs in [
        (list(fit.first_step.coefficients.values()), first.params[1:]),
        (fit.coefficients, second.params),
        (fit.std_errors, second.bse),
        (fit.p_values, second.pvalues),
        (fit.newey_west_std_errors, robust.bse),
        (fit.newey_west_p_values, robust.pvalues),
        (fit.adjusted_r_squared, second.rsquared_adj),
        (fit.durbin_watson, durbin_watson(second.resid)),
        (fit.variance_inflation, [variance_inflation_factor(design, column) for column in (1, 2)]),
        (fit.weights, sizes / sizes.sum()),
        (fit.parts[:2].sum(axis=0), second.fittedvalues),
    ]:
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    assert fit.correlations[:2, 2] == pytest.approx([0, 0], abs=1e-10)


def test_excluded_quarters_leave_a_gap_that_newey_west_does_not_bridge():
    excluded = RATES.index.year == 2003
    fit, second = fit_satellite(RATES, DRIVERS, TERMS, excluded=excluded), by_statsmodels(TERMS, ~excluded)[1]
    np.testing.assert_allclose(fit.coefficients, second.params, rtol=1e-9)
    assert not set(RATES.index.year[fit.rows]) & {2003, 2004}
    # Rows of zeros hold the gap open without adding to any sum.
    padded = second.model.data.orig_exog.reindex(RATES.index, fill_value=0)
    response = second.model.data.orig_endog.reindex(RATES.index, fill_value=0)
    robust = sm.OLS(response, padded).fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": False})
    np.testing.assert_allclose(fit.newey_west_std_errors, robust.bse * np.sqrt(second.nobs / second.df_resid))


def test_a_long_history_gives_back_the_true_coefficients():
    generator = np.random.default_rng(5)
    changes = pd.DataFrame({name: generator.normal(0, 0.01, 1200) for name in ("gdp", "long_rate")})
    changes["gdp"] += 0.01
    fit = fit_satellite(loans.default_rates(changes), dict(changes.items()), TERMS)
    assert (np.abs(fit.coefficients - [0.02, -2.0, 5.0, -0.4]) < 3 * fit.std_errors).all()


def test_the_search_equals_a_loop_over_statsmodels_on_the_common_sample():
    found = search_specifications(RATES, DRIVERS, SIGNS)
    common = pd.concat([CHANGES, CHANGES.shift(4)], axis=1).notna().all(axis=1)
    ours = {each.terms: each for each in found.specifications}
    assert len(ours) == 3**4 - 1
    admissible = {}
    for lags in list(product((None, 0, 1), repeat=4))[1:]:
        terms = tuple(Term(name, lag) for name, lag in zip(SIGNS, lags, strict=True) if lag is not None)
        second = by_statsmodels(terms, common)[1]
        assert ours[terms].adjusted_r_squared == pytest.approx(second.rsquared_adj, abs=1e-10)
        if all(second.params[str(t)] * SIGNS[t.driver] > 0 and second.pvalues[str(t)] < 0.15 for t in terms):
            admissible[terms] = second.rsquared_adj
    assert [each.terms for each in found.admissible] == sorted(admissible, key=admissible.get, reverse=True)
    best = found.admissible[0]
    assert set(TERMS) <= set(best.terms)
    refit = fit_satellite(RATES, DRIVERS, best.terms, excluded=found.excluded)
    assert refit.adjusted_r_squared == pytest.approx(best.adjusted_r_squared)


def test_each_rejection_names_the_driver_and_the_fault():
    found = search_specifications(RATES, DRIVERS, {"gdp": 1}, max_lag_years=0)
    assert found.status.startswith("no admissible specification")
    assert found.specifications[0].objection.startswith("gdp has the wrong sign (-")
    strict = search_specifications(RATES, DRIVERS, {"gdp": -1}, max_lag_years=0, max_p_value=1e-300)
    assert strict.specifications[0].objection.startswith("gdp is not significant")


def test_a_short_driver_is_left_out_and_does_not_shorten_the_others():
    late = DRIVERS | {"house_prices": CHANGES["house_prices"].where(RATES.index >= "2012Q1")}
    found = search_specifications(RATES, late, SIGNS)
    assert (list(found.left_out), found.status, len(found.specifications)) == (["house_prices"], "ok", 26)


def test_constant_and_repeated_drivers_cost_only_their_specifications():
    drivers = {"gdp": CHANGES["gdp"], "twin": 2 * CHANGES["gdp"], "flat": np.zeros(len(RATES))}
    found = search_specifications(RATES, drivers, dict.fromkeys(drivers, -1), max_lag_years=0)
    assert {each.terms for each in found.admissible} == {(Term("gdp"),), (Term("twin"),)}
    assert "constant" in fit_satellite(RATES, drivers, [Term("flat")])


def test_what_cannot_be_fitted_gets_a_reason():
    assert fit_satellite(RATES[:30], DRIVERS, TERMS).startswith("too short a history: 15 usable")
    assert search_specifications([], DRIVERS, SIGNS).status.startswith("too short")
    assert "never varies" in search_specifications(np.full(104, 0.02), DRIVERS, SIGNS).status
    assert "max_specifications" in search_specifications(RATES, DRIVERS, SIGNS, max_specifications=79).status
    assert len(search_specifications(RATES, DRIVERS, SIGNS, max_drivers=1).specifications) == 8


def test_misuse_raises():
    with pytest.raises(ModelError, match="row 7 is 0"):
        fit_satellite(RATES.where(np.arange(104) != 7, 0), DRIVERS, TERMS)
    with pytest.raises(ModelError, match="no driver oil"):
        fit_satellite(RATES, DRIVERS, [Term("oil")])
    with pytest.raises(ModelError, match="sign of"):
        search_specifications(RATES, DRIVERS, {"gdp": 0})
