"""Spreads, curves and the basis."""

from hazardline.report.blocks import Section, chart
from hazardline.report.drawing import Figure, history, legend, log_scale, panels
from hazardline.report.source import COLOURS, Source, near_five_years

_SOVEREIGNS = "(SELECT entity FROM clean.entities WHERE kind = 'sovereign')"


def _groups(source: Source, table: str) -> dict[str, list[str]]:
    groups = {
        "Sovereigns": source.names_in(f"{table} WHERE entity IN {_SOVEREIGNS}"),
        "Banks and others": source.names_in(f"{table} WHERE entity NOT IN {_SOVEREIGNS}"),
    }
    return {title: names for title, names in groups.items() if names}


@chart(
    "curves.par_spreads", "CDS spreads", "Par spreads at five years, or at the nearest tenor quoted; weekly."
)
def _spreads(source: Source) -> Figure | None:
    if not (groups := _groups(source, "curves.par_spreads")):
        return None
    figure, axes = panels(list(groups), "bp, log scale", height=2.5, legend_rows=3)
    for panel, names in zip(axes, groups.values(), strict=True):
        rows = source.frame(near_five_years("curves.par_spreads WHERE is_primary"), [names])
        for name in names:
            history(
                panel,
                rows[rows["entity"] == name],
                "spread_bp",
                label=name,
                linewidth=0.9,
                **source.line(name),
            )
        log_scale(panel)
        legend(panel, 4)
    return figure


@chart(
    "curves.hazard",
    "Default probabilities by horizon",
    "Risk-neutral and cumulative, from each name's last sound hazard curve. A name quoted at one tenor is one point.",
)
def _default_probabilities(source: Source) -> Figure | None:
    if not (groups := _groups(source, "(FROM curves.hazard WHERE status = 'ok')")):
        return None
    figure, axes = panels(list(groups), "%", height=2.3, legend_rows=3)
    for panel, names in zip(axes, groups.values(), strict=True):
        rows = source.frame(
            "FROM curves.hazard WHERE is_primary AND status = 'ok' AND list_contains(?, entity) "
            "QUALIFY date = max(date) OVER (PARTITION BY entity) ORDER BY tenor_years",
            [names],
        )
        for name in names:
            curve = rows[rows["entity"] == name]
            panel.plot(
                curve["tenor_years"],
                100 * (1 - curve["survival"]),
                marker=".",
                label=name,
                **source.line(name),
            )
        panel.set(xlim=(0, None), ylim=(0, None))
        panel.xaxis.set_major_formatter("{x:g}Y")
        legend(panel, 4)
    return figure


@chart("curves.discount", "Discount curves", "Zero rates, continuously compounded.")
def _discount(source: Source) -> Figure | None:
    rows = source.frame("FROM curves.discount WHERE tenor_years IN (0.25, 2, 10)")
    if not (names := sorted(set(rows["curve"]))[:6]):
        return None
    figure, axes = panels(names, "% a year", height=1.6)
    for panel, name in zip(axes, names, strict=True):
        for tenor, label, shade in ((0.25, "3M", "#aaaaaa"), (2, "2Y", "#666666"), (10, "10Y", "#000000")):
            curve = rows[(rows["curve"] == name) & (rows["tenor_years"] == tenor)]
            history(panel, curve.assign(rate=100 * curve["zero_rate"]), "rate", label=label, color=shade)
    legend(figure)
    return figure


@chart(
    "curves.basis",
    "CDS, bond spread and basis",
    "At five years or the nearest tenor, over the discount curve named. The basis is the CDS less the bond spread.",
)
def _basis(source: Source) -> Figure | None:
    over_curves = "curves.basis WHERE reference NOT IN (SELECT entity FROM clean.entities)"
    if not (names := source.names_in(over_curves)):
        return None
    rows = source.frame(near_five_years(over_curves), [names])
    rows = rows[rows["reference"] == rows.groupby("entity")["reference"].transform("min")]
    references = rows.groupby("entity")["reference"].min()
    figure, axes = panels([f"{name} over {references[name]}" for name in names], "bp")
    for panel, name in zip(axes, names, strict=True):
        own = rows[rows["entity"] == name]
        history(panel, own, "basis_bp", color="#aaaaaa", linewidth=0.9, label="basis")
        history(panel, own, "bond_spread_bp", color="black", linewidth=0.7, label="bond spread")
        history(panel, own, "cds_bp", color=source.colour(name))
        panel.axhline(0, color="#888888", linewidth=0.6)
    axes[0].plot([], [], color=COLOURS[0], label="CDS, in the name's colour")
    legend(figure)
    return figure


CURVES = Section(
    "curves",
    "Curves and basis",
    "Hazards are bootstrapped from par spreads, so the probabilities are risk-neutral: they include what investors "
    "charge for bearing the risk, and exceed real-world ones.",
    ("curves.",),
    (_spreads, _default_probabilities, _basis, _discount),
)
