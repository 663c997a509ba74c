"""Joint default of a name and its protection seller."""

from hazardline.report.blocks import Listing, Section, chart
from hazardline.report.drawing import Figure, history, legend, panels
from hazardline.report.source import COLOURS, Source

_FIRST_INTERVAL = "joint.defaults WHERE seller = 'like' AND start_years = 0"


@chart(
    "joint.defaults",
    "Joint default with a seller like the name",
    "Risk-neutral, over the first interval. It is zero wherever the basis is positive, as it mostly is for sovereigns.",
)
def _joint(source: Source) -> Figure | None:
    if not (names := source.names_in(f"{_FIRST_INTERVAL} AND joint_probability > 0")):
        return None
    rows = source.frame(
        "SELECT date, entity, curve, end_years, 100 * joint_probability AS joint, 100 * marginal_probability AS alone "
        f"FROM {_FIRST_INTERVAL} AND list_contains(?, entity) QUALIFY (curve, end_years) = "
        "(min(curve) OVER (PARTITION BY entity), mode(end_years) OVER (PARTITION BY entity))",
        [names],
    )
    if not (owns := [own for name in names if len(own := rows[rows["entity"] == name])]):
        return None
    titles = ["{entity}, {end_years:g} years, over {curve}".format_map(own.iloc[0].to_dict()) for own in owns]
    figure, axes = panels(titles, "%")
    for panel, own in zip(axes, owns, strict=True):
        history(panel, own, "alone", color="#aaaaaa", linewidth=0.9, label="the name defaults")
        history(panel, own, "joint", color=source.colour(own["entity"].iloc[0]))
    axes[0].plot([], [], color=COLOURS[0], label="both default, in the name's colour")
    legend(figure)
    return figure


JOINT = Section(
    "joint",
    "Joint default",
    "A CDS that costs less than the bond pays suggests that its seller may fail together with the name. The model "
    "reads all of a negative basis that way, so take it as an upper estimate.",
    ("joint.",),
    (
        _joint,
        Listing(
            "Peaks",
            "Each pair's highest joint probability over the first interval, among sound rows.",
            """
            SELECT entity AS "Entity", seller AS "Seller", curve AS "Over", date AS "Date", end_years AS "Years",
                joint_probability AS "Both default", marginal_probability AS "Name defaults",
                correlation AS "Correlation"
            FROM joint.defaults WHERE start_years = 0 AND status = 'ok' AND joint_probability > 0
            QUALIFY row_number() OVER (PARTITION BY entity, seller ORDER BY joint_probability DESC, curve, date) = 1
            ORDER BY joint_probability DESC
            """,
            {"Years": "g", "Both default": ".2%", "Name defaults": ".2%", "Correlation": ".2f"},
            shown=8,
        ),
    ),
)
