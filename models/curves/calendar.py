"""Calendar arithmetic on arrays of days."""

import numpy as np

from hazardline.models.kernel import Dates, Floats, Ints

# Payments a year whose periods are whole months.
FREQUENCIES = (1, 2, 3, 4, 6, 12)


def add_months(days: Dates, months: Ints) -> Dates:
    """The same day of a later month, or that month's last day if it is too short."""
    month = days.astype("datetime64[M]")
    first, following = ((month + months + ahead).astype("datetime64[D]") for ahead in (0, 1))
    later: Dates = np.minimum(first + (days - month.astype("datetime64[D]")), following - 1)
    return later


def month_end(days: Dates) -> Dates:
    ends: Dates = (days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
    return ends


def thirty_360(starts: Dates, ends: Dates) -> Floats:
    """Year fractions on the 30/360 bond basis."""
    months = [days.astype("datetime64[M]") for days in (starts, ends)]
    first, last = ((days - month).astype(int) + 1 for days, month in zip((starts, ends), months, strict=True))
    first = np.minimum(first, 30)
    last = np.where(first == 30, np.minimum(last, 30), last)
    fractions: Floats = (30 * (months[1] - months[0]).astype(int) + last - first) / 360
    return fractions
