"""The step: sovereigns, then their bases, then banks, each given the filtered states of those before."""

from collections.abc import Iterator

from hazardline.assets.clean import QualitySettings
from hazardline.assets.curves.settings import CurveSettings
from hazardline.assets.engine import Run, step
from hazardline.assets.factors.inputs import cds_spreads, fitted_component, zero_yields
from hazardline.assets.factors.settings import FactorSettings
from hazardline.assets.factors.tasks import Problem, fit_bank, fit_sovereign
from hazardline.assets.market import read_discount_curves
from hazardline.warehouse.tables import curves
from hazardline.warehouse.tables.clean import ENTITIES
from hazardline.warehouse.tables.factors import (
    BANK_OVER_BOND,
    BANK_OVER_CDS,
    BASIS,
    DECOMPOSITION,
    FITS,
    PARAMETERS,
    SOVEREIGN,
    SPREADS,
    STATES,
)


@step(
    reads=(ENTITIES, curves.DISCOUNT_KNOTS, curves.SOVEREIGN, curves.HAZARD),
    writes=(FITS, PARAMETERS, STATES, SPREADS, DECOMPOSITION),
    settings=(FactorSettings, CurveSettings, QualitySettings),
)
def components(run: Run) -> None:
    settings = run.settings(FactorSettings)
    if run.read(ENTITIES, "kind = 'sovereign'").empty:
        run.skip(FITS, None, "needs an entity of kind sovereign in entities, with bond yields or prices")
    run.map(fit_sovereign, _sovereigns(run, settings), settings=settings)
    run.map(fit_sovereign, _bases(run, settings), settings=settings)
    run.map(fit_bank, _banks(run, settings), settings=settings)


def _sovereigns(run: Run, settings: FactorSettings) -> Iterator[tuple[str, Problem]]:
    # Bonds take the recovery of the sovereign's senior CDS, so that its bond spread is a part of its CDS as is.
    sovereigns = run.query(
        """
        SELECT entity, currency, 1 - coalesce(quoted, recovery, ?) AS loss
        FROM clean.entities LEFT JOIN (
            SELECT entity, median(recovery) AS quoted FROM curves.hazard
            WHERE is_primary AND seniority = 'senior'
                AND entity IN (SELECT entity FROM clean.entities WHERE kind = 'sovereign')
            GROUP BY entity
        ) USING (entity)
        WHERE kind = 'sovereign' ORDER BY entity
        """,
        [run.settings(QualitySettings).senior_recovery],
    )
    if sovereigns.empty:
        return
    discount, carry_days = read_discount_curves(run), run.settings(CurveSettings).carry_days
    for entity, currency, loss in sovereigns.itertuples(index=False):
        yields = zero_yields(run, entity, settings)
        own_curves = [curve for curve in discount.values() if curve.currency == currency]
        if yields.empty:
            run.skip(FITS, entity, "needs bond yields or prices that span one of factors.bond_tenors")
            continue
        if not own_curves:
            run.skip(FITS, entity, "needs rate_quotes in the currency that entities gives for its bonds")
        for curve in own_curves:
            spreads = yields - curve.zero_rates(yields.index, yields.columns, carry_days)
            if uncovered := int(yields.count().sum() - spreads.count().sum()):
                need = "needs that curve on the same date, with a quote at least as long as the tenor"
                run.skip(SPREADS, entity, f"{SOVEREIGN} over {curve.name} {need}", uncovered)
            yield entity, Problem(SOVEREIGN, curve.name, entity, spreads.dropna(how="all"), loss)


def _converged(run: Run, component: str) -> dict[str, list[str]]:
    """The curves over which each entity has a sound fit of the component."""
    rows = run.read(FITS, "component = ? AND status = 'ok'", [component])
    return {str(entity): list(fits["curve"]) for entity, fits in rows.groupby("entity")}


def _needs_cds(settings: FactorSettings) -> str:
    shortest, longest = settings.cds_tenor_range
    return f"needs CDS quotes of {shortest:g} to {longest:g} years, with a discount curve in their currency"


def _bases(run: Run, settings: FactorSettings) -> Iterator[tuple[str, Problem]]:
    for fit in run.read(FITS, "component = ? AND status <> 'ok'", [SOVEREIGN]).itertuples():
        run.skip(FITS, str(fit.entity), f"{BASIS} over {fit.curve} needs a converged {SOVEREIGN} fit")
    for entity, names in _converged(run, SOVEREIGN).items():
        spreads, loss = cds_spreads(run, entity, settings)
        if spreads.empty:
            run.skip(FITS, entity, f"{BASIS} {_needs_cds(settings)}")
            continue
        for curve in names:
            bonds = fitted_component(run, entity, SOVEREIGN, curve)
            yield entity, Problem(BASIS, curve, entity, spreads, loss, (bonds,))


def _banks(run: Run, settings: FactorSettings) -> Iterator[tuple[str, tuple[Problem, ...]]]:
    with_bonds, with_basis = _converged(run, SOVEREIGN), _converged(run, BASIS)
    for entity in run.read(ENTITIES, "kind = 'bank' AND sovereign IS NULL")["entity"]:
        run.skip(FITS, entity, "a bank needs its sovereign named in entities")

    for home, banks in run.groups(ENTITIES, by="sovereign", where="kind = 'bank' AND sovereign IS NOT NULL"):
        bonds = {curve: fitted_component(run, home, SOVEREIGN, curve) for curve in with_bonds.get(home, ())}
        bases = {curve: fitted_component(run, home, BASIS, curve) for curve in with_basis.get(home, ())}
        unsound = run.read(FITS, "entity = ? AND component = ? AND status <> 'ok'", [home, SOVEREIGN])
        for entity in banks["entity"]:
            spreads, loss = cds_spreads(run, entity, settings)
            if spreads.empty or not bonds:
                need = (
                    _needs_cds(settings) if spreads.empty else f"needs a converged {SOVEREIGN} fit of {home}"
                )
                run.skip(FITS, entity, need)
                continue
            for curve in unsound["curve"]:
                run.skip(FITS, entity, f"over {curve} needs a converged {SOVEREIGN} fit of {home}")
            for curve in bonds:
                problems = [Problem(BANK_OVER_BOND, curve, home, spreads, loss, (bonds[curve],))]
                if curve in bases:
                    problems.insert(
                        0, Problem(BANK_OVER_CDS, curve, home, spreads, loss, (bonds[curve], bases[curve]))
                    )
                else:
                    run.skip(
                        FITS, entity, f"{BANK_OVER_CDS} over {curve} needs a converged {BASIS} fit of {home}"
                    )
                yield entity, tuple(problems)
