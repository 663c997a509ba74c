"""Where a search may go, in the logarithms of the parameters: a box, cut by at most one plane.

Logarithms make a model's constraint linear, and straighten the valleys along which only a product or a ratio of
parameters is identified.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hazardline.models.errors import ModelError
from hazardline.models.intensity.model import STATE, Constraint, Parameter
from hazardline.models.kernel import Bools, Floats

# Spreads are nearly linear in today's intensity, which may be all but zero: its own logarithm would stall there.
_STATE_SHIFT = 0.1
# Constraints are strict, so the search stays this far inside.
_MARGIN = 1e-6
_TOUCHING = 1e-9


class Region(NamedTuple):
    """Points x = ln(parameter + shift) with lower ≤ x ≤ upper and normal·x ≥ minimum; `start` is one of them."""

    shift: Floats
    lower: Floats
    upper: Floats
    normal: Floats
    minimum: float
    start: Floats


def region_of(parameters: Sequence[Parameter], constraint: Constraint | None) -> Region:
    shift = np.array([_STATE_SHIFT if each.name == STATE else 0.0 for each in parameters])
    bounds = np.array([(each.lower, each.upper) for each in parameters]).T
    lower, upper = np.log(bounds[0] + shift), np.log(bounds[1] + shift)
    start = np.log(np.clip([each.start for each in parameters], bounds[0], bounds[1]) + shift)
    if constraint is None:
        return Region(shift, lower, upper, np.zeros(len(shift)), -1.0, start)
    normal = np.array([float(constraint.exponents.get(each.name, 0)) for each in parameters])
    minimum = float(np.log(constraint.minimum)) + _MARGIN
    region = Region(shift, lower, upper, normal, minimum, start)
    if normal @ _safest(start, region) < minimum:
        raise ModelError(f"no parameters within the bounds meet {constraint.description}")
    return region._replace(start=pulled_inside(start, region))


def _safest(point: Floats, region: Region) -> Floats:
    return np.where(region.normal > 0, region.upper, np.where(region.normal < 0, region.lower, point))


def pulled_inside(point: Floats, region: Region) -> Floats:
    """A point of the box, moved just far enough towards the box's safest corner to meet the constraint."""
    shortfall = region.minimum - region.normal @ point
    if shortfall <= 0:
        return point
    way = _safest(point, region) - point
    return np.asarray(point + way * shortfall / (region.normal @ way))


def estimates_at(points: Floats, parameters: Sequence[Parameter], region: Region) -> tuple[Floats, Bools]:
    """The parameters at each point, and which of the free ones are on a bound."""
    lower, upper = np.array([(each.lower, each.upper) for each in parameters]).T
    on_lower, on_upper = points <= region.lower + _TOUCHING, points >= region.upper - _TOUCHING
    estimates = np.select([on_lower, on_upper], [lower, upper], np.exp(points) - region.shift)
    return estimates, (on_lower | on_upper) & (lower < upper)


def on_constraint(points: Floats, region: Region) -> Bools:
    return np.asarray((points * region.normal).sum(axis=-1) <= region.minimum + _TOUCHING)
