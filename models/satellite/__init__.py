"""A satellite model of loan default rates, after the third essay of Giorgione's thesis.

Every series is an array of consecutive quarters, all starting at the same one, with NaN where there is no value.
Rates and drivers are yearly quantities, as decimals. Probabilities are real-world.
"""

from hazardline.models.satellite.equation import Equation, Term
from hazardline.models.satellite.fit import SatelliteFit, fit_satellite
from hazardline.models.satellite.projection import Projection, project
from hazardline.models.satellite.search import Search, Specification, search_specifications
from hazardline.models.satellite.series import compound_quarters, extend_from_proxy, yearly_driver

__all__ = [
    "Equation",
    "Projection",
    "SatelliteFit",
    "Search",
    "Specification",
    "Term",
    "compound_quarters",
    "extend_from_proxy",
    "fit_satellite",
    "project",
    "search_specifications",
    "yearly_driver",
]
