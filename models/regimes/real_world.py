"""Real-world dynamics of the hazards, by expectation-maximisation with the chain hidden.

Time moves in equal steps. In each the chain jumps with chance rate · step, and then each hazard moves by

    speed · (level − γ) · dt + volatility · √(max(γ, floor) · dt) · noise

The floor keeps a hazard near zero from counting as an observation without noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from hazardline.models.errors import ModelError
from hazardline.models.kernel import Bools, Floats, Ints, inline_kernel, kernel
from hazardline.models.regimes.calibration import realised_volatility
from hazardline.models.regimes.model import as_generator, require_state

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Dynamics:
    """`levels` is names by states; the other arrays have a value for each name. `step` is in years."""

    generator: Floats
    levels: Floats
    speeds: Floats
    volatilities: Floats
    floors: Floats
    step: float

    @property
    def transitions(self) -> Floats:
        return np.eye(len(self.generator)) + self.step * self.generator

    def simulate(
        self, state: int, hazards: ArrayLike, years: float, paths: int, seed: int = 0
    ) -> tuple[Ints, Floats]:
        """The state, and the hazards by path and name, `years` from now."""
        require_state(state, len(self.generator))
        random = np.random.default_rng(seed)
        steps = math.ceil(years / self.step)
        width = years / steps
        thresholds = np.cumsum(np.eye(len(self.generator)) + width * self.generator, axis=1)[:, :-1]
        states, now = np.full(paths, state), np.tile(np.asarray(hazards, dtype=np.float64), (paths, 1))
        for _ in range(steps):
            states = (random.random((paths, 1)) >= thresholds[states]).sum(axis=1)
            noise = np.sqrt(np.maximum(now, self.floors) * width) * random.standard_normal(now.shape)
            now = np.maximum(
                now + self.speeds * width * (self.levels.T[states] - now) + self.volatilities * noise, 0
            )
        return states, now


@dataclass(frozen=True)
class RealWorldFit:
    """`filtered` and `smoothed` are dates by states; `log_likelihoods` has one value for each iteration.

    `exit_at_bound` marks the states that would be left faster than allowed.
    """

    dynamics: Dynamics
    filtered: Floats
    smoothed: Floats
    log_likelihoods: Floats
    exit_at_bound: Bools
    status: str


@inline_kernel
def _log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@kernel
def forward_backward(log_densities: Floats, log_transitions: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Filtered and smoothed probabilities, expected jump counts and the log-likelihood, from an even start."""
    steps, states = log_densities.shape
    forward, backward = np.empty((steps, states)), np.zeros((steps, states))
    filtered, smoothed = np.empty((steps, states)), np.empty((steps, states))
    counts = np.zeros((states, states))
    so_far = 0.0
    for step in range(steps):
        so_far = -math.inf
        for state in range(states):
            arriving = -math.inf if step else -math.log(states)
            for before in range(states if step else 0):
                arriving = _log_add(arriving, forward[step - 1, before] + log_transitions[before, state])
            forward[step, state] = arriving + log_densities[step, state]
            so_far = _log_add(so_far, forward[step, state])
        for state in range(states):
            filtered[step, state] = math.exp(forward[step, state] - so_far)
    for step in range(steps - 1, -1, -1):
        for state in range(states):
            if step < steps - 1:
                ahead = -math.inf
                for after in range(states):
                    onward = (
                        log_transitions[state, after]
                        + log_densities[step + 1, after]
                        + backward[step + 1, after]
                    )
                    counts[state, after] += math.exp(forward[step, state] + onward - so_far)
                    ahead = _log_add(ahead, onward)
                backward[step, state] = ahead
            smoothed[step, state] = min(1.0, math.exp(forward[step, state] + backward[step, state] - so_far))
    return filtered, smoothed, counts, so_far


