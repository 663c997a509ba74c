"""Sovereign, basis and bank factors, after Bianchi and Rocco (2016): Vasicek factors under a Kalman filter."""

from hazardline.models.factors.fit import STARTS, Bounds, ComponentFit, fit_component
from hazardline.models.factors.model import Derivatives, FactorModel, States
from hazardline.models.factors.vasicek import Parameters

__all__ = [
    "STARTS",
    "Bounds",
    "ComponentFit",
    "Derivatives",
    "FactorModel",
    "Parameters",
    "States",
    "fit_component",
]
