"""Parting one input's rows into the clean and the quarantined."""

from hazardline.quality import findings
from hazardline.quality.expectations import first_broken_rule
from hazardline.quality.limits import Limits
from hazardline.quality.rules import rules_for
from hazardline.quality.staging import fallback_currency, stage
from hazardline.warehouse import ddl
from hazardline.warehouse.store import Store
from hazardline.warehouse.tables import clean, raw

_ROWS_PER_SUITE = 1_000_000


def clean_input(store: Store, dataset: str, limits: Limits) -> None:
    """Fill the input's clean table and add to clean.quarantine. Every raw row goes to one or the other."""
    if not store.value(f"SELECT count(*) FROM raw.{dataset}"):
        if dataset == "entities":
            _take_entities_from_quotes(store, limits)
        return
    stage(store, dataset, limits)
    store.execute("CREATE OR REPLACE TEMP TABLE refused (row_id BIGINT, rule VARCHAR, reason VARCHAR)")
    _refuse_impossible(store, dataset, limits)
    _refuse_repeated(store, dataset)
    table = clean.DATASETS[dataset]
    store.execute(
        f"INSERT INTO clean.quarantine BY NAME SELECT {findings.located(dataset)}, rule, reason "
        "FROM staged JOIN refused USING (row_id) ORDER BY row_id"
    )
    # Stored by subject, so that reading a batch of entities touches few row groups.
    store.execute(
        f"INSERT INTO {table.name} BY NAME SELECT {ddl.quoted(table.column_names)} "
        f"FROM staged ANTI JOIN refused USING (row_id) ORDER BY {findings.subject_of(dataset)}, row_id"
    )
    store.execute("DROP TABLE staged; DROP TABLE refused")


def _take_entities_from_quotes(store: Store, limits: Limits) -> None:
    quoted = [table.name for table in raw.INPUTS.values() if "entity" in table.column_names]
    names = " UNION ".join(f"SELECT entity FROM {name}" for name in quoted)
    store.execute(
        f"INSERT INTO clean.entities (entity, currency) SELECT entity, ? FROM ({names}) WHERE entity NOTNULL "
        "ORDER BY entity",
        [fallback_currency(store, limits)],
    )


def _refuse_impossible(store: Store, dataset: str, limits: Limits) -> None:
    rules = rules_for(dataset, limits)
    columns = ddl.quoted(dict.fromkeys(str(rule.arguments["column"]) for rule in rules))
    cases = " ".join(f"WHEN {at} THEN {findings.phrase(rule.reason)}" for at, rule in enumerate(rules))
    [(first, last)] = store.execute("SELECT min(row_id), max(row_id) FROM staged")
    for start in range(first, last + 1, _ROWS_PER_SUITE):
        rows = store.query(
            f"SELECT row_id, {columns} FROM staged WHERE row_id >= ? AND row_id < ?",
            [start, start + _ROWS_PER_SUITE],
        )
        broken = first_broken_rule(rows, rules, dataset)
        store.execute(
            f'INSERT INTO refused SELECT row_id, (?::VARCHAR[])["at" + 1], CASE "at" {cases} END '
            'FROM staged JOIN (SELECT unnest(?::BIGINT[]) AS row_id, unnest(?::BIGINT[]) AS "at") USING (row_id)',
            [
                [rule.name for rule in rules],
                rows["row_id"][broken >= 0].tolist(),
                broken[broken >= 0].tolist(),
            ],
        )


def _refuse_repeated(store: Store, dataset: str) -> None:
    """Of rows with one key the last file's wins. If that file contradicts itself, none can be trusted."""
    table = clean.DATASETS[dataset]
    key = ddl.quoted(column.name for column in table.key)
    origin = {column.name for column in raw.ORIGIN} | {"tenor"}
    values = [column.name for column in table.values if column.name not in origin]
    shown = ", ".join(f"'{name} ' || \"{name}\"" for name in values)
    store.execute(f"""
        INSERT INTO refused
        WITH passed AS NOT MATERIALIZED (FROM staged ANTI JOIN refused USING (row_id)),
        repeated AS (
            SELECT *, concat_ws(', ', {shown}) AS content, file || ' line ' || line AS source
            FROM passed
            JOIN (SELECT file, max(precedence) AS precedence FROM meta.files GROUP BY 1) USING (file)
            WHERE hash({key}) IN (SELECT hash({key}) FROM passed GROUP BY 1 HAVING count(*) > 1)
        ),
        ranked AS (
            SELECT *, first(row_id) OVER keyed AS winner, first(content) OVER keyed AS winning_content,
                first(source) OVER keyed AS winning_source, precedence = max(precedence) OVER keyed AS in_last_file
            FROM repeated
            WINDOW keyed AS (PARTITION BY {key} ORDER BY precedence DESC, row_id
                             ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
        ),
        judged AS (
            SELECT *, bool_or(in_last_file AND content <> winning_content) OVER same AS contradicted,
                list_sort(list(line) FILTER (in_last_file) OVER same)[:10] AS lines
            FROM ranked WINDOW same AS (PARTITION BY {key})
        )
        SELECT row_id,
            CASE WHEN contradicted AND in_last_file THEN 'conflicting_duplicate'
                 WHEN contradicted OR content <> winning_content THEN 'superseded'
                 ELSE 'duplicate' END AS rule,
            CASE rule
                WHEN 'conflicting_duplicate'
                THEN 'lines ' || array_to_string(lines, ', ') || ' share a key and disagree; this has ' || content
                WHEN 'superseded' THEN 'the later file wins: ' || winning_source || ' has ' || winning_content
                ELSE 'repeats ' || winning_source END
        FROM judged WHERE contradicted OR row_id <> winner
    """)
