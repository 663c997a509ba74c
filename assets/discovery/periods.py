"""Named periods: their statistics, shares and verdicts."""

from dataclasses import asdict

from hazardline.assets.discovery.columns import estimate_columns
from hazardline.assets.discovery.settings import DEFAULT_PERIODS, WHOLE_SAMPLE, DiscoverySettings, Period
from hazardline.assets.discovery.spreads import READS, Spreads, read_spreads
from hazardline.assets.engine import Output, Run, seed_for, step
from hazardline.models.discovery import (
    Specification,
    fit_discovery,
    judge_leader,
    share_intervals,
    stationarity,
)
from hazardline.warehouse.tables.discovery import PERIODS, VERDICTS


def _periods(
    entity: str, spreads: Spreads, over_benchmark: Spreads | None, settings: DiscoverySettings
) -> Output:
    whole = Period(name=WHOLE_SAMPLE, start=spreads.dates[0].item(), end=spreads.dates[-1].item())
    defaults = [
        period
        for period in DEFAULT_PERIODS
        if settings.default_periods and period.start <= whole.end and period.end >= whole.start
    ]
    output = Output()
    for period in {period.name: period for period in (*defaults, *settings.periods, whole)}.values():
        sample = spreads.between(period.start, period.end)
        evidence = _verdict(sample, over_benchmark, period, settings.specification)
        row = {
            "entity": entity,
            "period": period.name,
            "period_start": period.start,
            "period_end": period.end,
            "tenor_years": settings.tenor_years,
            **{name: evidence[name] for name in ("verdict", "route", "route_reason")},
            **_description(sample, settings.specification),
            **_shares(sample, seed_for("discovery", entity, period.name), settings),
        }
        output.add(PERIODS, row).add(VERDICTS, {"entity": entity, "period": period.name, **evidence})
    return output


def _verdict(
    sample: Spreads, over_benchmark: Spreads | None, period: Period, specification: Specification
) -> dict[str, object]:
    """The benchmark itself, and a name with too few dates in common with it, are judged over their reference."""
    if over_benchmark is not None:
        preferred = over_benchmark.between(period.start, period.end)
        if len(preferred.dates) >= specification.shortest_sample:
            sample = preferred
    found = asdict(judge_leader(sample.cds, sample.bond, sample.dates, specification=specification))
    renamed = {"verdict": found.pop("leader"), "route_reason": found.pop("reason")}
    return {"reference": sample.reference, "observations": len(sample.dates), **renamed, **found}


def _description(sample: Spreads, specification: Specification) -> dict[str, object]:
    columns: dict[str, object] = {"reference": sample.reference, "observations": len(sample.dates)}
    if not len(sample.dates):
        return columns
    columns |= {"first_date": sample.dates[0], "last_date": sample.dates[-1]}
    for market, series in (("cds", sample.cds), ("bond", sample.bond)):
        deviation = series.std(ddof=1) if len(series) > 1 else None
        summary = {"mean": series.mean(), "deviation": deviation, "min": series.min(), "max": series.max()}
        columns |= {f"{market}_{name}_bp": value for name, value in summary.items()}
        for prefix, differenced in ((market, False), (f"{market}_change", True)):
            tests = stationarity(series, sample.dates, differenced=differenced, specification=specification)
            columns |= {f"{prefix}_{name}": value for name, value in asdict(tests).items()}
    return columns


def _shares(sample: Spreads, seed: int, settings: DiscoverySettings) -> dict[str, object]:
    series = sample.cds, sample.bond, sample.dates
    columns = estimate_columns(fit_discovery(*series, specification=settings.specification))
    intervals = share_intervals(
        *series,
        draws=settings.bootstrap_draws,
        confidence=settings.confidence,
        seed=seed,
        specification=settings.specification,
    )
    for share, (low, high) in asdict(intervals).items():
        columns |= {f"{share}_ci_low": low, f"{share}_ci_high": high}
    return columns


@step(reads=READS, writes=(PERIODS, VERDICTS), settings=(DiscoverySettings,))
def periods(run: Run) -> None:
    settings = run.settings(DiscoverySettings)
    run.map(_periods, read_spreads(run, PERIODS, settings), settings=settings)
