"""What a filter knows: a scalar state with a law of motion, and noisy observations of a function of it."""

from collections.abc import Callable
from dataclasses import dataclass

from hazardline.models.intensity.callback import MATRIX, VECTOR
from hazardline.models.intensity.dynamics import StepKernel
from hazardline.models.kernel import Floats

# (constants, that day's inputs, states, predicted): fills predicted[state, series].
MeasureKernel = Callable[[Floats, Floats, Floats, Floats], None]
MEASURE_ARGUMENTS = (MATRIX, VECTOR, VECTOR, MATRIX)


@dataclass(frozen=True)
class Motion:
    """How the state reaches each day from the one before. `Dynamics` describes `moments` and `step`.

    The first row of `moments` is the starting law's, which `start` draws from, given two rows of uniforms.
    A state below `floor` is raised to it.
    """

    parameters: Floats
    years: Floats
    moments: Floats
    step: StepKernel
    start: Callable[[Floats], Floats]
    floor: float


@dataclass(frozen=True)
class Measurement:
    """Observations by day and series, NaN where missing: `measure` of the state plus independent normal noise."""

    measure: MeasureKernel
    constants: Floats
    inputs: Floats
    observed: Floats
    noise_variances: Floats


@dataclass(frozen=True)
class Filtered:
    """By day: the log density of its observations given earlier ones, and the state's law given both.

    `floored` is the chance that the state was raised to the floor: 0 or 1 in the unscented filter, which has no
    `effective_sample_size`.
    """

    log_likelihoods: Floats
    mean: Floats
    deviation: Floats
    floored: Floats
    effective_sample_size: Floats

    @property
    def log_likelihood(self) -> float:
        return float(self.log_likelihoods.sum())
