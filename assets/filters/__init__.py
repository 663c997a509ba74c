"""Intensity models with one parameter set for each name's whole history."""
