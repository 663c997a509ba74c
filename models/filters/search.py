"""Maximum likelihood over a Region, in few evaluations, for a likelihood that is continuous but may be rough.

A quasi-Newton search. Differencing each day's log-likelihood gives that day's score, and the scores' outer product
(Berndt, Hall, Hall and Hausman) is a first Hessian at no cost. BFGS refines it, and it is taken afresh whenever
the refined one stops paying.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hazardline.models.intensity.quadratic import constrained_step
from hazardline.models.intensity.region import Region
from hazardline.models.kernel import Floats
from hazardline.models.spare_threads import shared_map

# Keeps the step finite along a direction that the data do not identify.
_RIDGE = 0.1
# In standard errors of the parameter, the others held still.
_LONGEST_ONE_SIDED = 0.3
_SHORTENINGS = 6
_LENGTHENINGS = 8


@dataclass(frozen=True)
class Maximum:
    point: Floats
    converged: bool


class _Search:
    def __init__(self, daily: Callable[[Floats], Floats], region: Region, difference: float) -> None:
        self._daily, self._region, self._difference = daily, region, difference
        self.evaluations = 0
        self.point = region.start
        self._terms = self._evaluate(self.point)

    @property
    def height(self) -> float:
        return float(self._terms.sum())

    def _evaluate(self, point: Floats) -> Floats:
        self.evaluations += 1
        return self._daily(point)

    def scores(self) -> Floats:
        """By parameter and day."""
        scores = np.zeros((len(self.point), len(self._terms)))
        free = np.flatnonzero(self._region.lower < self._region.upper).tolist()
        for parameter, sides in zip(free, shared_map(self._slopes, free), strict=True):
            scores[parameter] = np.mean(sides, axis=0)
            self.evaluations += len(sides)
        return np.nan_to_num(scores, nan=0.0, posinf=0.0, neginf=0.0)

    def _slopes(self, parameter: int) -> list[Floats]:
        """Upwards; and downwards too where the likelihood curves so sharply that one side points off its ridge."""
        sides = []
        for difference in (self._difference, -self._difference):
            moved = self.point.copy()
            moved[parameter] += difference
            sides.append((self._daily(moved) - self._terms) / difference)
            if not self._difference * np.linalg.norm(sides[0]) > _LONGEST_ONE_SIDED:
                break
        return sides

    def try_point(self, point: Floats) -> bool:
        """Move there if it is higher."""
        terms = self._evaluate(point)
        if higher := bool(terms.sum() > self.height):
            self.point, self._terms = point, terms
        return higher

    def climb(self, hessian: Floats, gradient: Floats) -> None:
        """Newton's step, shortened until it gains, or lengthened while it gains as if the slope were straight."""
        origin, base, step = self.point, self.height, np.empty(len(gradient))

        def gains(boldness: float) -> bool:
            constrained_step(hessian / boldness, -gradient, origin, self._region, step)
            return self.try_point(np.clip(origin + step, self._region.lower, self._region.upper))

        if gains(1.0):
            for attempt in range(1, _LENGTHENINGS + 1):
                if self.height - base < 0.7 * (gradient @ step) or not gains(2.5**attempt):
                    return
        else:
            for attempt in range(1, _SHORTENINGS + 1):
                if gains(0.3**attempt):
                    return


def maximise(
    daily: Callable[[Floats], Floats],
    region: Region,
    difference: float,
    tolerance: float,
    max_evaluations: int,
) -> Maximum:
    """Maximise the sum of `daily(point)`, from the region's start; `difference` is the step of the derivatives.

    The search has converged when a step on a fresh Hessian, and the one before it, together gain under `tolerance`.
    """
    search = _Search(daily, region, difference)
    size = len(region.start)
    hessian, gradient, step = np.eye(size), np.zeros(size), np.zeros(size)
    gain, converged = np.inf, False
    while np.isfinite(search.height) and not converged and search.evaluations + size < max_evaluations:
        scores = search.scores()
        gradient, fall = scores.sum(axis=1), gradient - scores.sum(axis=1)
        if gain > tolerance and step @ fall > 0:
            pushed = hessian @ step
            hessian += np.outer(fall, fall) / (step @ fall) - np.outer(pushed, pushed) / (step @ pushed)
        else:
            hessian = scores @ scores.T + _RIDGE * np.eye(size)
        origin, base = search.point, search.height
        search.climb(hessian, gradient)
        converged = gain + search.height - base < tolerance
        step, gain = search.point - origin, search.height - base
    return Maximum(search.point, converged)
