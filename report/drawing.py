"""Figures in the report's one style. The only module that imports Matplotlib."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

__all__ = ["Axes", "Figure", "history", "legend", "log_scale", "panels", "render", "time_axis", "weekly"]

_WIDTH = 9.6
_LABEL_CHARACTERS = 38
_A_FRIDAY = np.datetime64("1970-01-02")
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hazardline",
    # A dollar sign in a name is a dollar sign.
    "text.parse_math": False,
}


def _label(text: str) -> str:
    """Control characters would make the SVG unreadable, and a long name would run into the next panel."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable if len(printable) <= _LABEL_CHARACTERS else printable[: _LABEL_CHARACTERS - 1] + "…"


def panels(
    titles: Sequence[str],
    unit: str,
    columns: int = 3,
    height: float = 2.0,
    legend_rows: int = 1,
    x_label: str = "",
) -> tuple[Figure, list[Axes]]:
    """A grid with a panel for each title. Margins are fixed in inches: automatic layout is most of the drawing time."""
    columns = 2 if len(titles) == 4 else min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    height *= 1.3 if rows == 1 else 1
    gap = 0.72 if x_label else 0.56
    top, bottom = 0.28, gap - 0.24 + 0.22 * legend_rows
    total = top + rows * (height - 0.5) + (rows - 1) * gap + bottom
    figure = Figure(figsize=(_WIDTH, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.085,
        right=0.985,
        top=1 - top / total,
        bottom=bottom / total,
        hspace=gap / (height - 0.5),
        wspace=0.065 * columns,
    )
    axes = [figure.add_subplot(grid[divmod(at, columns)]) for at in range(len(titles))]
    for at, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        panel.set(title=_label(title), xlabel=x_label, ylabel="" if at % columns else unit)
        panel.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.6g}"))
    return figure, axes


def time_axis(panel: Axes) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    panel.margins(x=0.01)


def log_scale(panel: Axes) -> None:
    panel.set_yscale("log")
    low, high = panel.get_ylim()
    panel.yaxis.set_major_locator(
        ticker.LogLocator(subs=(1.0,) if high > 300 * low else (1.0, 2.0, 5.0), numticks=12)
    )
    panel.yaxis.set_major_formatter(lambda value, _: f"{value:,.10f}".rstrip("0").rstrip("."))
    panel.yaxis.set_minor_locator(ticker.NullLocator())


def weekly(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Each week's last values, which keeps the file small. A week with none stays a hole. A short history is daily."""
    order = np.argsort(rows["date"].to_numpy(), kind="stable")
    days = rows["date"].to_numpy("datetime64[D]")[order]
    values = np.column_stack([rows[name].to_numpy(float, na_value=np.nan) for name in columns])[order]
    if len(days) < 2 or days[-1] - days[0] < np.timedelta64(365, "D"):
        return pd.DataFrame(values, days, columns)
    # On arrays, because pandas takes longer to resample a line than Matplotlib takes to draw it.
    weeks = np.ceil((days - _A_FRIDAY).astype(int) / 7).astype(int)
    last = np.full((weeks[-1] - weeks[0] + 1, len(columns)), np.nan)
    day, column = np.nonzero(~np.isnan(values))
    last[weeks[day] - weeks[0], column] = values[day, column]
    return pd.DataFrame(last, _A_FRIDAY + 7 * np.arange(weeks[0], weeks[-1] + 1), columns)


def history(panel: Axes, rows: pd.DataFrame, column: str, **style: Any) -> None:
    series = weekly(rows, [column])[column]
    # A point between two holes draws no line, so it gets a dot.
    holes = np.pad(np.isnan(series.to_numpy()), 1, constant_values=True)
    alone = holes[:-2] & ~holes[1:-1] & holes[2:]
    dots: dict[str, Any] = (
        {"marker": ".", "markersize": 2, "markevery": np.flatnonzero(alone)} if alone.any() else {}
    )
    panel.plot(series.index.to_numpy(), series.to_numpy(), **dots, **style)
    time_axis(panel)


def legend(owner: Figure | Axes, columns: int = 6) -> None:
    """Below a whole figure or one panel, with each label once."""
    axes = owner.axes if isinstance(owner, Figure) else [owner]
    # Matplotlib's own search would leave out a name that starts with an underscore.
    artists = {
        _label(label): artist
        for panel in axes
        for artist in (*panel.lines, *panel.collections, *panel.patches)
        if not (label := str(artist.get_label())).startswith("_child")
    }
    place: dict[str, Any] = {"loc": "lower center", "borderaxespad": 0}
    if isinstance(owner, Axes):
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1), "columnspacing": 1.0}
    if artists:
        owner.legend(list(artists.values()), list(artists), ncols=columns, **place)


def render(draw: Callable[[], Figure | None], image_format: str) -> bytes | None:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser supplies the glyphs; and a single point is drawn well enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Attempting to set identical|AutoDateLocator")
        figure = draw()
        if figure is None:
            return None
        image = io.BytesIO()
        figure.savefig(
            image, format=image_format, dpi=80, metadata={"Date": None} if image_format == "svg" else None
        )
        return image.getvalue()
