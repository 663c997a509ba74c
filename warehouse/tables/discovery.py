"""Price discovery between the CDS and the bond market. Every share is that of the CDS."""

from hazardline.warehouse import fields
from hazardline.warehouse.schema import Column, Table, day, flag, integer, number, text

_CDS, _BOND = "curves.basis.cds_bp", "curves.basis.bond_spread_bp"
_DATE = "curves.basis.date"
_VERDICTS = ("CDS", "BOND", "CDS>BOND", "BOND>CDS", "CDS&BOND", "NONE")

_ENTITY = fields.ENTITY.of("curves.basis.entity")
_REFERENCE = text("reference", "The curve or issuer that the bond spread is over.").of(
    "curves.basis.reference"
)
_PERIOD = text("period", "Name of the period.")


def _from_spreads(*columns: Column) -> tuple[Column, ...]:
    return tuple(column.of(_CDS, _BOND) for column in columns)


_ADJUSTMENT = _from_spreads(
    integer("lags", "Lagged changes in the regression."),
    number(
        "lambda_cds",
        "The CDS's response to yesterday's gap, CDS less bond. It should be negative.",
        "per day",
    ),
    number("lambda_bond", "The bond spread's response to that gap. It should be positive.", "per day"),
    number("t_cds", "t-statistic of lambda_cds.", "standard errors"),
    number("t_bond", "t-statistic of lambda_bond.", "standard errors"),
    number(
        "component_share", "Gonzalo-Granger share of the CDS. A wrong sign takes it out of 0 to 1.", "decimal"
    ),
)
_TRACE = number("trace", "Johansen's trace statistic against no cointegration.", "test statistic").of(
    _CDS, _BOND
)
_ESTIMATES = (
    fields.TENOR_YEARS.of("curves.basis.tenor_years"),
    integer(
        "holes", "Long gaps in the dates. The change across one is left out, and so is its use as a lag."
    ).of(_DATE),
    integer("rows_used", "Days in the regression, after the presample and the holes.").of(_DATE),
    *_ADJUSTMENT,
    *_from_spreads(
        number("info_share_lower", "Lower bound of Hasbrouck's information share of the CDS.", "decimal"),
        number("info_share_upper", "Its upper bound.", "decimal"),
        number("info_share", "Midpoint of the two bounds.", "decimal"),
        number(
            "leadership_share",
            "Information leadership share of the CDS, free of differences in noise.",
            "decimal",
        ),
    ),
    _TRACE,
    *_from_spreads(
        flag("cointegrated", "The trace test rejects no cointegration."),
        flag(
            "wrong_sign", "A market moves away from the other: lambda_cds is above zero or lambda_bond below."
        ),
    ),
    fields.STATUS,
)

WINDOWS = Table(
    "discovery.windows",
    "Who leads in each rolling window. The status is `ok` only with cointegration and both signs right.",
    key=(_ENTITY, _REFERENCE, day("window_end", "Last date of the window.").of(_DATE)),
    values=(day("window_start", "First date of the window, presample included.").of(_DATE), *_ESTIMATES),
    headlines={"share of windows that are sound": "avg((status = 'ok')::INT)"},
)


def _intervals(share: str) -> tuple[Column, ...]:
    return _from_spreads(
        number(f"{share}_ci_low", f"Lower end of the bootstrap interval of {share}.", "decimal"),
        number(f"{share}_ci_high", f"Upper end of the bootstrap interval of {share}.", "decimal"),
    )


def _description(market: str, series: str, source: str) -> list[Column]:
    columns = [
        number(f"{market}_{name}_bp", f"{meaning} of the {series}.", "bp a year")
        for name, meaning in (
            ("mean", "Mean"),
            ("deviation", "Standard deviation"),
            ("min", "Low"),
            ("max", "High"),
        )
    ]
    for prefix, tested in ((market, f"the {series}"), (f"{market}_change", f"changes of the {series}")):
        columns += [
            number(f"{prefix}_adf", f"Augmented Dickey-Fuller statistic of {tested}.", "test statistic"),
            number(f"{prefix}_adf_p_value", "Its p-value; a small one rejects a unit root.", "probability"),
            number(
                f"{prefix}_kpss",
                f"KPSS statistic of {tested}; above 0.463 rejects stationarity at 5%.",
                "test statistic",
            ),
        ]
    return [column.of(source) for column in columns]


