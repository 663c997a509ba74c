"""report.html: one file, with nothing to fetch and no script."""

import base64
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from hazardline.report.blocks import Chart, Listing, Section
from hazardline.report.drawing import render
from hazardline.report.findings import findings
from hazardline.report.sections import SECTIONS
from hazardline.report.source import MOST_NAMES, Source
from hazardline.warehouse.database import Connection

_MOST_ROWS = 1200
_OF_SECTION = "list_bool_or([starts_with(table_name, start) FOR start IN ?::VARCHAR[]])"


def write_report(warehouse: Connection, path: Path) -> None:
    source = Source(warehouse)
    # The run that last computed something: a later one that found nothing to do leaves the report as it is.
    [run] = source.frame(
        "FROM meta.runs ORDER BY run_id = (SELECT arg_max(run_id, built_at) FROM meta.tables) DESC, "
        "started_at DESC LIMIT 1"
    ).to_dict("records")
    [(synthetic, as_of, entities, last_quote)] = source.rows(
        "SELECT arg_max_null(synthetic, finished_at), arg_max_null(as_of, finished_at), "
        "(SELECT count(*) FROM clean.entities), (SELECT max(date) FROM clean.cds_quotes) FROM meta.runs"
    )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        run=run,
        synthetic=synthetic,
        as_of=as_of,
        last_quote=last_quote,
        most_names=MOST_NAMES if entities > 2 * MOST_NAMES else None,
        findings=findings(warehouse),
        sections=[_section(section, source) for section in SECTIONS],
    )
    partial_page = path.with_name(f"{path.name}.partial")
    partial_page.write_text(page, encoding="utf-8")
    partial_page.replace(path)


def _section(section: Section, source: Source) -> dict[str, Any]:
    blocks = (
        _chart(block, source) if isinstance(block, Chart) else _listing(block, source)
        for block in section.blocks
    )
    tables = [list(section.tables)]
    states = source.rows(
        f"SELECT state, string_agg(table_name, ', ' ORDER BY table_name) FROM meta.tables "
        f"WHERE {_OF_SECTION} GROUP BY 1",
        tables,
    )
    skips = source.rows(
        "SELECT table_name, list_sort(list(DISTINCT entity) FILTER (entity NOTNULL)), reason, sum(row_count) "
        f"FROM meta.skipped WHERE {_OF_SECTION} GROUP BY table_name, reason ORDER BY 1, 2, 3 LIMIT {_MOST_ROWS}",
        tables,
    )
    return vars(section) | {
        "blocks": [block for block in blocks if block],
        "states": dict(states),
        "skips": skips,
    }


def _chart(chart: Chart, source: Source) -> dict[str, Any] | None:
    image = render(partial(chart.draw, source), "svg")
    return vars(chart) | {"image": base64.b64encode(image).decode()} if image else None


def _cell(value: object, number_format: str | None) -> str:
    if isinstance(value, int | float):
        return format(value, number_format or ("," if isinstance(value, int) else ",.1f")).replace("-", "−")
    return "" if value is None else str(value)


def _listing(listing: Listing, source: Source) -> dict[str, Any] | None:
    headings, rows = source.table(listing.sql)
    filled = [at for at in range(len(headings)) if any(row[at] is not None for row in rows)]
    if not filled:
        return None
    return vars(listing) | {
        "headings": [headings[at] for at in filled],
        "numeric": [any(isinstance(row[at], int | float) for row in rows) for at in filled],
        "rows": [
            [_cell(row[at], listing.formats.get(headings[at])) for at in filled] for row in rows[:_MOST_ROWS]
        ],
        "row_count": len(rows),
    }
