"""One sovereign shock, sent through every model."""

from hazardline.warehouse.schema import Table, day, number, text

SOVEREIGN, BANK, SAFE_BOND, LOANS = "sovereign", "bank", "safe_bond", "loans"
ONE_FOR_ONE, BY_SENSITIVITY = "factors_one_for_one", "factors_sensitivity"

_UNIT = "bp a year for spread_bp, else decimal"
_SHOCK = "stress.transmission.shock_bp"

TRANSMISSION = Table(
    "stress.transmission",
    "Sovereign curves, bank spreads, the safe bond and loan default rates, before and after each sovereign shock.",
    key=(
        text("shock", "Name of the shock in the settings."),
        text("link", "What the shock reaches.", (SOVEREIGN, BANK, SAFE_BOND, LOANS)),
        text("entity", "A sovereign or bank; `esb` and an attachment point; or a region and a portfolio."),
        text(
            "model",
            "The model that gave the row.",
            ("hazard_curve", ONE_FOR_ONE, BY_SENSITIVITY, "regimes", "satellite"),
        ),
        text(
            "quantity",
            "What is shown. A default probability and an expected loss are cumulative; a default rate is one year's.",
            ("spread_bp", "hazard", "default_probability", "expected_loss", "default_rate"),
        ),
        number("horizon_years", "Tenor or maturity; for loans, time since the shock.", "years"),
    ),
    values=(
        text(
            "measure", "Implied by prices, or estimated from defaults.", ("risk_neutral", "real_world")
        ).required(),
        day(
            "date", "Day of the quotes used; for loans, the end of the year that `before` is for."
        ).required(),
        text("sovereign", "The sovereign whose shock arrives; null if there are several.").of(
            "clean.entities.sovereign"
        ),
        number(
            "shock_bp", "The shift in its spreads; for the safe bond, the pool's weighted mean.", "bp a year"
        ).of("curves.par_spreads.spread_bp", "clean.entities.peer_group"),
        number("before", "Without the shock.", _UNIT)
        .of("curves.hazard.spread_bp", "factors.decomposition.spread_bp", "stress.pd_projections.pd")
        .required(),
        number("after", "With it.", _UNIT)
        .of("stress.transmission.before", _SHOCK, "stress.satellite_terms.coefficient")
        .required(),
        number("change", "After less before.", _UNIT).of(
            "stress.transmission.before", "stress.transmission.after"
        ),
        number("std_error", "Of `after`: from a bank's sensitivity, or the safe bond's simulation.", _UNIT),
        number("sensitivity", "A bank's move in hazard for each unit of its sovereign's.", "ratio").of(
            "factors.decomposition.spread_bp",
            "factors.decomposition.sovereign_bp",
            "factors.decomposition.basis_bp",
        ),
        number("attachment", "The share of the pool that is lost before the safe bond loses.", "decimal"),
        text("note", "What to bear in mind when reading the row; null if nothing."),
    ),
    headlines={
        "largest rise in a bank's spread, bp": f"max(change) FILTER (link = '{BANK}' AND quantity = 'spread_bp')",
        "links reached": "count(DISTINCT link)",
    },
)
