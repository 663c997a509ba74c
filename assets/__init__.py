"""The steps of the chain: each reads tables, calls a model and writes tables. Internal."""
