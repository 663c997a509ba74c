"""Accrued interest and yields against QuantLib."""

from datetime import date

import numpy as np
import pytest

from hazardline.models import ModelError
from hazardline.models.curves import Bond
from tests.models.quantlib_bonds import quantlib_bond, quantlib_yield, to_date

BONDS = {
    "regular": Bond(date(2022, 3, 1), 0.05, 2, date(2012, 3, 1)),
    "short first coupon": Bond(date(2019, 7, 30), 0.046, 1, date(2012, 2, 10), date(2012, 7, 30)),
    "short, inferred": Bond(date(2040, 9, 15), 0.04, 4, date(2012, 1, 20)),
    "long first coupon": Bond(date(2016, 5, 1), 0.03, 2, date(2012, 3, 16), date(2012, 11, 1)),
    "month ends": Bond(date(2017, 4, 30), 0.02, 2, date(2012, 4, 30)),
    "the 30th, not month ends": Bond(date(2017, 4, 30), 0.02, 2, date(2012, 4, 30), date(2012, 10, 30)),
    "no coupon": Bond(date(2015, 6, 15), 0.0, 1, date(2012, 6, 15)),
}


@pytest.mark.parametrize("name", BONDS)
def test_accrued_and_yields_equal_quantlib(name):
    bond = BONDS[name]
    peer = quantlib_bond(bond, end_of_month=name == "month ends")
    days = np.datetime64(bond.issue) + np.arange(0, 800, 7)
    prices = np.random.default_rng(0).uniform(60, 125, len(days))
    yields = [quantlib_yield(peer, bond.coupons_per_year, *quote) for quote in zip(days, prices, strict=True)]
    assert bond.accrued(days) == pytest.approx([peer.accruedAmount(to_date(day)) for day in days], abs=1e-11)
    assert bond.yields(days, prices) == pytest.approx(yields, abs=1e-10)


def test_nothing_has_accrued_on_a_coupon_date_and_par_yields_the_coupon():
    bond = Bond(date(2022, 3, 1), 0.05, 2)
    assert bond.accrued("2001-09-01") == [0]
    assert bond.yields("2001-09-01", 100) == pytest.approx([0.05], abs=1e-13)


def test_a_first_coupon_off_the_maturity_cycle_makes_the_last_period_odd():
    bond = Bond(date(2014, 9, 1), 0.0365, 1, date(2012, 3, 1), date(2013, 3, 1))
    assert bond.accrued("2014-03-11") == pytest.approx([0.1])
    assert bond.yields("2014-03-01", 100 + 1.84) == pytest.approx([0], abs=1e-13)


def test_a_bond_that_is_not_alive_has_no_figures():
    bond, days = BONDS["regular"], ["2012-02-29", "2022-03-01", "2030-01-01"]
    assert np.isnan(bond.accrued(days)).all()
    assert np.isnan(bond.yields(days, 100)).all()


@pytest.mark.parametrize(
    "terms", [{"coupons_per_year": 5}, {"issue": date(2021, 1, 1)}, {"first_coupon": date(2021, 1, 1)}]
)
def test_impossible_terms_are_refused(terms):
    with pytest.raises(ModelError):
        Bond(date(2020, 1, 1), 0.03, **terms)
