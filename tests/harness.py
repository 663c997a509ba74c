"""Running steps without Dagster."""

import os
from contextlib import contextmanager

from hazardline.assets.engine import chain
from hazardline.assets.engine.execution import execute
from hazardline.orchestration.session import Request, open_session
from hazardline.orchestration.settings import load_settings
from hazardline.warehouse import catalog


def write_folder(folder, **files):
    """A data folder from text or frames: `cds_quotes=...` is cds_quotes.csv, `settings=...` the TOML."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        path = folder / ("hazardline.toml" if name == "settings" else f"{name}.csv")
        text = content if isinstance(content, str) else content.to_csv(index=False)
        path.write_text(text, encoding="utf-8")
        # Dated in the past, so that no run waits for the file to settle.
        os.utime(path, (0, 0))
    return folder


class Market:
    """A data folder whose tables are computed when a query first asks for them."""

    def __init__(self, data, out, **request):
        self.request = Request(data, out, **request)

    @contextmanager
    def session(self):
        settings = load_settings(self.request.data, self.request.settings_file)
        with open_session(self.request, settings, "test", print) as session:
            yield session

    def build(self, *names):
        """Compute these tables and what they need. Returns each step's outcome, by step name."""
        with self.session() as session:
            return self._build(session, names)

    def query(self, sql, parameters=(), needs=()):
        """`needs` names tables to compute besides those in the query, as for a query on meta.skipped."""
        views = [view for view in catalog.views().values() if view.name in sql]
        names = catalog.table_names_in(" ".join([sql, *(view.sql for view in views)]))
        with self.session() as session:
            self._build(session, [*needs, *names])
            if views:
                session.context.store.create_views()
            return session.context.store.query(sql, parameters)

    @staticmethod
    def _build(session, names):
        steps = chain.with_upstream(chain.writers()[name] for name in names if name in chain.writers())
        return {step.name: execute(step, session.context) for step in steps}
