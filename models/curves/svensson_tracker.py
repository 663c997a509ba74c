"""Following an issuer's Svensson curve from day to day, past bad prints and poor optima."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazardline.models.curves.bonds import Payments
from hazardline.models.curves.svensson_search import Day, Penalty, descend, price_errors
from hazardline.models.errors import ModelError
from hazardline.models.kernel import Bools, Floats, Ints

# The form is badly identified: far-apart parameters give one curve. A faint pull towards a flat curve with usual
# decay times picks among them. A coefficient of 10%, or a decay time e times the usual, costs what one bond does
# that is 2 bp off.
_USUAL = np.array([0, 0, 0, 0, np.log(1.5), np.log(8)])
_PULL = Penalty(_USUAL, np.array([0, 2e-3, 2e-3, 2e-3, 2e-4, 2e-4]) ** 2)
# Moving a decay time e-fold in a day costs what one bond does that is 20 bp off. The coefficients move freely, so
# the curve does not lag the market.
_STIFFNESS = _PULL.stiffness + np.array([0, 0, 0, 0, 2e-3, 2e-3]) ** 2
_SHARE_OF_PULL = np.divide(_PULL.stiffness, _STIFFNESS, out=np.ones(len(_USUAL)), where=_STIFFNESS > 0)

# A fit that only follows the day before can stay in a poor optimum for years. So fresh searches from these decay
# times challenge it now and then, and take over only if they cost clearly less.
_FRESH_DECAYS = np.log([(0.5, 3), (1, 12), (3, 12), (5, 1)])
_CHALLENGE_EVERY = 10
_TAKEOVER_COST = 0.7

_VARIANCE_MEMORY_DAYS = 10


@dataclass(frozen=True)
class SvenssonRules:
    """Which bonds a fit takes, and when it is sound. Errors and jumps are in decimal yield.

    A price is rejected if it is `outlier_error` from the curve, or has moved `outlier_jump` against the other
    bonds since it was last believed, at most `doubt_days` quoted days ago. Either must also exceed
    `outlier_deviations` robust deviations of the bonds' errors or moves.
    """

    min_years: float = 0.25
    min_bonds: int = 4
    outlier_error: float = 0.005
    outlier_jump: float = 0.0025
    outlier_deviations: float = 8.0
    doubt_days: int = 5
    max_rmse: float = 0.01
    settlement_days: int = 0

    def __post_init__(self) -> None:
        if (
            self.min_bonds < 2
            or self.settlement_days < 0
            or not min(self.outlier_error, self.outlier_jump) > 0
        ):
            raise ModelError(
                "a fit needs two bonds or more, outlier limits above zero, and settlement after trade"
            )


@dataclass(frozen=True)
class DayFit:
    """`point` and `errors` are NaN if too few bonds are usable."""

    point: Floats
    errors: Floats
    weights: Floats
    jumped: Bools
    rmse: float
    status: str


class _Optimum(NamedTuple):
    point: Floats
    errors: Floats
    cost: float
    converged: bool


class _JumpScreen:
    """Bad prints at an end of the curve would bend it and so look right, but their moves give them away."""

    def __init__(self, bond_count: int, rules: SvenssonRules) -> None:
        self._rules = rules
        # Each bond's yield when last believed, carried along by the market's median move since.
        self._expected = np.full(bond_count, np.nan)
        self._days_unseen = np.zeros(bond_count)
        # On a holiday most prices are stale, so the day's own deviation would condemn every real move.
        self._recent_variance = 0.0

    def jumped(self, bonds: Ints, yields: Floats) -> Bools:
        rules, jumped = self._rules, np.zeros(len(bonds), dtype=bool)
        self._expected[self._days_unseen >= rules.doubt_days] = np.nan
        known = np.isfinite(self._expected[bonds])
        if known.any():
            moves = (yields - self._expected[bonds])[known]
            shift = _median(moves)
            moves -= shift
            deviation = max(_deviation(moves), self._recent_variance**0.5)
            believed = np.abs(moves) <= max(rules.outlier_jump, rules.outlier_deviations * deviation)
            jumped[known] = ~believed
            variance = moves[believed] @ moves[believed] / max(believed.sum(), 1)
            self._recent_variance += (variance - self._recent_variance) / _VARIANCE_MEMORY_DAYS
            self._expected += shift
        self._days_unseen += 1
        self._expected[bonds[~jumped]], self._days_unseen[bonds[~jumped]] = yields[~jumped], 0
        return jumped

    def forget(self, bonds: Ints) -> None:
        self._expected[bonds] = np.nan


class Tracker:
    """Fits days that are given in order, each from the last sound curve."""

    def __init__(self, payments: Payments, bond_count: int, rules: SvenssonRules) -> None:
        self._payments, self._rules = payments, rules
        self._days = 0
        self._previous: Floats | None = None
        self._screen = _JumpScreen(bond_count, rules)

    def fit(self, bonds: Ints, yields: Floats, day: Day) -> DayFit:
        """`bonds` numbers the day's bonds, the same way each day."""
        rules, jumped, weights = self._rules, self._screen.jumped(bonds, yields), np.zeros(len(bonds))
        if (~jumped).sum() >= rules.min_bonds:
            optimum, cutoff = self._optimum(day.subset(~jumped))
            weights[~jumped] = np.maximum(1 - (optimum.errors / cutoff) ** 2, 0) ** 2
            # Or the return from a bad print that had no history would count as a jump.
            self._screen.forget(bonds[~jumped & (weights == 0)])
        self._days += 1
        used = weights > 0
        if used.sum() < rules.min_bonds:
            unknown, status = np.full(len(bonds), np.nan), f"needs {rules.min_bonds} usable bonds"
            return DayFit(np.full(len(_USUAL), np.nan), unknown, unknown, jumped, np.nan, status)

        errors = price_errors(optimum.point, self._payments, day)[0] if jumped.any() else optimum.errors
        rmse = float(np.sqrt(errors[used] @ errors[used] / used.sum()))
        if not optimum.converged:
            status = "did not converge"
        elif rmse > rules.max_rmse:
            status = f"the bonds lie over {rules.max_rmse * 1e4:g} bp from any one curve"
        else:
            status, self._previous = "ok", optimum.point
        return DayFit(optimum.point, errors, weights, jumped, rmse, status)

    def _optimum(self, day: Day) -> tuple[_Optimum, float]:
        """The day's optimum, and the error at which a bond's weight reaches zero."""
        start, penalty = _USUAL, _PULL
        if self._previous is not None:
            start = self._previous
            penalty = Penalty(start + _SHARE_OF_PULL * (_USUAL - start), _STIFFNESS)
        rough = self._approach(start, day, penalty)
        cutoff = self._cutoff(rough.errors)
        best = _Optimum(*descend(rough.point, self._payments, day, cutoff, penalty))
        # A bond far from the old curve may be right, as when it is the first of a new maturity.
        if self._days % _CHALLENGE_EVERY and best.converged and np.abs(best.errors).max() < cutoff:
            return best, cutoff

        rivals = self._fresh_starts(day)
        cutoff = min(cutoff, *(self._cutoff(rival.errors) for rival in rivals))
        best = _Optimum(*descend(best.point, self._payments, day, cutoff, penalty))
        to_beat = best.cost * (1 if self._previous is None else _TAKEOVER_COST) if best.converged else np.inf
        for rival in rivals:
            fresh = _Optimum(*descend(rival.point, self._payments, day, cutoff, _PULL))
            if fresh.converged and fresh.cost < to_beat:
                best, to_beat = fresh, fresh.cost
        return best, cutoff

    def _fresh_starts(self, day: Day) -> list[_Optimum]:
        """Rough fits from flat curves. Two leave out an end bond, where a bad print would drag the curve along."""
        starts = [self._approach(np.array([0, 0, 0, 0, *decays]), day, _PULL) for decays in _FRESH_DECAYS]
        maturities = self._payments.days[day.stop - 1]
        for end in (maturities.argmin(), maturities.argmax()):
            starts.append(self._approach(_USUAL, day.subset(np.arange(len(maturities)) != end), _PULL))
        return starts

    def _approach(self, start: Floats, day: Day, penalty: Penalty) -> _Optimum:
        """Shift the curve to the median bond and fit. The more the market has twisted, the wider the cutoff."""
        errors = price_errors(start, self._payments, day)[0]
        shift = _median(errors)
        cutoff = self._cutoff(errors - shift)
        return _Optimum(
            *descend(np.array([start[0] + shift, *start[1:]]), self._payments, day, cutoff, penalty)
        )

    def _cutoff(self, errors: Floats) -> float:
        return float(max(self._rules.outlier_error, self._rules.outlier_deviations * _deviation(errors)))


def _deviation(errors: Floats) -> float:
    """The standard deviation of normal errors, unmoved by outliers."""
    return 1.4826 * _median(np.abs(errors))


def _median(values: Floats) -> float:
    # np.median is several times slower on a few dozen values.
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
