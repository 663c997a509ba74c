"""Resampling that is continuous in the particles (Malik and Pitt 2011): sort, then interpolate the quantiles.

Both kernels count instead of comparing, because a mispredicted branch costs more than the rest of a particle's
day, and compute addresses in a loop of their own, which makes the writes several times faster. Indices are
unsigned to spare numba's test for negative ones.
"""

import numpy as np

from hazardline.models.kernel import Floats, kernel

_EXCHANGE_PASSES = 4
# Neighbouring knots coincide where the weights are negligible.
_TINY = 1e-200


@kernel
def sort_into(states: Floats, lowest: float, highest: float, ordered: Floats) -> None:
    """Deal the states into as many equal buckets, then mend the order within each."""
    size = len(states)
    counts = np.empty(size, np.uint32)
    homes, places = np.empty(size, np.uint32), np.empty(size, np.uint32)
    scale = (len(counts) - 1) / (highest - lowest)
    for bucket in range(len(counts)):
        counts[bucket] = 0
    for i in range(size):
        homes[i] = np.uint32((states[i] - lowest) * scale)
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


@kernel
def resample(ordered: Floats, knots: Floats, total: float, uniforms: Floats, states: Floats) -> None:
    """Draw one state from each of as many equal strata of the law whose distribution function joins the knots.

    A knot is the weight below a particle plus half its own; `total` is the whole weight. Knots are overwritten.
    """
    size = len(states)
    strata, below = np.empty(size, np.uint32), np.empty(size + 1, np.uint32)
    slopes = np.empty(size)
    scale = size / total
    for i in range(size):
        knots[i] *= scale
        below[i] = 0
        strata[i] = np.uint32(min(knots[i], size - 1.0))
    # Each knot marks the first draw that lies above it, so a running maximum finds the knot below each draw.
    for i in range(size - 1):
        stratum = strata[i]
        below[stratum + np.uint32(uniforms[stratum] < knots[i] - stratum)] = i
    for i in range(size - 1):
        slopes[i] = (ordered[i + 1] - ordered[i]) / (knots[i + 1] - knots[i] + _TINY)
    left = np.uint32(0)
    for i in range(size):
        left = max(left, below[i])
        states[i] = ordered[left] + (i + uniforms[i] - knots[left]) * slopes[left]
    # Half the weight of each end particle stays on it.
    lowest, highest = ordered[0], ordered[-1]
    for i in range(size):
        states[i] = min(max(states[i], lowest), highest)
