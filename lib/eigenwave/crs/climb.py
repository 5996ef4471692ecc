"""Local maximisation of semblance at the samples of an output trace.

The optimisers see −ln S as a function of phases: each coefficient in units of the rms phase shift
that it causes across the aperture. Near an event that function is close to |x|² plus a constant,
whatever the aperture, the frequency or the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.coherence.semblance import (
    Probe,
    aim,
    moveout_covariance,
    semblance,
    semblance_gradient,
)
from eigenwave.crs.scan import Bounds, Picks
from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import kernel, routine
from eigenwave.moveout.operator import COEFFICIENTS
from eigenwave.optimisers.newton import newton, newton_work
from eigenwave.optimisers.problem import State, Stop, clip, copy, empty_state
from eigenwave.optimisers.spg import spg, spg_work

_FLOOR = 1e-9
_FIRST_STEP = 0.5
_HANDOVER = 0.1
_LEAST_TRACES = 3


class Effort(NamedTuple):
    tolerance: float = 0.01
    """Stop when a step would shift the operator by less than this rms phase, in radians."""
    evaluations: int = 30
    newton: bool = True
    """Whether Newton steps take over once SPG is near the maximum."""


class _Work(NamedTuple):
    state: State
    scale: Array
    trial: Array
    hessian: Array
    spg: Array
    newton: Array


def climb(probe: Probe, picks: Picks, bounds: Bounds, period: float, effort: Effort) -> Array:
    """Improve `picks` by SPG, and return the evaluations that each took."""
    n = COEFFICIENTS
    work = _Work(
        empty_state(n), np.zeros(n), np.zeros(n), np.zeros((n, n)), spg_work(n), newton_work(n)
    )
    evaluations = np.zeros(len(picks.samples), np.float32)
    _climb(probe, picks, bounds, 2 * math.pi / period, effort, work, evaluations)
    return evaluations


@routine
def _objective(context: tuple[Probe, float, Array, Array], x: Array, gradient: Array) -> float:
    probe, t0, scale, p = context
    for k in range(len(x)):
        p[k] = x[k] / scale[k]
    value = semblance_gradient(probe, t0, p, gradient) + _FLOOR
    for k in range(len(x)):
        gradient[k] /= -value * scale[k]
    return -math.log(value)


@routine
def _pose(work: _Work, p: Array, lower: Array, upper: Array, frequency: float) -> None:
    """Scale the problem, given the moveout's covariance in `work.hessian`."""
    state, scale, hessian = work.state, work.scale, work.hessian
    for k in range(len(p)):
        scale[k] = frequency * math.sqrt(max(hessian[k, k], 0.0))
        # A coefficient that moves no trace against the others cannot be measured.
        free = scale[k] * (upper[k] - lower[k]) > 1e-3
        scale[k] = scale[k] if free else 1.0
        state.x[k] = state.lower[k] = state.upper[k] = p[k] * scale[k]
        if free:
            state.lower[k], state.upper[k] = lower[k] * scale[k], upper[k] * scale[k]
    for k in range(len(p)):
        for j in range(len(p)):
            hessian[k, j] *= 2 * frequency**2 / (scale[k] * scale[j])
        hessian[k, k] = 2.002


@kernel
def _climb(
    probe: Probe,
    picks: Picks,
    bounds: Bounds,
    frequency: float,
    effort: Effort,
    work: _Work,
    evaluations: Array,
) -> None:
    state, trial = work.state, work.trial
    for i, sample in enumerate(picks.samples):
        t0, p = aim(probe, sample), picks.p[i]
        if t0 <= 0 or probe.aperture.extent[0].count < _LEAST_TRACES:
            continue
        lower, upper = bounds.lower[sample], bounds.upper[sample]
        if i > 0 and picks.samples[i - 1] == sample - 1:
            # On the same event, the sample above has already done most of the climb.
            for k in range(len(p)):
                trial[k] = clip(picks.p[i - 1, k], lower[k], upper[k])
            evaluations[i] = 1
            if semblance(probe, t0, trial) > picks.semblance[i]:
                copy(trial, p)

        moveout_covariance(probe, t0, p, work.hessian)
        _pose(work, p, lower, upper, frequency)
        context = (probe, t0, work.scale, trial)
        stop = Stop(max(effort.tolerance, _HANDOVER * effort.newton), effort.evaluations)
        value, spent = spg(_objective, context, state, _FIRST_STEP, stop, work.spg)
        evaluations[i] += spent
        if effort.newton:
            stop = Stop(effort.tolerance, effort.evaluations - spent)
            value, spent = newton(
                _objective, context, state, value, work.hessian, stop, work.newton
            )
            evaluations[i] += spent
        for k in range(len(p)):
            p[k] = state.x[k] / work.scale[k]
        picks.semblance[i] = math.exp(-value)
