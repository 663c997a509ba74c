"""Intensity models fitted to each day's CDS curve."""
