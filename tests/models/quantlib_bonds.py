"""QuantLib's view of a bond, as the oracle for accrued interest, yields and prices."""

import QuantLib as ql


def to_date(day):
    return ql.DateParser.parseISO(str(day)[:10])


def quantlib_bond(bond, end_of_month=False):
    first = to_date(bond.first_coupon) if bond.first_coupon else ql.Date()
    schedule = ql.Schedule(
        to_date(bond.issue),
        to_date(bond.maturity),
        ql.Period(12 // bond.coupons_per_year, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        end_of_month,
        first,
    )
    return ql.FixedRateBond(
        0, 100, schedule, [bond.coupon], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted
    )


def quantlib_yield(peer, frequency, day, clean_price):
    price = ql.BondPrice(float(clean_price), ql.BondPrice.Clean)
    return peer.bondYield(price, peer.dayCounter(), ql.Compounded, frequency, to_date(day), 1e-13)
