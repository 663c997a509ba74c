"""The default-rate satellite: from clean rows to fits, projections and expected losses."""
