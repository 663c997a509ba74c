"""The satellite's steps, from a user's files to the tables."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from hazardline.assets.engine import chain
from hazardline.assets.stress.satellite.quarters import Observed
from hazardline.assets.stress.satellite.settings import SatelliteSettings
from hazardline.quality.check import evaluate
from hazardline.sources.demo import truth
from tests import loans
from tests.loans import inputs, macro_rows, rate_rows, scenario_rows

MACRO = loans.levels()
CHANGES = loans.drivers(MACRO)
RATES = loans.default_rates(CHANGES)
FUTURE = MACRO["2013":]
FIRMS = '[[satellite.portfolios]]\nregion = "ITA"\nportfolio = "firms"\n'
PINNED = FIRMS + "pinned = {gdp = 0, long_rate = 1}\n"
TABLES = ("satellite_fits", "satellite_terms", "satellite_history", "satellite_drivers", "pd_projections")


def results(folder, *more):
    """The tables by their short names, and the reasons for skips. No blocking check may fail."""
    folder.build("stress.expected_losses")
    with folder.session() as session:
        store = session.context.store
        for name in ("stress.satellite_fits", "stress.expected_losses"):
            checks = [check for check in chain.checks_of(chain.writers()[name]) if check.blocking]
            assert [check.name for check in checks if not evaluate(check, store).passed] == []
        found = {name: store.query(f"FROM stress.{name} ORDER BY ALL") for name in (*TABLES, *more)}
        skips = store.query("FROM meta.skipped WHERE table_name LIKE 'stress.%'")
    assert not skips["reason"].str.contains("the model failed").any()
    return found | {"skips": "\n".join(skips["entity"].fillna("") + ": " + skips["reason"])}


def test_the_demos_drivers_are_recovered(demo):
    terms = demo.query("FROM stress.satellite_terms").set_index(["region", "portfolio", "term", "lag_years"])
    for key, drivers in truth.DRIVERS.items():
        for driver in drivers:
            found = terms.loc[(*key, driver.variable, driver.lag_years)]
            assert found["coefficient"] == pytest.approx(driver.coefficient, rel=0.3)
        management = terms.loc[(*key, "management", 1)]
        assert abs(management["coefficient"] - truth.MANAGEMENT_EFFECT) < 2 * management["std_error"]
    backtest = demo.query("SELECT DISTINCT region, year(date) AS year FROM stress.pd_backtest ORDER BY ALL")
    assert backtest.to_numpy().tolist() == [["ESP", 2011], ["ESP", 2012]]


def test_scenario_levels_chain_onto_history_and_the_backtest_is_close(market):
    folder = market(**inputs())
    found = results(folder, "satellite_search")
    ahead = found["satellite_drivers"].query("scenario == 'baseline' and term == 'gdp'")
    np.testing.assert_allclose(ahead["value"], CHANGES["gdp"]["2013":])
    backtest = folder.query("FROM stress.pd_backtest")
    np.testing.assert_allclose(backtest["actual_rate"], RATES["2013":])
    np.testing.assert_allclose(backtest["pd"], RATES["2013":], rtol=0.08)
    search = found["satellite_search"].set_index("outcome")
    assert search.loc["chosen", "specification"] == found["satellite_fits"]["specification"][0]
    assert search.drop("chosen")["reason"].notna().all()
    assert search.loc["runner_up", "adjusted_r_squared"].max() < search.loc["chosen", "adjusted_r_squared"]


def test_nothing_after_the_jump_off_is_used_not_even_a_proxy(market):
    def built(last):
        rates = pd.concat([rate_rows(RATES["2004":last]), rate_rows(RATES[:last] ** 1.2, "old")])
        settings = FIRMS + 'proxy = {portfolio = "old"}'
        return results(
            market(**inputs(default_rates=rates, macro=macro_rows(MACRO[:last]), settings=settings))
        )

    whole, cut = built("2015"), built("2012")
    for name in ("pd_projections", "satellite_terms", "satellite_fits"):
        pd.testing.assert_frame_equal(whole[name], cut[name], check_exact=True)
    assert whole["satellite_history"]["from_proxy"].sum() == 56
    assert whole["satellite_fits"]["first_date"][0].year < 2004


def test_a_yearly_scenario_in_growth_rates_meets_a_quarterly_one_in_levels(market):
    yearly = FUTURE.groupby(FUTURE.index.year).mean()[["long_rate"]]
    yearly["gdp_growth"] = 100 * CHANGES["gdp"]["2013":].to_numpy()[3::4]
    summed = FUTURE.groupby(FUTURE.index.year).agg({"gdp": "sum", "long_rate": "mean"})
    scenarios = [scenario_rows(FUTURE), scenario_rows(yearly, "growth"), scenario_rows(summed, "sums")]
    found = results(market(**inputs(scenarios=pd.concat(scenarios), settings=PINNED)))["pd_projections"]
    assert found.groupby("scenario").size().to_dict() == {"baseline": 12, "growth": 3, "sums": 3}
    for column in ("pd", "cumulative_pd"):
        paths = found.pivot(index="date", columns="scenario", values=column).dropna()
        np.testing.assert_allclose(paths[["growth", "sums"]], paths[["baseline", "baseline"]])


def test_monthly_series_are_averaged_and_quarterly_rates_compounded(market):
    months = pd.period_range("1990-01", "2016-01", freq="M")
    monthly = np.append(np.repeat(MACRO["long_rate"], 3) + np.tile([-0.3, 0.1, 0.2], len(MACRO)), 5.0)
    macro = pd.concat([macro_rows(MACRO[["gdp"]]), macro_rows(pd.DataFrame({"long_rate": monthly}, months))])
    rates = rate_rows(RATES / 4).assign(period="quarter")
    found = results(market(**inputs(macro=macro, default_rates=rates, settings=PINNED)))
    history = found["satellite_drivers"].query("scenario == 'history' and term == 'long_rate'")
    np.testing.assert_allclose(history["value"], CHANGES["long_rate"].dropna(), atol=1e-12)
    compounded = 1 - (1 - RATES / 4).rolling(4).apply(np.prod).dropna()
    np.testing.assert_allclose(found["satellite_history"]["default_rate"], compounded)
    assert "long_rate in macro is not averaged in 2016Q1" in found["skips"]


def test_yearly_data_alone_give_a_yearly_model(market):
    def yearly(quarterly):
        return quarterly.groupby(quarterly.index.year)

    macro = yearly(MACRO).mean()
    files = {"macro": macro_rows(macro), "scenarios": scenario_rows(macro.loc[2013:])}
    settings = "[satellite]\nmin_observations = 15\n" + PINNED
    found = results(market(default_rates=rate_rows(yearly(RATES).last()), settings=settings, **files))
    np.testing.assert_allclose(found["pd_projections"]["pd"], RATES["2013":].to_numpy()[3::4], rtol=0.1)


@pytest.mark.parametrize(
    ("dates", "quarterly", "yearly"),
    [
        (["1970-01-01", "1970-04-01", "1970-10-01"], {0: 1, 1: 2, 3: 3}, {}),
        (["1970-01-01", "1971-01-01", "1972-01-01"], {}, {3: 1, 7: 2, 11: 3}),
        (["1970-01-31", "1970-02-28", "1970-03-31", "1970-04-30"], {0: 2}, {}),
        (["1970-01-05", "1970-01-06", "1970-02-02", "1970-03-02"], {0: 8.5 / 3}, {}),
    ],
)
def test_series_dated_by_days_are_read_by_their_spacing(dates, quarterly, yearly):
    rows = pd.DataFrame(
        {"date": pd.to_datetime(dates), "frequency": "day", "value": range(1, len(dates) + 1)}
    )
    found = Observed.from_rows(rows)
    assert (found.quarterly, found.yearly) == (pytest.approx(quarterly), yearly)


def test_drivers_of_other_regions_and_of_the_users_own(market):
    home = MACRO.rename(columns={"long_rate": "funding_cost", "house_prices": "oil"}).drop(columns="gdp")
    files = {
        "macro": pd.concat([macro_rows(home), macro_rows(MACRO[["gdp"]], "EU")]),
        "scenarios": pd.concat([scenario_rows(home["2013":]), scenario_rows(FUTURE[["gdp"]], region="EU")]),
        "settings": '[satellite.variables.funding_cost]\nsign = 1\ntransformation = "mean_change"\n'
        + FIRMS
        + 'extra_drivers = ["EU:gdp", "EU:cpi"]\n'
        + FIRMS.replace("firms", "ships"),
    }
    found = results(market(**inputs(**files)))
    slopes = found["satellite_terms"].set_index(["term", "lag_years"])["coefficient"]
    assert [slopes["EU:gdp", 0], slopes["funding_cost", 1]] == pytest.approx([-2, 5], rel=0.1)
    assert "ITA: oil in macro is not used: needs its sign and transformation" in found["skips"]
    assert "leaves out EU:cpi: needs macro rows of cpi for EU" in found["skips"]
    assert "ITA ships: satellite.portfolios names it" in found["skips"]


def test_excluded_quarters_cannot_move_the_fit(market):
    def built(factor):
        rates = RATES.where(RATES.index.year != 2011, factor * RATES)
        settings = "[satellite]\nexclude = [2011, 2012]\n" + PINNED
        return results(market(**inputs(default_rates=rate_rows(rates), settings=settings)))

    calm, wild = built(1), built(3)
    for name in ("satellite_terms", "pd_projections"):
        pd.testing.assert_frame_equal(calm[name], wild[name])
    assert "idiosyncratic factor of zero in 4" in wild["satellite_fits"]["note"][0]


def test_each_obstacle_has_its_reason_and_the_other_portfolios_go_on(market):
    backwards = loans.default_rates(CHANGES, {("gdp", 0): 2.0})
    rates = [RATES, RATES["2009":], RATES[:"2011"], backwards, 0 * RATES + 0.02, RATES["2014":], RATES]
    names = ["firms", "young", "stale", "backwards", "flat", "late", "pinned"]
    settings = (
        FIRMS.replace("firms", "backwards")
        + 'drivers = ["gdp"]\n'
        + FIRMS.replace("firms", "pinned")
        + "pinned = {gdp = 0, unemployment = 0}\n"
    )
    files = {
        "default_rates": pd.concat([*map(rate_rows, rates, names), rate_rows(RATES, region="GRC")]),
        "scenarios": pd.concat(
            [scenario_rows(FUTURE), scenario_rows(FUTURE.drop(columns="unemployment"), "thin")]
        ),
        "settings": settings,
    }
    found = results(market(**inputs(**files)))
    for reason in [
        "ITA young: too short a history: 8 usable observations, and 20 are needed",
        "ITA stale: scenario baseline starts after a gap: it begins in 2013Q1, and the last default rate before "
        "that is of 2011Q4",
        "ITA backwards: no admissible specification",
        "ITA flat: the default rate's yearly change never varies",
        "ITA late: scenario thin has no default rate to start from",
        "ITA pinned: scenario thin lacks unemployment",
        "ITA firms: the search leaves out unemployment: scenario thin lacks unemployment",
        "GRC firms: needs macro rows for GRC",
    ]:
        assert reason in found["skips"]
    projected = found["pd_projections"].groupby("portfolio")["scenario"].agg(set).to_dict()
    assert projected == {"firms": {"baseline", "thin"}, "pinned": {"baseline"}}
    assert len(found["satellite_fits"]) == 8


def test_a_driver_that_cannot_be_joined_to_its_scenario_is_left_out(market):
    history = MACRO.assign(
        unemployment=MACRO["unemployment"][:"2011"], inflation=100 * CHANGES["house_prices"].shift(2)
    )
    future = FUTURE.assign(house_prices=FUTURE["house_prices"] / 2, cpi=100.0)
    found = results(market(**inputs(macro=macro_rows(history), scenarios=scenario_rows(future))))
    assert "leaves out unemployment: scenario baseline starts after a gap" in found["skips"]
    assert "leaves out house_prices: scenario baseline starts house_prices -" in found["skips"]
    assert "leaves out cpi: scenario baseline cannot be joined to the history of cpi" in found["skips"]
    assert found["satellite_fits"]["specification"][0] == "gdp + long_rate (lag 1)"


def test_history_lost_to_a_short_driver_is_noted_and_pinning_wins_it_back(market):
    short = macro_rows(MACRO.assign(house_prices=MACRO["house_prices"]["2004":]))
    searched = results(market(**inputs(macro=short)))["satellite_fits"].iloc[0]
    assert "leave 24 of the 77 observations" in searched["note"]
    pinned = results(market(**inputs(macro=short, settings=PINNED)))["satellite_fits"].iloc[0]
    assert (pinned["specification"], pinned["observation_count"]) == (searched["specification"], 77)
    assert pd.isna(pinned["note"])


def test_a_later_scenario_starts_from_its_own_jump_off_with_the_same_fit(market):
    scenarios = pd.concat([scenario_rows(FUTURE), scenario_rows(FUTURE["2014Q3":], "later")])
    found = results(market(**inputs(scenarios=scenarios)))
    later = found["pd_projections"].query("scenario == 'later'")
    assert found["satellite_fits"]["last_date"][0] == pd.Timestamp("2012-12-31")
    assert set(later["jump_off_date"]) == {pd.Timestamp("2014-06-30")}
    np.testing.assert_allclose(later["pd"] / later["impact"], RATES["2014Q2"])


def test_expected_loss_by_scenario_and_weighted(market):
    adverse = FUTURE.assign(long_rate=FUTURE["long_rate"] + 6)
    files = {
        "scenarios": pd.concat([scenario_rows(FUTURE), scenario_rows(adverse[:"2014"], "adverse")]),
        "exposures": "region,portfolio,exposure,loss_given_default\nITA,firms,1000,0.4\nITA,ships,5,0.4\n",
        "settings": "[satellite]\nscenario_weights = {baseline = 0.75, adverse = 0.25}\n" + PINNED,
    }
    found = results(market(**inputs(**files)), "expected_losses")
    rates = found["pd_projections"].pivot(index="date", columns="scenario", values="pd")
    by_scenario = 400 * (1 - (1 - rates.iloc[[3, 7]]).prod())
    losses = found["expected_losses"].query("date <= '2014-12-31'").groupby("scenario")["expected_loss"].sum()
    assert losses.to_dict() == pytest.approx({**by_scenario, "weighted": by_scenario @ [0.25, 0.75]})
    assert found["expected_losses"].query("scenario == 'weighted'")["date"].max().year == 2014
    slope = found["satellite_terms"].set_index("term")["coefficient"]["long_rate"]
    assert np.diff(norm.ppf(rates.iloc[7]))[0] == pytest.approx(-0.06 * slope)
    assert found["pd_projections"].query("scenario == 'adverse'")["extrapolated"].iloc[-1]
    assert "ships: needs a projection" in found["skips"]


def test_without_scenarios_the_whole_history_is_fitted(market):
    found = results(market(default_rates=rate_rows(RATES), macro=macro_rows(MACRO)))
    assert found["satellite_fits"]["last_date"][0] == pd.Timestamp("2015-12-31")
    assert "needs scenarios rows" in found["skips"]
    assert "needs the exposures input" in found["skips"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exclude": ["2020-03"]}, "a year or a quarter"),
        ({"scenario_weights": {"baseline": 70, "adverse": 30}}, "add up to 100"),
        ({"variables": {"residual": {"sign": 1, "transformation": "as_given"}}}, "cannot be called"),
        ({"portfolios": [{"region": "A", "portfolio": "b", "drivers": ["oil"]}]}, "must be declared"),
        ({"portfolios": [{"region": "A", "portfolio": "b", "pinned": {"cpi": 0, "inflation": 1}}]}, "twice"),
    ],
)
def test_mistaken_settings_say_what_is_wrong(settings, message):
    with pytest.raises(ValidationError, match=message):
        SatelliteSettings.model_validate(settings)
