"""Price discovery in the warehouse: the demo's leaders, the means, the settings and the skips."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hazardline.assets.discovery.settings import DiscoverySettings
from hazardline.sources.demo import truth
from tests.discovery import cointegrated_pair, plain_regression

DAYS = pd.bdate_range("2020-01-01", periods=260)
SMALL = "[discovery]\nwindow = 100\nmax_lags = 2\nbootstrap_draws = 99\n"


def inputs(**spreads):
    """Zero rates of nothing, so that a par yield is its own spread. Each name has (CDS, bond) in basis points."""
    frames = [
        pd.DataFrame(
            {
                "date": DAYS[: len(cds)],
                "entity": name,
                "tenor": "5Y",
                "spread_bp": cds,
                "yield_pct": bond / 100,
            }
        )
        for name, (cds, bond) in spreads.items()
    ]
    quotes = pd.concat(frames).dropna()
    return {
        "entities": pd.DataFrame({"entity": list(spreads), "kind": "sovereign", "peer_group": "north"}),
        "cds_quotes": quotes.drop(columns="yield_pct"),
        "bond_yields": quotes.drop(columns="spread_bp"),
        "rate_quotes": pd.concat(
            pd.DataFrame(
                {"date": DAYS, "curve": "EUR-OIS", "instrument": "zero", "tenor": tenor, "rate_pct": 0.0}
            )
            for tenor in ("1Y", "5Y")
        ),
    }


def test_the_demo_s_leaders_and_their_switch_are_found(demo):
    windows = demo.query(
        "SELECT entity, reference, (window_start >= ?)::INT AS late, median(component_share) AS share, "
        "median(info_share) AS info, median(lambda_bond - lambda_cds) AS correction FROM discovery.windows "
        "WHERE window_start >= ? OR window_end < ? GROUP BY ALL",
        [truth.LEADER_SWITCH] * 3,
    ).set_index(["entity", "late"])
    periods = demo.query(
        "SELECT * FROM discovery.periods WHERE period IN ('before the switch', 'after the switch')"
    ).set_index(["entity", "period"])
    covered = []
    for entity, leaders in truth.LEADERS.items():
        for late, leader in enumerate(leaders):
            found = windows.loc[entity, late]
            assert found["reference"] == "EUR-SWAP"
            assert (found["share"] > 0.5) == (found["info"] > 0.5) == (leader == "CDS"), (entity, late)
            assert found["correction"] == pytest.approx(truth.DAILY_CORRECTION, abs=0.12)
            period = periods.loc[entity, "after the switch" if late else "before the switch"]
            share = truth.LEADER_COMPONENT_SHARE if leader == "CDS" else 1 - truth.LEADER_COMPONENT_SHARE
            covered.append(period["component_share_ci_low"] <= share <= period["component_share_ci_high"])
    assert np.mean(covered) >= 0.7  # of eighteen 90% intervals
    italy = periods.loc["ITA", "verdict"]
    assert italy["before the switch"].startswith("BOND") and italy["after the switch"].startswith("CDS")


def test_the_benchmark_is_judged_over_swaps_and_the_others_over_it(demo):
    references = demo.query("SELECT entity, reference FROM discovery.verdicts WHERE period = 'whole sample'")
    assert references.query("reference != 'DEU'").to_numpy().tolist() == [["DEU", "EUR-SWAP"]]


def test_a_swap_curve_given_as_zero_rates_is_still_the_reference(market):
    files = inputs(AAA=cointegrated_pair(30, 1))
    files["rate_quotes"] = pd.concat([files["rate_quotes"], files["rate_quotes"].assign(curve="EUR-SWAP")])
    assert set(market(**files).query("FROM discovery.periods")["reference"]) == {"EUR-SWAP"}


def test_a_yield_at_a_fixed_margin_over_its_reference_is_a_constant_spread(market):
    cds, benchmark = cointegrated_pair(120, 1)
    files = inputs(AAA=(cds, benchmark + 80), DEU=(cds, benchmark))
    small = market(**files, settings=SMALL + 'reference = "DEU"\n')
    assert small.query("FROM curves.basis WHERE reference = 'DEU'")["bond_spread_bp"].nunique() > 1
    assert set(small.query("FROM discovery.windows")["status"]) == {"a series is constant"}


def test_means_by_month_group_and_event_rest_on_sound_windows(market):
    events = (
        "[[discovery.events]]\nname = \"O'Brien's speech\"\nstart = 2020-06-15\n"
        '[[discovery.events]]\nname = "too early"\nstart = 2001-01-01\n'
    )
    pairs = {"AAA": cointegrated_pair(260, 1), "BBB": cointegrated_pair(260, 2)}
    small = market(**inputs(**pairs), settings=SMALL + "event_windows = 10\n" + events)
    windows = small.query("FROM discovery.windows ORDER BY entity, window_end")
    windows["month"] = windows["window_end"].dt.strftime("%Y-%m")
    sound = windows.query("status == 'ok'")
    assert 0 < len(sound) < len(windows) == 2 * 161

    monthly = sound.groupby(["entity", "month"])["info_share"].agg(["mean", "size"])
    found = small.query("FROM discovery.monthly WHERE info_share NOTNULL ORDER BY entity, month")
    np.testing.assert_allclose(found[["info_share", "windows_averaged"]], monthly)
    found = small.query("FROM discovery.groups WHERE entities > 0 ORDER BY month")
    np.testing.assert_allclose(
        found[["info_share", "entities"]], monthly.groupby("month")["mean"].agg(["mean", "size"])
    )

    own = windows.query("entity == 'AAA'")
    phases = {
        "before": own[own["window_end"] < "2020-06-15"].tail(10),
        "during": own[(own["window_start"] <= "2020-06-15") & (own["window_end"] >= "2020-06-15")],
        "after": own[own["window_start"] > "2020-06-15"].head(10),
    }
    found = small.query("FROM discovery.events WHERE entity = 'AAA'").set_index("phase")
    assert list(found["event"]) == ["O'Brien's speech"] * 3
    for phase, rows in phases.items():
        assert (found.at[phase, "windows"], found.at[phase, "last_window_end"]) == (
            len(rows),
            rows["window_end"].max(),
        )
        expected = rows.query("status == 'ok'")["component_share"].mean()
        assert found.at[phase, "component_share"] == pytest.approx(expected, nan_ok=True)
    assert (
        "too early" in small.query("FROM meta.skipped WHERE table_name = 'discovery.events'")["reason"].item()
    )

    everything = market(settings=SMALL + 'average = "all"\nstep = 5\n').query("FROM discovery.monthly")
    assert everything["windows_averaged"].sum() == everything["windows"].sum() == 2 * 33


def test_holes_stale_names_and_short_ones_each_cost_only_themselves(market):
    cds, bond = cointegrated_pair(260, 3)
    holed = np.where((np.arange(260) < 200) | (np.arange(260) >= 220), cds, np.nan)
    named = '[[discovery.periods]]\nname = "long ago"\nstart = 1999-01-01\nend = 1999-12-31\n'
    small = market(
        **inputs(HOLED=(holed, bond), STALE=(np.full(260, 80.0), bond), SHORT=(cds[:1], bond[:1])),
        settings=SMALL + named,
    )
    windows = small.query("FROM discovery.windows WHERE entity = 'HOLED' ORDER BY window_end")
    assert list(windows["holes"]) == [0] * 101 + [1] * 40
    kept = np.isfinite(holed)
    expected = plain_regression(cds[kept][-100:], bond[kept][-100:], max_lags=2, holes=[60])
    assert windows.iloc[-1][list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)

    periods = small.query("FROM discovery.periods").set_index(["entity", "period"])
    assert (
        periods.loc[("STALE", "whole sample"), ["status", "route_reason"]].tolist()
        == ["a series is constant"] * 2
    )
    assert periods.at[("STALE", "whole sample"), "cds_mean_bp"] == 80
    assert periods.at[("SHORT", "whole sample"), "status"] == "too few observations"
    assert periods.loc[("HOLED", "long ago"), ["observations", "status"]].tolist() == [
        0,
        "too few observations",
    ]
    assert periods["verdict"].notna().sum() == 1
    skipped = small.query("FROM meta.skipped WHERE table_name = 'discovery.windows'")
    assert skipped[["entity", "row_count"]].to_numpy().tolist() == [["SHORT", 1]]


@pytest.mark.parametrize(
    ("setting", "needed"), [('reference = "EUR-XYZ"', "EUR-XYZ"), ("tenor_years = 7", "7Y")]
)
def test_a_reference_or_tenor_that_is_not_there_is_said_to_be_missing(market, setting, needed):
    small = market(**inputs(AAA=cointegrated_pair(30, 1)), settings=f"[discovery]\n{setting}\n")
    skipped = small.query(
        "FROM meta.skipped WHERE table_name IN ('discovery.windows', 'discovery.periods')",
        needs=["discovery.windows", "discovery.periods"],
    )
    assert list(skipped["entity"]) == ["AAA", "AAA"]
    assert skipped["reason"].str.contains(needed).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 40}, "window must be at least 61"),
        ({"significance": 0.2}, "0.1, 0.05 and 0.01"),
        ({"periods": [{"name": "x", "start": "2011-01-01", "end": "2010-01-01"}]}, "before it starts"),
        ({"events": [{"name": "x", "start": "2011-01-01"}] * 2}, "already taken"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        DiscoverySettings(**settings)
