"""Intensity models filtered through a name's history, with one parameter set for all days (Bianchi 2012)."""

from hazardline.models.filters.estimation import FilterFit, fit_particle, fit_unscented

__all__ = ["FilterFit", "fit_particle", "fit_unscented"]
