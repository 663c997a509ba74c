"""The clean schema: every raw row is either kept or quarantined with its reason."""

from hazardline.assets.engine import Run, Section, step
from hazardline.quality.cleaning import clean_input
from hazardline.quality.limits import Limits
from hazardline.quality.suspicion import flag_rows
from hazardline.quality.units import flag_units
from hazardline.warehouse.tables import clean, meta, raw


class QualitySettings(Limits, Section):
    """What goes to quarantine, what is flagged, and the defaults that cleaning fills in."""

    section = "quality"


@step(
    reads=(*raw.INPUTS.values(), meta.FILES),
    writes=(*clean.DATASETS.values(), clean.QUARANTINE, clean.FLAGS),
    settings=(QualitySettings,),
)
def rows(run: Run) -> None:
    store, limits = run.context.store, run.settings(QualitySettings)
    for dataset in raw.INPUTS:
        run.context.progress(dataset)
        clean_input(store, dataset, limits)
    flag_units(store, limits)
    flag_rows(store, limits)
