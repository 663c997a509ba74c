"""Price discovery on the real data."""

import pytest

from tests.discovery import plain_regression
from tests.shared import reference


def test_every_french_window_equals_a_plain_regression(real):
    basis = real.query(
        "FROM curves.basis WHERE entity = 'FRA' AND reference = 'EUR-SWAP' AND tenor_years = 5 ORDER BY date"
    ).set_index("date")
    windows = real.query("FROM discovery.windows WHERE entity = 'FRA' ORDER BY window_end")
    assert len(windows) > 1400
    for at, window in enumerate(windows.to_dict("records")):
        sample = basis[window["window_start"] : window["window_end"]]
        assert len(sample) == 500
        # Choosing the lags the plain way takes eleven regressions, so it is done for every tenth window.
        expected = plain_regression(
            sample["cds_bp"], sample["bond_spread_bp"], lags=window["lags"] if at % 10 else None
        )
        assert {name: window[name] for name in expected} == pytest.approx(expected, rel=1e-8, abs=1e-8)


def test_component_shares_of_2008_and_2009_are_near_the_published_ones(real):
    published = reference("price_discovery")["euro_crisis"]["component_share_2008_2009"]["published"]
    found = real.query("FROM discovery.periods WHERE period = '2008-01 to 2009-12'").set_index("entity")
    # The paper has another vendor's quotes, in another currency.
    assert found["component_share"][list(published)].to_dict() == pytest.approx(published, abs=0.25)
