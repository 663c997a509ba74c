"""One module of table declarations per schema or model."""
