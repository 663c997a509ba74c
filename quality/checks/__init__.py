"""Checks on results: one module per schema or model, found by being here."""
