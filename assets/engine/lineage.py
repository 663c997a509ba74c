"""The edges between tables and between columns, from the declarations."""

from hazardline.assets.engine import chain
from hazardline.warehouse import catalog
from hazardline.warehouse.schema import Table, View
from hazardline.warehouse.tables import clean, raw

# One step cleans every input, but each clean table follows from only a few of them.
_CLEANED_WITH = {
    "cds_quotes": (raw.ENTITIES,),
    "bond_yields": (raw.ENTITIES,),
    "index_yields": (raw.ENTITIES,),
    "bonds": (raw.ENTITIES,),
    "bond_prices": (raw.BONDS,),
}


def column_edges(relation: Table | View) -> list[tuple[str, str, str]]:
    """Source table, source column and target column."""
    edges = []
    for column in relation.columns:
        for source in column.sources:
            table, _, name = source.rpartition(".")
            edges.append((table, name, column.name))
    return edges


def upstream(relation: Table | View) -> list[str]:
    """The tables that this one is computed from."""
    if isinstance(relation, View):
        return sorted(catalog.table_names_in(relation.sql))
    if relation in clean.DATASETS.values():
        name = relation.short_name
        return [table.name for table in (raw.INPUTS[name], *_CLEANED_WITH.get(name, ()))]
    step = chain.writers().get(relation.name)
    return [table.name for table in step.reads] if step else []