_VERDICT = text(
    "verdict", "The leading market. Empty where the route's reason says that none can be named.", _VERDICTS
)
_ROUTE = text("route", "The test behind the verdict.", ("vecm", "granger"))
_ROUTE_REASON = text("route_reason", "Why that route was taken, or why neither could be.")

PERIODS = Table(
    "discovery.periods",
    "Who leads in each named period. The status is that of the regression; the verdict has tests of its own.",
    key=(_ENTITY, _PERIOD),
    values=(
        _REFERENCE,
        day("period_start", "First day of the period."),
        day("period_end", "Last day of the period."),
        day("first_date", "First date in it that both markets have.").of(_DATE),
        day("last_date", "Last date in it that both markets have.").of(_DATE),
        integer("observations", "Dates that both markets have.").of(_DATE),
        *_from_spreads(_VERDICT, _ROUTE, _ROUTE_REASON),
        *_ESTIMATES,
        *_intervals("component_share"),
        *_intervals("info_share"),
        *_intervals("leadership_share"),
        *_description("cds", "CDS spread", _CDS),
        *_description("bond", "bond spread", _BOND),
    ),
    headlines={"periods led by the CDS": "count(*) FILTER (verdict IN ('CDS', 'CDS>BOND'))"},
)

VERDICTS = Table(
    "discovery.verdicts",
    "The tests behind each period's verdict, on the spread over the benchmark issuer where there is one.",
    key=(_ENTITY, _PERIOD),
    values=(
        _REFERENCE,
        integer("observations", "Dates that both markets have.").of(_DATE),
        *_from_spreads(
            text(
                "scale",
                "Logs of the spreads, or levels if one of them is not always positive.",
                ("logs", "levels"),
            ),
            _VERDICT,
            _ROUTE,
            _ROUTE_REASON,
            number("adf_p_value_cds", "p-value of ADF on the CDS, on this scale.", "probability"),
            number("adf_p_value_bond", "p-value of ADF on the bond spread, on this scale.", "probability"),
            _TRACE,
            number(
                "slope", "Johansen's b; on this table's VECM route the gap is CDS less b times bond.", "ratio"
            ),
            *_ADJUSTMENT,
            number(
                "granger_p_value_cds",
                "p-value against the CDS's changes predicting the bond's.",
                "probability",
            ),
            number(
                "granger_p_value_bond",
                "p-value against the bond's changes predicting the CDS's.",
                "probability",
            ),
        ),
    ),
)

AVERAGED = ("lambda_cds", "lambda_bond", "component_share", "info_share", "leadership_share")
_MONTH = day("month", "First day of the month in which the windows end.").of("discovery.windows.window_end")
_MEANS = (
    integer("windows", "Windows in all.").of("discovery.windows.status"),
    integer("windows_averaged", "Windows behind the means: by default, the sound ones.").of(
        "discovery.windows.status"
    ),
    *(
        number(name, f"Mean {name}.", WINDOWS.column(name).unit).of(f"{WINDOWS.name}.{name}")
        for name in AVERAGED
    ),
)

MONTHLY = Table(
    "discovery.monthly",
    "Monthly means of each entity's windows.",
    key=(WINDOWS.column("entity"), _MONTH),
    values=_MEANS,
)
GROUPS = Table(
    "discovery.groups",
    "Monthly means by peer group, in which each entity with a mean that month counts once.",
    key=(text("peer_group", "Group of entities.").of("clean.entities.peer_group"), _MONTH),
    values=(integer("entities", "Entities behind the means.").of("discovery.windows.entity"), *_MEANS),
)
EVENTS = Table(
    "discovery.events",
    "Means of the last windows that end before an event, of all that hold it, and of the first that start after it.",
    key=(
        WINDOWS.column("entity"),
        text("event", "Name of the event."),
        text("phase", "Where the windows lie.", ("before", "during", "after")),
    ),
    values=(
        day("event_start", "First day of the event."),
        day("event_end", "Last day of the event."),
        day("first_window_end", "End of the phase's first window.").of("discovery.windows.window_end"),
        day("last_window_end", "End of the phase's last window.").of("discovery.windows.window_end"),
        *_MEANS,
    ),
)
