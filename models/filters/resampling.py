"""Resampling that is continuous in the particles (Malik and Pitt 2011): sort, then interpolate the quantiles.

Both kernels count instead of comparing, because a mispredicted branch costs more than the rest of a particle's
day. The sort computes addresses in loops of their own, which makes the writes faster. Indices are unsigned to
spare numba's test for negative ones.
"""

import math

import numpy as np

from hazardline.models.kernel import Floats, Singles, fused_kernel, kernel, summing_kernel

_EXCHANGE_PASSES = 4
# Half of the buckets lie within this many mean distances of the centre.
_BUCKET_WIDTH = 1.5
# All the states can coincide, and so can neighbouring knots where the weights are negligible.
_TINY = 1e-200


@summing_kernel
def _centre_and_spread(states: Floats) -> tuple[float, float]:
    """The mean, and the mean distance from it."""
    total = distance = 0.0
    for i in range(len(states)):
        total += states[i]
    centre = total / len(states)
    for i in range(len(states)):
        distance += abs(states[i] - centre)
    return centre, distance / len(states)


@kernel
def sort_into(states: Floats, ordered: Floats) -> bool:
    """Deal the states into as many buckets, then mend the order within each. False if they are not finite.

    Buckets widen away from the centre, so that they fill about evenly even if the cloud has jumps in its tails.
    """
    centre, spread = _centre_and_spread(states)
    if not math.isfinite(spread):
        return False
    size = len(states)
    counts = np.empty(size, np.uint32)
    homes, places = np.empty(size, np.uint32), np.empty(size, np.uint32)
    middle, width = (size - 1) / 2, _BUCKET_WIDTH * spread + _TINY
    for i in range(size):
        offset = states[i] - centre
        homes[i], counts[i] = np.uint32(middle + middle * (offset / (abs(offset) + width))), 0
    for i in range(size):
        home = homes[i]
        rank = counts[home]
        places[i], counts[home] = rank, rank + 1
    filled = 0
    for bucket in range(len(counts)):
        counts[bucket], filled = filled, filled + counts[bucket]
    for i in range(size):
        places[i] += counts[homes[i]]
    for i in range(size):
        ordered[places[i]] = states[i]
    _mend_order(ordered)
    return True


@kernel
def _order_pairs(states: Floats) -> None:
    for pair in range(len(states) // 2):
        first, second = states[2 * pair], states[2 * pair + 1]
        states[2 * pair] = first if first < second else second
        states[2 * pair + 1] = second if first < second else first


@kernel
def _mend_order(ordered: Floats) -> None:
    """A few odd-even passes, which vectorise and settle most buckets, then insertion for the rest."""
    for turn in range(_EXCHANGE_PASSES):
        _order_pairs(ordered[turn % 2 :])
    for i in range(1, len(ordered)):
        state = ordered[i]
        if state < ordered[np.uint32(i - 1)]:
            place = i
            while place > 0 and state < ordered[np.uint32(place - 1)]:
                ordered[np.uint32(place)] = ordered[np.uint32(place - 1)]
                place -= 1
            ordered[np.uint32(place)] = state


@fused_kernel
def resample(ordered: Floats, weights: Floats, total: float, uniforms: Singles, states: Floats) -> None:
    """Draw one state from each of as many equal strata of the law whose distribution function joins the knots.

    A knot is the weight below a particle plus half its own, on a scale where the `total` weight is the number of
    strata. Half the weight of each end particle stays on it.
    """
    size = len(states)
    knots, slopes, below = np.empty(size), np.empty(size), np.zeros(size + 1, np.uint32)
    scale, passed = size / total, 0.0
    # The draws borrow the states' memory, which leaves more of the cache to the rest.
    draws, first_knot = states, 0.5 * weights[0] * scale
    for i in range(size):
        draws[i] = max(i + uniforms[i], first_knot)
    # Each knot marks the first draw that lies above it, so a running maximum finds the knot below each draw.
    for i in range(size):
        knot = (passed + 0.5 * weights[i]) * scale
        knots[i], passed = knot, passed + weights[i]
        stratum = np.uint32(min(knot, size - 1.0))
        below[stratum + np.uint32(draws[stratum] < knot)] = i
    for i in range(size - 1):
        slopes[i] = (ordered[i + 1] - ordered[i]) / (knots[i + 1] - knots[i] + _TINY)
    slopes[-1] = 0.0
    left = np.uint32(0)
    for i in range(size):
        left = max(left, below[i])
        states[i] = ordered[left] + (draws[i] - knots[left]) * slopes[left]
