"""The report's sections, in order."""

from hazardline.report.sections import (
    curves,
    data,
    discovery,
    factors,
    intensity,
    joint,
    overview,
    regimes,
    safe_bonds,
    satellite,
    transmission,
)

SECTIONS = (
    overview.OVERVIEW,
    curves.CURVES,
    factors.FACTORS,
    intensity.INTENSITY,
    discovery.DISCOVERY,
    joint.JOINT,
    regimes.REGIMES,
    safe_bonds.TRANCHES,
    satellite.SATELLITE,
    transmission.TRANSMISSION,
    data.DATA,
)
