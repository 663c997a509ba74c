"""The declarations are consistent with each other and with the design's promises."""

import re
from collections import Counter

import pytest

from hazardline.assets.engine import chain, lineage
from hazardline.quality.check import evaluate, structural_checks
from hazardline.warehouse import catalog, fields
from hazardline.warehouse.database import connect
from hazardline.warehouse.rows import to_arrow
from hazardline.warehouse.schema import Table, number
from hazardline.warehouse.store import Store


@pytest.fixture(scope="module")
def empty():
    store = Store(connect())
    for table in catalog.tables().values():
        store.create(table)
    store.create_views()
    return store


def test_every_table_outside_meta_has_exactly_one_step():
    written = Counter(table.name for step in chain.steps() for table in step.writes)
    assert set(written.values()) == {1}
    assert {name for name in catalog.tables() if not name.startswith("meta.")} <= set(written)
    assert len({step.name for step in chain.steps()}) == len(chain.steps())


def test_the_daily_job_needs_no_slow_step():
    daily = [step for step in chain.steps() if not step.slow]
    assert chain.with_upstream(daily) == daily


def test_column_sources_exist_and_lie_upstream():
    wrong = []
    for relation in catalog.relations():
        steps = [
            chain.writers()[name]
            for name in (relation.name, *lineage.upstream(relation))
            if name in chain.writers()
        ]
        reachable = {table.name for step in chain.with_upstream(steps) for table in step.writes}
        reachable.update(lineage.upstream(relation))
        for table, column, target in lineage.column_edges(relation):
            if table not in reachable or column not in catalog.tables()[table].column_names:
                wrong.append(f"{relation.name}.{target} from {table}.{column}")
    assert wrong == []


def test_every_table_and_column_has_a_comment_with_its_unit(empty):
    comments = empty.execute(
        "SELECT schema_name || '.' || table_name || '.' || column_name, comment "
        "FROM duckdb_columns() WHERE NOT internal"
    )
    assert len(comments) == sum(len(relation.columns) for relation in catalog.relations())
    assert [name for name, comment in comments if not re.fullmatch(r".{4,} \[.+\]", comment or "")] == []
    for listing in ("duckdb_tables()", "duckdb_views()"):
        assert empty.execute(f"FROM {listing} WHERE NOT internal AND comment IS NULL") == []


def test_a_name_that_gives_a_unit_has_that_unit():
    suffixes = {"_bp": ("bp", "basis point"), "_pct": ("percent",), "_years": ("year",)}
    wrong = [
        f"{relation.name}.{column.name}"
        for relation in catalog.relations()
        for column in relation.columns
        for suffix, words in suffixes.items()
        if column.name.endswith(suffix) and not any(word in column.unit for word in words)
    ]
    assert wrong == []


def test_views_select_the_columns_they_declare(empty):
    for view in catalog.views().values():
        found = [(name, kind) for name, kind, *_ in empty.execute(f"DESCRIBE {view.name}")]
        assert found == [(column.name, column.type) for column in view.columns], view.name


def test_views_use_case_not_if():
    # DuckDB 2 stores if() as a function that 1.x clients do not have.
    assert [view.name for view in catalog.views().values() if re.search(r"(?i)\bif\(", view.sql)] == []


def test_checks_pass_and_headlines_run_on_an_empty_warehouse(empty):
    for step in chain.steps():
        checks = chain.checks_of(step)
        assert len({(check.table, check.name) for check in checks}) == len(checks)
        assert [check.name for check in checks if not evaluate(check, empty).passed] == []
    for table in catalog.tables().values():
        for aggregate in table.headlines.values():
            assert len(empty.execute(f"SELECT ({aggregate})::DOUBLE FROM {table.name}")) == 1


PAIRS = Table(
    "curves.pairs", "Two numbers.", (fields.ENTITY,), (number("a", "A.", "x"), number("b", "B.", "x"))
)


def test_columns_are_written_by_name():
    rows = to_arrow(PAIRS, {"b": [2.0, float("nan")], "entity": "x'); DROP TABLE t; --", "a": 1})
    assert rows.to_pylist()[1] == {"entity": "x'); DROP TABLE t; --", "a": 1.0, "b": None}
    with pytest.raises(KeyError, match="no column c"):
        to_arrow(PAIRS, {"entity": "x", "c": 1})


def test_structural_checks_catch_a_repeated_key_and_an_infinity():
    store = Store(connect())
    store.create(PAIRS)
    store.append(PAIRS, {"entity": ["x", "x", "y"], "a": [1, 2, float("inf")]})
    results = [evaluate(check, store) for check in structural_checks(PAIRS)]
    assert [(result.check_name, result.failing_rows) for result in results] == [
        ("key_is_unique", 1),
        ("numbers_are_finite", 1),
    ]
