"""Newton's method within bounds.

SciPy's fast bounded methods take no Hessian, and need several times as many passes through the filter on
likelihoods whose curvature spans eight orders of magnitude, as these do.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hazardline.models.kernel import Bools, Floats

_LONGEST_STEP = 2.0
_SHORTEST_STEP = 1e-9
_FLATTEST = 1e-6


@dataclass(frozen=True)
class Summit:
    """Where a climb ended. `free` marks the coordinates that are off their bounds."""

    point: Floats
    value: float
    gradient: Floats
    free: Bools
    converged: bool


def climb(
    value_at: Callable[[Floats], float],
    derivatives_at: Callable[[Floats], tuple[float, Floats, Floats]],
    start: Floats,
    lower: Floats,
    upper: Floats,
    *,
    tolerance: float,
    max_iterations: int,
) -> Summit:
    """Maximise until a full Newton step promises less than `tolerance`, then take that last step."""
    point, radius, converged = np.clip(start, lower, upper), 1.0, False
    value, gradient, hessian = derivatives_at(point)
    for _ in range(max_iterations):
        if converged or not np.isfinite(hessian).all():
            break
        free = ~((point <= lower) & (gradient <= 0) | (point >= upper) & (gradient >= 0))
        curvatures, axes = np.linalg.eigh(-hessian[free][:, free])
        # Where the surface bends upwards, Newton's step would descend: go the other way.
        curvatures = np.maximum(np.abs(curvatures), _FLATTEST)
        slopes = gradient[free] @ axes
        converged = bool(0.5 * slopes @ (slopes / curvatures) < tolerance)

        while radius > _SHORTEST_STEP:
            # Damping each axis just enough to keep within the radius leaves the well-known ones undamped.
            damped = (axes * np.maximum(curvatures, np.abs(slopes) / radius)) @ axes.T
            trial = point.copy()
            trial[free] = _bounded_step(point[free], gradient[free], damped, lower[free], upper[free])
            step = trial - point
            gain = value_at(trial) - value
            promised = gradient @ step + 0.5 * step @ hessian @ step
            if gain > (-tolerance if converged else 0.0):
                break
            radius = min(radius, float(np.abs(step).max(initial=0.0))) / 3
        else:
            break
        if gain > 0.5 * promised:
            radius = min(2 * radius, _LONGEST_STEP)
        point = trial
        value, gradient, hessian = derivatives_at(point)
    return Summit(point, value, gradient, (lower < point) & (point < upper), converged)


def _bounded_step(point: Floats, gradient: Floats, curvature: Floats, lower: Floats, upper: Floats) -> Floats:
    """Head for the top of the quadratic. A coordinate that meets its bound stays there, and the rest go on."""
    reached, moving = point.copy(), np.ones(len(point), bool)
    while moving.any():
        slope = gradient - curvature @ (reached - point)
        step = np.zeros(len(point))
        step[moving] = np.linalg.solve(curvature[moving][:, moving], slope[moving])
        target = reached + step
        crossing = np.flatnonzero((target < lower) | (target > upper))
        if not crossing.size:
            return target
        walls = np.clip(target, lower, upper)[crossing]
        fractions = (walls - reached[crossing]) / step[crossing]
        first = fractions.argmin()
        reached = np.clip(reached + fractions[first] * step, lower, upper)
        reached[crossing[first]], moving[crossing[first]] = walls[first], False
    return reached
