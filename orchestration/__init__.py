"""The command line, settings and Dagster definitions. Internal: use the `hazardline` command."""
