"""Every released format opens in every later release."""

from pathlib import Path

import duckdb
import pytest

from hazardline.warehouse import catalog, migrations
from hazardline.warehouse.errors import WarehouseError
from hazardline.warehouse.folder import OutputFolder
from hazardline.warehouse.reading import open_published
from tests.operations.small_market import publish, results, rows

FORMATS = Path(__file__).parents[1] / "formats"
SAMPLES = {
    "BIGINT": "1",
    "BOOLEAN": "true",
    "DATE": "'2020-01-02'",
    "DOUBLE": "0.5",
    "TIMESTAMP": "'2020-01-02'",
}


def layout(version):
    """The tables of a released format: a line each, `name column:TYPE ...`."""
    lines = (FORMATS / f"{version}.txt").read_text(encoding="utf-8").splitlines()
    return {name: dict(column.split(":") for column in columns) for name, *columns in map(str.split, lines)}


def test_the_declarations_are_the_recorded_format():
    declared = {name: {c.name: c.type for c in table.columns} for name, table in catalog.tables().items()}
    assert declared == layout(migrations.FORMAT_VERSION), (
        "a changed layout needs a new version and a migration"
    )


@pytest.mark.parametrize("version", range(1, migrations.FORMAT_VERSION + 1))
def test_each_released_format_opens_whole(tmp_path, version):
    path = tmp_path / "hazardline.duckdb"
    with duckdb.connect(path) as old:
        for name, columns in layout(version).items():
            cells = ", ".join(
                f'{SAMPLES.get(kind, "$$a$$")}::{kind} AS "{column}"' for column, kind in columns.items()
            )
            old.execute(
                f"CREATE SCHEMA IF NOT EXISTS {name.split('.')[0]}; CREATE TABLE {name} AS SELECT {cells}"
            )
        old.execute("UPDATE meta.format SET format_version = ?", [version])
    with open_published(path) as warehouse:
        for name, columns in layout(version).items():
            found = warehouse.table(name)
            assert len(found) == 1
            assert set(columns) <= set(found.columns)
        for name, table in catalog.tables().items():
            assert set(warehouse.table(name).columns) == set(table.column_names)


def _edit(request, sql):
    with duckdb.connect(OutputFolder(request.out).published) as warehouse:
        warehouse.execute(sql)
    return OutputFolder(request.out).published.read_bytes()


def test_an_older_format_is_migrated_and_reading_leaves_it_as_it_is(published, monkeypatch):
    before, folder = results(published), OutputFolder(published.out)
    older = migrations.FORMAT_VERSION - 1
    content = _edit(
        published,
        f"ALTER TABLE curves.hazard RENAME survival TO s; UPDATE meta.format SET format_version = {older}",
    )
    folder.seal.unlink()
    monkeypatch.setitem(
        migrations.MIGRATIONS,
        older,
        lambda old: old.execute("ALTER TABLE curves.hazard RENAME s TO survival"),
    )
    with open_published(folder.published) as warehouse:
        assert warehouse.execute("SELECT count(survival) FROM curves.hazard").fetchall() == [(360,)]
    assert folder.published.read_bytes() == content
    assert all(outcome.unchanged for outcome in publish(published).values())
    assert results(published) == before
    assert rows(published, "FROM meta.format") == [(migrations.FORMAT_VERSION,)]


def test_a_newer_format_is_refused_untouched(published):
    content = _edit(published, "UPDATE meta.format SET format_version = 99")
    path = OutputFolder(published.out).published
    with pytest.raises(WarehouseError, match="format version 99"):
        publish(published)
    with pytest.raises(WarehouseError, match="Upgrade hazardline"), open_published(path):
        pass
    assert path.read_bytes() == content


def test_the_file_is_stored_for_duckdb_1(published):
    # The storage version follows the checksum and the magic bytes. DuckDB 1.2 reads up to 65.
    header = OutputFolder(published.out).published.read_bytes()[:20]
    assert header[8:12] == b"DUCK"
    assert int.from_bytes(header[12:20], "little") <= 65
