"""Public series from the ECB, FRED and Eurostat, kept in the data folder as ordinary inputs."""

from hazardline.sources.fetch.ready import READY_SERIES
from hazardline.sources.fetch.update import Outcome, fetch_series

__all__ = ["READY_SERIES", "Outcome", "fetch_series"]
