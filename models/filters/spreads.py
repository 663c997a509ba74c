"""An intensity model and a name's CDS spreads as a state space: the state is the intensity."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.filters.exponential import fast_exp
from hazardline.models.filters.state_space import Measurement, Motion
from hazardline.models.intensity.history import SpreadHistory
from hazardline.models.intensity.model import IntensityModel
from hazardline.models.intensity.pricing import premium_times
from hazardline.models.kernel import Floats, fused_kernel, kernel
from hazardline.models.quarters import (
    QUARTER,
    rising_quarters,
)


@fused_kernel
def _spreads(constants: Floats, inputs: Floats, states: Floats, predicted: Floats) -> None:
    """`constants` has three rows by premium date: log survival at zero intensity, its slope, and 1 at a tenor.

    `inputs` are the day's discount factors, then its loss in bp for each tenor.
    """
    dates = constants.shape[1]
    survival = np.empty(dates)
    for state in range(len(states)):
        intensity = states[state]
        for i in range(dates):
            survival[i] = fast_exp(constants[0, i] + constants[1, i] * intensity)
        protection, annuity, before, tenor = 0.0, 0.0, 1.0, 0
        for i in range(dates):
            after = survival[i]
            protection += inputs[i] * (before - after)
            annuity += inputs[i] * (before + after)
            before = after
            if constants[2, i]:
                predicted[state, tenor] = inputs[dates + tenor] * protection / (annuity * QUARTER / 2)
                tenor += 1


@kernel
def _spreads_along(constants: Floats, inputs: Floats, states: Floats, predicted: Floats) -> None:
    for day in range(len(states)):
        _spreads(constants, inputs[day], states[day : day + 1], predicted[day : day + 1])


def relative_widths(widths_bp: Floats) -> Floats:
    """Each bid-ask width over its tenor's median; 1 where there is none, or bid equals ask."""
    relative = np.ones(widths_bp.shape)
    for tenor, widths in enumerate(widths_bp.T):
        if (known := widths > 0).any():
            relative[known, tenor] = widths[known] / np.median(widths[known])
    return relative


@dataclass(frozen=True)
class SpreadSpace:
    """What does not change with the parameters. `values` below are the model's, without `lambda0`."""

    model: IntensityModel
    history: SpreadHistory
    years: Floats
    floor: float
    times: Floats
    is_tenor: Floats
    inputs: Floats
    noise_scales: Floats

    @classmethod
    def of(
        cls, model: IntensityModel, history: SpreadHistory, gaps: ArrayLike, floor: float
    ) -> "SpreadSpace":
        """`gaps` are the years from each day to the next: one number, or one for each day but the last."""
        model.require_dynamics()
        steps = np.asarray(gaps, dtype=np.float64)
        if not np.isfinite(history.spreads_bp).any():
            raise ModelError("there are no quotes to filter")
        if steps.shape not in ((), (history.days - 1,)) or not (np.isfinite(steps) & (steps > 0)).all():
            raise ModelError(
                f"the gaps between days must be one positive number, or {history.days - 1} of them"
            )
        if not 0 <= floor < np.inf:
            raise ModelError("the floor on the intensity cannot be negative")
        times = premium_times(history.tenors)
        is_tenor = np.zeros(len(times))
        is_tenor[rising_quarters(history.tenors) - 1] = 1.0
        return cls(
            model=model,
            history=history,
            # An endless wait before the first day leaves the state in its stationary law.
            years=np.concatenate([[np.inf], np.broadcast_to(steps, history.days - 1)]),
            floor=float(floor),
            times=times,
            is_tenor=is_tenor,
            inputs=np.hstack([history.discount_factors, history.loss_bp]),
            noise_scales=relative_widths(history.widths_bp),
        )

    def motion(self, values: Floats) -> Motion:
        dynamics, parameters = self.model.require_dynamics(), np.append(values, 0.0)
        moments = np.ascontiguousarray(dynamics.moments(parameters, self.years))
        start = partial(dynamics.stationary, parameters)
        return Motion(parameters, self.years, moments, dynamics.step, start, self.floor)

    def measurement(self, values: Floats, noise_bp: Floats) -> Measurement:
        variances = self.noise_scales * noise_bp**2
        return Measurement(_spreads, self._constants(values), self.inputs, self.history.spreads_bp, variances)

    def spreads_bp(self, values: Floats, intensities: Floats) -> Floats:
        """The model's spreads at each day's intensity."""
        spreads = np.empty(self.history.spreads_bp.shape)
        _spreads_along(self._constants(values), self.inputs, np.ascontiguousarray(intensities), spreads)
        return spreads

    def _constants(self, values: Floats) -> Floats:
        logs, gradient = self.model.log_survival_and_gradient(np.append(values, 0.0), self.times)
        return np.array([logs, gradient[-1], self.is_tenor])