@dataclass(frozen=True)
class _Moves:
    """The hazards' moves over single steps, by name. `rows` is where each ends among `length` steps."""

    rows: Ints
    length: int
    spans: Floats
    starts: Floats
    changes: Floats
    deviations: Floats

    def log_densities(self, dynamics: Dynamics) -> Floats:
        pulls = np.outer(dynamics.speeds, self.spans)[..., None]
        drifts = (dynamics.levels[:, None] - self.starts[..., None]) * pulls
        errors = (self.changes[..., None] - drifts) / self.deviations[..., None]
        densities = np.zeros((self.length, dynamics.levels.shape[1]))
        constant = np.log(self.deviations * math.sqrt(2 * math.pi)).sum(axis=0)
        densities[self.rows] = -0.5 * (errors**2).sum(axis=0) - constant[:, None]
        return densities

    def best_drifts(self, probabilities: Floats, min_speed: float) -> tuple[Floats, Floats]:
        """Weighted least squares in speed · level ≥ 0 and speed ≥ `min_speed`, in which the drift is linear."""
        count = probabilities.shape[1]
        levels, speeds = np.empty((len(self.starts), count)), np.empty(len(self.starts))
        design = np.empty((len(self.rows), count, count + 1))
        design[..., :count] = self.spans[:, None, None] * np.eye(count)
        for name, pulled in enumerate(self.starts * self.spans):
            roots = np.sqrt(probabilities[self.rows]) / self.deviations[name, :, None]
            design[..., count] = -pulled[:, None]
            target = roots * (self.changes[name] + min_speed * pulled)[:, None]
            found = optimize.nnls((design * roots[..., None]).reshape(-1, count + 1), target.ravel())[0]
            speeds[name] = min_speed + found[count]
            levels[name] = found[:count] / speeds[name]
        return levels, speeds


def _best_generator(counts: Floats, step: float, max_exit_rate: float) -> tuple[Floats, Bools]:
    """Capping the chance of leaving, with the destinations in proportion, is the exact constrained maximum."""
    rates = as_generator(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300) / step)
    excess = np.maximum(-rates.diagonal() / max_exit_rate, 1.0)
    return rates / excess[:, None], excess > 1


def estimate_dynamics(
    times: ArrayLike,
    hazards: ArrayLike,
    first_states: ArrayLike,
    weights: ArrayLike,
    states: int = 3,
    max_exit_rate: float = 12.0,
    min_speed: float = 0.1,
    floor_share: float = 0.1,
    max_iterations: int = 500,
) -> RealWorldFit:
    """Fit `hazards`, names by dates, starting from a guess of each date's state. `times` are in years.

    Volatilities are the realised ones, and each floor is `floor_share` of the name's mean hazard. The step is the
    median gap; across a longer one the chain moves unobserved. `weights` order the states by level.
    """
    years, paths = np.asarray(times, dtype=np.float64), np.atleast_2d(np.asarray(hazards, dtype=np.float64))
    guess, gaps = np.asarray(first_states, dtype=np.int64), np.diff(years)
    if not (paths.shape[1] == len(years) == len(guess) > 2 and (gaps > 0).all() and (paths > 0).all()):
        raise ModelError("at least three rising dates are needed, each with a state and hazards above zero")
    if (
        guess.min() < 0
        or guess.max() >= states
        or min(max_exit_rate, min_speed, floor_share, max_iterations) <= 0
    ):
        raise ModelError(f"first states must run from 0 to {states - 1}, and the limits be above zero")
    volatilities, floors = realised_volatility(years, paths), floor_share * paths.mean(axis=1)
    if (volatilities < 1e-9).any():
        raise ModelError("a hazard that never moves has no dynamics to estimate")

    step = float(np.median(gaps))
    strides = np.maximum(np.rint(gaps / step), 1).astype(np.int64)
    rows, single = np.append(0, strides.cumsum()), strides == 1
    starts = paths[:, :-1][:, single]
    deviations = volatilities[:, None] * np.sqrt(np.maximum(starts, floors[:, None]) * gaps[single])
    moves = _Moves(
        rows[1:][single], rows[-1] + 1, gaps[single], starts, np.diff(paths)[:, single], deviations
    )

    # The guess is softened, since a jump that starts with no chance can never gain any.
    smoothed = np.full((moves.length, states), 0.01 / states)
    smoothed[rows, guess] += 0.99
    counts = smoothed[:-1].T @ smoothed[1:]
    log_likelihoods: list[float] = []
    status = f"not converged in {max_iterations} iterations"
    for _ in range(max_iterations):
        generator, at_bound = _best_generator(counts, step, max_exit_rate)
        dynamics = Dynamics(generator, *moves.best_drifts(smoothed, min_speed), volatilities, floors, step)
        with np.errstate(divide="ignore"):
            log_transitions = np.log(np.maximum(dynamics.transitions, 0.0))
        filtered, smoothed, counts, value = forward_backward(moves.log_densities(dynamics), log_transitions)
        log_likelihoods.append(value)
        if len(log_likelihoods) > 1 and value - log_likelihoods[-2] < _TOLERANCE:
            status = "ok"
            break

    order = np.argsort(np.asarray(weights, dtype=np.float64) @ dynamics.levels, kind="stable")
    dynamics = replace(dynamics, generator=generator[np.ix_(order, order)], levels=dynamics.levels[:, order])
    return RealWorldFit(
        dynamics,
        filtered[rows][:, order],
        smoothed[rows][:, order],
        np.array(log_likelihoods),
        at_bound[order],
        status,
    )
