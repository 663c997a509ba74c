"""A market small enough to publish many times, and the means to publish it without Dagster."""

import uuid

import duckdb
import numpy as np
import pandas as pd

from hazardline.orchestration.active_run import start_run
from hazardline.orchestration.selection import choose_steps
from hazardline.orchestration.session import Request
from hazardline.warehouse import catalog
from tests.harness import write_folder

NAMES = ("Alder", "Birch", "Cedar")
DAYS = pd.bdate_range("2021-03-01", periods=30)


def quotes():
    rows = pd.MultiIndex.from_product(
        [DAYS, NAMES, (1, 3, 5, 10)], names=["date", "entity", "tenor"]
    ).to_frame(False)
    noise = np.random.default_rng(1).normal(0, 1, len(rows))
    spreads = np.round(80 + 6 * rows.tenor + 30 * rows.entity.map(NAMES.index) + noise, 2)
    return rows.assign(spread_bp=spreads, tenor=rows.tenor.astype(str) + "Y")


def corrected(spread_bp=150.0):
    rows = quotes()
    rows.loc[(rows.date == DAYS[20]) & (rows.entity == "Birch") & (rows.tenor == "5Y"), "spread_bp"] = (
        spread_bp
    )
    return rows


def write_small_market(root):
    rates = pd.MultiIndex.from_product([DAYS, ("1Y", "5Y", "10Y")], names=["date", "tenor"]).to_frame(False)
    rates = rates.assign(curve="EUR-OIS", instrument="ois", rate_pct=np.linspace(1, 2, len(rates)).round(4))
    return Request(write_folder(root / "data", cds_quotes=quotes(), rate_quotes=rates), root / "out")


def publish(request, select="curves.hazard"):
    """What the graph does, step by step. Returns each step's outcome, by the tables it writes."""
    with start_run(request, str(uuid.uuid4())) as run:
        outcomes = {step: run.run_step(step) for step in choose_steps([select], full=False)}
        run.prepare()
        run.publish()
    return {table.name: outcome for step, outcome in outcomes.items() for table in step.writes}


def rows(request, sql):
    with duckdb.connect(request.out / "hazardline.duckdb", read_only=True) as warehouse:
        return warehouse.execute(sql).fetchall()


def results(request):
    """Every published row that should depend on the data and the settings alone."""
    names = [name for name, table in catalog.tables().items() if table.schema != "meta"] + ["meta.skipped"]
    with duckdb.connect(request.out / "hazardline.duckdb", read_only=True) as warehouse:
        return {name: warehouse.execute(f"FROM {name} ORDER BY ALL").fetchall() for name in names}
