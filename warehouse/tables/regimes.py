"""The regime model of the sovereign pool. States are numbered from 1, calmest first."""

from hazardline.warehouse import fields
from hazardline.warehouse.schema import Table, flag, integer, number, text

RISK_NEUTRAL, REAL_WORLD = "risk_neutral", "real_world"

_QUOTES = "curves.par_spreads.spread_bp"
_PATHS = "regimes.hazards.hazard"
_STATE = integer("state", "State of the market, from 1, the calmest.", "state number")
_MEASURE = text(
    "measure", "Risk-neutral for pricing; real-world for market risk.", (RISK_NEUTRAL, REAL_WORLD)
)
_SOURCE = text(
    "parameter_source",
    "Whether the parameters were calibrated to these quotes, published by Frey, Kurt and Damian (2020), or set.",
    ("calibrated", "published", "settings"),
)

FITS = Table(
    "regimes.fits",
    "How closely the regime model meets each sovereign's weekly spreads. On published parameters each hazard is "
    "solved from its quote, so an error of zero says nothing for the model.",
    key=(fields.ENTITY, fields.TENOR_YEARS),
    values=(
        number("rmse_bp", "Root mean square of model less market.", "bp a year").of(_QUOTES),
        number("mape", "Mean absolute error as a share of the quote.", "decimal").of(_QUOTES),
        integer("weeks", "Weeks with a quote."),
        _SOURCE,
        text("published_entity", "The published sovereign whose figures serve as this one's defaults."),
        fields.STATUS,
    ),
    headlines={"largest mean absolute percentage error": "max(mape)", "largest RMSE, bp": "max(rmse_bp)"},
)
STATES = Table(
    "regimes.states",
    "The state in which each week is priced, on its last day with quotes for the whole pool. It is fitted on the "
    "whole history, so later quotes can change it.",
    key=(fields.DATE,),
    values=(_STATE.of(_QUOTES).required(),),
    headlines={"latest state": "arg_max(state, date)"},
)
HAZARDS = Table(
    "regimes.hazards",
    "Each sovereign's risk-neutral default intensity in each week of regimes.states.",
    key=(fields.DATE, fields.ENTITY),
    values=(
        number("hazard", "Instantaneous default intensity.", "decimal a year").of(_QUOTES),
        number(
            "level_scale",
            "Factor on that day's levels: below 1 where the quote is too low for any hazard.",
            "ratio",
        ).of(_QUOTES),
    ),
)
PARAMETERS = Table(
    "regimes.parameters",
    "The dynamics of each sovereign's hazard. Only the level and the mean loss differ between states.",
    key=(_MEASURE, fields.ENTITY, _STATE),
    values=(
        number("level", "What the hazard reverts to in this state (μ).", "decimal a year").of(
            _QUOTES, _PATHS
        ),
        number("speed", "Speed of that reversion (κ).", "per year").of(_QUOTES, _PATHS),
        number("growth", "Growth of the level with the horizon (ω); risk-neutral only.", "per year").of(
            _QUOTES
        ),
        number("volatility", "Volatility of the square-root process (σ).", "per year").of(_PATHS),
        number("mean_loss", "Mean loss given default; risk-neutral only.", "decimal"),
        number(
            "noise_floor", "Below this hazard the noise shrinks no more; real-world only.", "decimal a year"
        ).of(_PATHS),
        flag("at_bound", "The level was estimated at zero, or the speed at a limit."),
        _SOURCE,
        fields.STATUS,
    ),
)
TRANSITIONS = Table(
    "regimes.transitions",
    "The generator of the chain of states.",
    key=(
        _MEASURE,
        integer("from_state", "State left.", "state number"),
        integer("to_state", "State entered.", "state number"),
    ),
    values=(
        number("rate", "Jump rate; from a state to itself, minus the rate of leaving.", "per year").of(
            "regimes.states.state", _PATHS
        ),
        flag(
            "at_bound", "The rate of leaving is held at its limit: the state is a burst more than a regime."
        ),
    ),
)
PROBABILITIES = Table(
    "regimes.probabilities",
    "Real-world probabilities of the hidden state that drives the hazards' weekly moves.",
    key=(fields.DATE, _STATE),
    values=(
        number("filtered", "Given the hazards up to this date.", "probability").of(_PATHS),
        number("smoothed", "Given the hazards of all dates.", "probability").of(_PATHS),
    ),
)
