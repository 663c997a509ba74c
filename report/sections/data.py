"""The inputs, their problems, and where the numbers came from."""

from hazardline.report.blocks import Listing, Section

DATA = Section(
    "data",
    "Data and provenance",
    "Impossible rows go to quarantine. Suspicious ones are flagged and kept, since a crisis looks much like a typo.",
    ("raw.", "clean.", "meta."),
    (
        Listing(
            "Inputs",
            "",
            """
            SELECT dataset AS "Input", rows_read AS "Read", rows_clean AS "Clean", rows_quarantined AS "Quarantined",
                flags AS "Flags", first_date AS "From", last_date AS "To" FROM marts.data_quality
            """,
        ),
        Listing(
            "Quarantine and flags",
            "clean.quarantine and clean.flags have every row.",
            """
            SELECT dataset AS "Input", rule AS "Rule", fate AS "Fate", count(*) AS "Rows",
                arg_min(concat_ws(': ', file || ' line ' || line, subject, reason), (file, line, reason)) AS "The first"
            FROM (SELECT *, 'quarantined' AS fate FROM clean.quarantine UNION ALL SELECT *, 'kept' FROM clean.flags)
            GROUP BY ALL ORDER BY fate DESC, 4 DESC, 1, 2
            """,
        ),
        Listing(
            "Warnings on results",
            "meta.checks has the first failing rows of each.",
            """
            SELECT table_name AS "Table", description AS "What should hold", failing_rows AS "Rows that fail"
            FROM meta.checks WHERE NOT passed AND table_name NOT LIKE 'clean.%' ORDER BY 1, 2
            """,
        ),
        Listing(
            "Files",
            "",
            'SELECT file AS "File", row_count AS "Rows", sha256 AS "SHA-256" FROM meta.files ORDER BY 1, 2',
        ),
    ),
)
