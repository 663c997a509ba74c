"""A data folder of as many synthetic companies as wanted, with CDS quotes and interest rates alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hazardline.sources.demo.grid import DAY, Floats, decayed_sum
from hazardline.sources.demo.quotes import CDS_TENORS
from hazardline.sources.demo.rates import rate_quotes, simulate_rates
from hazardline.sources.settings import SETTINGS_FILE

_LAST_DAY = "2012-12-31"
_NAMES_PER_BATCH = 50
_TENOR_YEARS = np.array([float(tenor[:-1]) for tenor in CDS_TENORS])
_SCHEMA = pa.schema(
    {
        "date": pa.date32(),
        "entity": pa.string(),
        "tenor": pa.string(),
        "currency": pa.string(),
        "spread_bp": pa.float64(),
    }
)


def write_universe(folder: Path, names: int, years: float, seed: int = 0) -> None:
    """Five tenors a day for each name, 252 days a year. A name's quotes do not depend on how many others there are."""
    folder.mkdir(parents=True, exist_ok=True)
    days = pd.bdate_range(end=_LAST_DAY, periods=round(years / DAY))
    generator = np.random.default_rng(seed)
    market = _cycle(generator.normal(size=len(days)))
    codes = [f"CORP{number:05d}" for number in range(names)]

    (folder / SETTINGS_FILE).write_text("synthetic = true\n", encoding="utf-8")
    entities = pd.DataFrame({"entity": codes, "kind": "corporate", "currency": "EUR"})
    entities.to_parquet(folder / "entities.parquet", index=False)
    rates = simulate_rates(np.clip(market / 2, 0, 1), generator)
    rate_quotes(days, rates).to_parquet(folder / "rate_quotes.parquet", index=False)

    with pq.ParquetWriter(folder / "cds_quotes.parquet", _SCHEMA) as writer:
        for start in range(0, names, _NAMES_PER_BATCH):
            batch = codes[start : start + _NAMES_PER_BATCH]
            writer.write_table(_quotes(days, batch, _spreads_bp(market, generator.spawn(len(batch)))))


def _cycle(shocks: Floats) -> Floats:
    """A slow autoregression of unit variance."""
    persistence = np.exp(-0.7 * DAY)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return decayed_sum(shocks, persistence)


def _spreads_bp(market: Floats, generators: list[np.random.Generator]) -> Floats:
    """Names by days by tenors. A lognormal short spread reverts along the curve, so curves flatten under stress."""
    own = _cycle(np.column_stack([generator.normal(size=len(market)) for generator in generators]))
    fading = -np.expm1(-0.25 * _TENOR_YEARS) / (0.25 * _TENOR_YEARS)
    curves = []
    for cycle, generator in zip(own.T, generators, strict=True):
        typical = generator.lognormal(np.log(55), 0.5)
        short = typical * np.exp(0.35 * market + 0.3 * cycle)
        curve = np.outer(short, fading) + 2.2 * typical * (1 - fading)
        curves.append(curve * (1 + generator.normal(0, 0.005, curve.shape)))
    return np.round(curves, 2)


def _quotes(days: pd.DatetimeIndex, codes: list[str], spreads_bp: Floats) -> pa.Table:
    name, day, tenor = np.indices(spreads_bp.shape).reshape(3, -1)
    columns = [
        pa.array(days.to_numpy().astype("datetime64[D]")[day]),
        pa.array(codes).take(name),
        pa.array(CDS_TENORS).take(tenor),
        pa.repeat("EUR", spreads_bp.size),
        pa.array(spreads_bp.ravel()),
    ]
    return pa.table(columns, schema=_SCHEMA)
