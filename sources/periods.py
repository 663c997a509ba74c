"""Default rates, macro history and scenarios: what period a date stands for, and levels from growth rates."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hazardline.sources.notes import Note
from hazardline.sources.spelling import dates

_SERIES_KEYS = ("scenario", "region", "portfolio", "variable")
_MONTHS = {name: months for months, name in dates.FREQUENCIES.items()}
_FIRST_LEVEL = 100.0
_FEWEST_FOR_SPACING = 3


def _series_in(rows: pd.DataFrame) -> list[pd.DataFrame]:
    return [series for _, series in rows.groupby([key for key in _SERIES_KEYS if key in rows], sort=False)]


def _days(rows: pd.DataFrame) -> dates.Days:
    return rows["date"].to_numpy().astype("datetime64[D]")


def _settle_months(rows: pd.DataFrame) -> None:
    """Mar-24, Jun-24 and Sep-24 are quarters. So, it may be, are 2024-1 to 2024-4, but that cannot be told."""
    for series in _series_in(rows[(rows["frequency"] == "month") & rows["date"].notna()]):
        days = _days(series)
        if set(series["date"].dt.month) == {1, 2, 3, 4} and series["date"].dt.year.nunique() > 1:
            rows.loc[series.index, "problem"] = (
                "the series has only the months 1 to 4 of each year; if they are quarters, write them like 2024Q1"
            )
        elif (
            len(np.unique(days)) >= _FEWEST_FOR_SPACING and (months := dates.spacing(days) or 0) > dates.MONTH
        ):
            _set_period(rows, series, months)


def _set_period(rows: pd.DataFrame, series: pd.DataFrame, months: int) -> None:
    rows.loc[series.index, "date"] = dates.period_ends(_days(series), months).astype("datetime64[s]")
    rows.loc[series.index, "frequency"] = dates.FREQUENCIES[months]


def settle_frequencies(rows: pd.DataFrame) -> pd.DataFrame:
    """Give days and months the frequency that their spacing shows, and move them to the end of their period."""
    _settle_months(rows)
    spelt_as_days = _series_in(rows[(rows["frequency"] == "day") & rows["date"].notna()])
    spacings = [dates.spacing(_days(series)) for series in spelt_as_days]
    # A series with one date has no spacing, and takes the file's if that is the same throughout.
    seen = {*spacings, *(_MONTHS[name] for name in rows["frequency"].unique() if name != "day")} - {None}
    usual = seen.pop() if len(seen) == 1 else dates.DAY
    for series, spacing in zip(spelt_as_days, spacings, strict=True):
        if months := usual if spacing is None else spacing:
            _set_period(rows, series, months)
    return rows


def chain_growth(
    rows: pd.DataFrame, is_growth: Callable[[str], bool], history: Callable[[], pd.DataFrame], note: Note
) -> pd.DataFrame:
    """Turn annualised percent changes from one period to the next into levels.

    The levels continue those in `history` where it has the period before the first, or else share its first
    common date. Without either, macro history starts from 100, and a scenario cannot be used.
    """
    usable = rows[rows["problem"].isna() & rows["date"].notna() & rows["value"].notna()]
    for series in _series_in(usable):
        if not is_growth(variable := series["variable"].iloc[0]):
            continue
        series = series.sort_values("date", kind="stable")
        days, months = _days(series), _MONTHS[series["frequency"].iloc[0]]
        steps = np.diff(days.astype("datetime64[M]").astype(np.int64), prepend=np.int64(0))
        broken = (series["value"].to_numpy() <= -100) | (months == dates.DAY)
        broken[1:] |= steps[1:] != months
        unbroken = ~np.logical_or.accumulate(broken)
        rows.loc[series.index[~unbroken], "problem"] = (
            f"{variable} cannot be chained past a gap or a repeated date"
        )
        if not unbroken.any():
            continue
        series, days = series[unbroken], days[unbroken]
        before = (days[0].astype("datetime64[M]") - np.timedelta64(months - 1, "M")).astype("datetime64[D]")
        before -= np.timedelta64(1, "D")
        levels = np.cumprod(np.append(1.0, (1 + series["value"].to_numpy() / 100) ** (months / 12)))
        known = _known_levels(history(), series)
        shared = [at for at, day in enumerate(np.append(before, days)) if day in known]
        if "scenario" in rows and shared[:1] != [0]:
            problem = f"growth needs the level of {variable} on {before} in macro: add the history file"
            rows.loc[series.index, "problem"] = problem
            note(f"{series['file'].iloc[0]}: {problem}")
            continue
        scale = known[np.append(before, days)[shared[0]]] / levels[shared[0]] if shared else _FIRST_LEVEL
        rows.loc[series.index, "value"] = scale * levels[1:]
    return rows


def _known_levels(history: pd.DataFrame, series: pd.DataFrame) -> dict[np.datetime64, float]:
    if history.empty:
        return {}
    same = history["problem"].isna() & (history["value"] > 0)
    for key in ("region", "variable", "frequency"):
        same &= history[key].str.casefold() == series[key].iloc[0].casefold()
    return dict(zip(_days(history[same]), history.loc[same, "value"], strict=True))
