"""Maximisation of semblance at the samples of a batch, by any optimiser.

The optimisers see −ln S as a function of phases: each coefficient in units of the rms phase shift
that it causes across the aperture. Near an event that function is close to |x|² plus a constant,
whatever the aperture, the frequency or the noise.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.cuda.declaring import PerThread, Written
from eigenwave.coherence.sampling import at_each, at_each_on_gpu
from eigenwave.coherence.semblance import (
    Probe,
    aim,
    moveout_covariance,
    semblance,
    semblance_gradient,
)
from eigenwave.data.arrays import Array
from eigenwave.optimisers.chance import MODULUS
from eigenwave.optimisers.problem import State, clip, copy, empty_state
from eigenwave.search.picks import Bounds, Picks
from eigenwave.search.policy import LEAST_TRACES
from eigenwave.search.scan import Scanner

# Added to semblance, so that silence has a logarithm.
_FLOOR = 1e-9
# A coefficient is held fixed if its whole range shifts the phase by less than this, in radians. It
# then moves no trace against the others, and cannot be measured.
_LEAST_PHASE_RANGE = 1e-3

Context = tuple[Probe, float, Array, Array]
"""The probe, t0, the phase per unit of each coefficient, and work space for the coefficients."""


class Problem(NamedTuple):
    """The minimisation at one sample, as an optimiser gets it."""

    state: State
    hessian: Array
    """The Gauss-Newton approximation to the Hessian, at the start."""
    directions: Array
    """Room for as many directions as there are coefficients."""
    work: Array
    other_work: Array
    """The two work arrays that `Optimiser.work` made."""


class Optimiser(Protocol):
    """An optimiser's settings, in a form that kernels can take, and the routine that uses them."""

    def minimiser(self) -> Callable[..., tuple[float, int]]:
        """A routine of (settings, context, problem, value at the start, time index). It leaves its
        best point in `problem.state`, and returns that value and the number of evaluations."""

    def work(self, size: int) -> tuple[Array, Array]: ...

    def is_random(self) -> bool: ...


def climb(
    scanner: Scanner, picks: Picks, bounds: Bounds, optimiser: Optimiser, follow: bool = True
) -> None:
    """Improve `picks`, which `scanner` has measured. With `follow`, a sample starts from the
    result of the one above if that is better."""
    n = picks.p.shape[1]
    problem = Problem(empty_state(n), np.zeros((n, n)), np.zeros((n, n)), *optimiser.work(n))
    seeds = np.ones(len(picks.samples), int)
    if optimiser.is_random():
        seeds = scanner.random().integers(1, MODULUS, len(seeds))
    probe, samples, body = scanner.probe, picks.samples, _climber(optimiser.minimiser())
    follows = np.append(False, np.diff(samples) == 1) & (samples % len(probe.time) > 0) & follow
    room, frequency = PerThread((problem, np.zeros((2, n)))), 2 * math.pi / scanner.period
    arguments = bounds, frequency, Written(optimiser), room, seeds, follows
    if not (on_gpu() and follows.any()):
        at_each(body, probe, samples, Written(picks), picks.p, *arguments)
        return
    # Going down each trace in turn would leave a GPU idle. So all samples climb at once, and those
    # below a result that has changed climb again from their start, until the outcome is the CPU's.
    # Ignoring slight changes would save a fifth of that work, but move many picks in noise.
    start, items = picks.where(samples >= 0), np.arange(len(samples))
    while len(items):
        above = picks.p.copy()
        picks.put(items, start.where(items))
        at_each_on_gpu(body, probe, samples, Written(picks), above, *arguments, items=items)
        items = np.flatnonzero(follows & np.append(False, (picks.p != above).any(axis=1)[:-1]))


@routine
def loss(context: Context, x: Array) -> float:
    """−ln S at the phases `x`."""
    probe, t0, scale, p = context
    for k in range(len(x)):
        p[k] = x[k] / scale[k]
    return -math.log(semblance(probe, t0, p) + _FLOOR)


@routine
def loss_and_gradient(context: Context, x: Array, gradient: Array) -> float:
    probe, t0, scale, p = context
    for k in range(len(x)):
        p[k] = x[k] / scale[k]
    value = semblance_gradient(probe, t0, p, gradient) + _FLOOR
    for k in range(len(x)):
        gradient[k] /= -value * scale[k]
    return -math.log(value)


@routine
def _pose(
    context: Context, problem: Problem, p: Array, lower: Array, upper: Array, frequency: float
) -> None:
    """Set up the problem at the start `p`: the scale from coefficients to phases, the box and the
    Hessian. The box is widened to hold the start. `frequency` is in radians per second."""
    probe, t0, scale, _ = context
    state, hessian = problem.state, problem.hessian
    moveout_covariance(probe, t0, p, hessian)
    for k in range(len(p)):
        scale[k] = frequency * math.sqrt(max(hessian[k, k], 0.0))
        free = scale[k] * (upper[k] - lower[k]) > _LEAST_PHASE_RANGE
        scale[k] = scale[k] if free else 1.0
        state.x[k] = state.lower[k] = state.upper[k] = p[k] * scale[k]
        if free:
            state.lower[k] = min(lower[k], p[k]) * scale[k]
            state.upper[k] = max(upper[k], p[k]) * scale[k]
    for k in range(len(p)):
        for j in range(len(p)):
            free = state.upper[k] > state.lower[k] and state.upper[j] > state.lower[j]
            hessian[k, j] *= free * 2 * frequency**2 / (scale[k] * scale[j])
        # The scaling makes the diagonal two. A thousandth more keeps the matrix positive definite.
        hessian[k, k] = 2.002


@cache
def _climber(minimise: Callable[..., tuple[float, int]]) -> Callable[..., None]:
    @inlined
    def climb_at(
        probe: Probe,
        i: int,
        picks: Picks,
        above: Array,
        bounds: Bounds,
        frequency: float,
        settings: Any,
        room: tuple[Problem, Array],
        seeds: Array,
        follows: Array,
    ) -> None:
        """Climb from pick `i`. If it `follows`, it may start from `above[i - 1]` instead."""
        sample, p = picks.samples[i], picks.p[i]
        problem, scale, trial = room[0], room[1][0], room[1][1]
        t0, lower, upper = aim(probe, sample), bounds.lower[sample], bounds.upper[sample]
        if t0 <= 0 or probe.aperture.extent[0].count < LEAST_TRACES:
            return
        if follows[i]:
            # On the same event, the sample above has already done most of the climb.
            for k in range(len(p)):
                held = lower[k] == upper[k]
                trial[k] = p[k] if held else clip(above[i - 1, k], lower[k], upper[k])
            picks.evaluations[i] += 1
            inherited = semblance(probe, t0, trial)
            if inherited > picks.semblance[i]:
                copy(trial, p)
                picks.semblance[i] = inherited

        context = (probe, t0, scale, trial)
        _pose(context, problem, p, lower, upper, frequency)
        problem.state.seed[0] = seeds[i]
        start = -math.log(picks.semblance[i] + _FLOOR)
        value, spent = minimise(settings, context, problem, start, sample % len(probe.time))
        picks.evaluations[i] += spent
        if value < start:
            for k in range(len(p)):
                p[k] = problem.state.x[k] / scale[k]
            picks.semblance[i] = math.exp(-value)

    return climb_at
