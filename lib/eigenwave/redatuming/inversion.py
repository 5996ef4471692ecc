"""The weighted, damped least squares of Smith et al., for one band of frequencies:

    ψ = argmin ‖W_e^½ (ψ_z − U ψ)‖² + ε² ‖W_m ψ‖².

Here ψ is the wavefield at the datum, ψ_z the recorded one, and U the extrapolation between them.
The solver's unknown is the wavenumber spectrum of ψ, divided by a scale that preconditions it. Both
the smooth and the sparse prior W_m are diagonal in wavenumber.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.linalg

from eigenwave.data.arrays import Array
from eigenwave.optimisers.cgls import Solution, cgls
from eigenwave.redatuming.extrapolation import DatumGeometry, Extrapolator
from eigenwave.redatuming.phase_shift import FrequencyGrid

GOLDEN_STEP = 0.618034
"""Multiples of this, modulo one, choose stations evenly but with no period that could alias."""

# Every wavenumber is damped at least this much, since the grid's padding holds long waves that
# neither the data nor the second derivative constrain.
_LEAST_DAMPING = 0.02
# The sparse prior solves each band `_TRIALS` times without some stations, to measure the noise, and
# then `_REWEIGHTINGS` times with all of them. Each solution sharpens the prior for the next.
_TRIALS, _REWEIGHTINGS = 2, 2
# A trial is not the final solution, so it stops at this many times the tolerance, to save time.
_TRIAL_SLACK = 2.5
# The trials withhold this share of the stations. More would measure the noise better, but leave
# wider gaps.
_WITHHELD = 0.12
# The sparse prior's damping is `_SPARSE_NOISE` ε u^`_NOISE_EXPONENT`, where u is the share of the
# energy that cannot be predicted. This is an empirical rule: more damping rejects more noise, but
# dims weak events.
_SPARSE_NOISE, _NOISE_EXPONENT = 1.4, 1.5
# The share u is guessed to be this until the first band has measured it.
_FIRST_UNPREDICTABLE = 0.3
# The power that was learned from earlier bands is multiplied by this at each new band.
_MEMORY = 0.5
# The expected power is raised to this exponent. It is below one, so that reweighting does not run
# away to a few wavenumbers.
_TEMPER = 0.85
# Every wavenumber is expected to have this share of the mean power, so that none is ruled out.
_LEAST_POWER = 1e-3


@dataclass(frozen=True)
class Inversion:
    """The settings of the least-squares inversion that `redatum` runs at each frequency.

    - `epsilon`: The weight of the prior. More of it rejects more noise, and fits the traces less
      closely.
    - `prior`: `smooth` penalises the second derivative along the line. `sparse` favours few
      wavenumbers, which undoes much aliasing.
    - `solver`: `cg` is conjugate gradients. `direct` forms the Hessian, and is for comparison.
    - `tolerance`: Conjugate gradients stop at this share of the first residual.
    - `iterations`: The most iterations at any one frequency.
    """

    epsilon: float = 0.5
    prior: Literal["smooth", "sparse"] = "smooth"
    solver: Literal["cg", "direct"] = "cg"
    tolerance: float = 0.01
    iterations: int = 200


@dataclass(frozen=True)
class _System:
    """The extrapolation, with the preconditioner's `scale` before it and the data's `weight`
    after."""

    extrapolator: Extrapolator
    weight: Array
    scale: Array

    def forward(self, x: Array) -> Array:
        return np.asarray(self.weight * self.extrapolator.forward(self.scale * x))

    def adjoint(self, y: Array) -> Array:
        return np.asarray(self.scale * self.extrapolator.adjoint(self.weight * y))


class SlownessPrior:
    """The power at each slowness in the frequencies solved so far, the latest counting most."""

    def __init__(self) -> None:
        self.omega, self.power = 0.0, np.zeros(0)
        self.unpredictable = _FIRST_UNPREDICTABLE
        """The share of the data's energy that the other stations do not predict."""

    def at(self, band: FrequencyGrid) -> Array:
        """The relative power to expect on the band's (wavenumber, frequency)."""
        if not self.power.any():
            return np.ones((1, 1))
        return _relative(
            np.column_stack([_stretched(self.power, w / self.omega) for w in band.omega])
        )

    def learn(self, band: FrequencyGrid, power: Array) -> None:
        latest = _along_slownesses(band, power)
        known = _stretched(self.power, band.highest / self.omega) if self.power.any() else 0
        self.omega, self.power = float(band.highest), latest + _MEMORY * known


def invert(
    layout: DatumGeometry,
    band: FrequencyGrid,
    data: Array,
    weight: Array,
    how: Inversion,
    prior: SlownessPrior,
) -> Solution:
    """The datum's spectrum, from `data` on (station, frequency) with the weights W_e. A sparse
    inversion reads `prior`, and updates it for the next band."""
    extrapolator, root = Extrapolator(layout, band), np.sqrt(weight, dtype=np.float32)[:, None]

    def solve(scale: Array, damping: Array, root: Array, slack: float = 1.0) -> Solution:
        scale, damping = scale.astype(np.float32), damping.astype(np.float32)
        if how.solver == "cg":
            # NumPy multiplies arrays of one shape and type several times as fast as mixed ones.
            whole = np.full((band.count, data.shape[1]), scale, data.dtype)
            system = _System(extrapolator, np.full_like(data, root), whole)
            found = cgls(system, root * data, damping, slack * how.tolerance, how.iterations)
        else:
            found = _newton(layout, band, _System(extrapolator, root, scale), root * data, damping)
        return found._replace(x=found.x * scale)

    coverage = len(weight) / band.count
    if how.prior == "smooth":
        # [1, −2, 1] multiplies each wavenumber by this.
        roughness = how.epsilon * (2 - 2 * np.cos(band.wavenumber * band.dx))
        damping = np.hypot(roughness, _LEAST_DAMPING)
        scale = 1 / np.sqrt(coverage + damping**2)
        return solve(scale, damping * scale, root)

    # How badly a few withheld stations are predicted tells how much of the data is noise.
    withheld = (np.arange(len(data)) * GOLDEN_STEP + 0.5) % 1 < _WITHHELD
    power, iterations = prior.at(band), np.zeros(data.shape[1], np.int32)
    for trial in range(_TRIALS + _REWEIGHTINGS):
        noise = max(
            _SPARSE_NOISE * how.epsilon * prior.unpredictable**_NOISE_EXPONENT, _LEAST_DAMPING
        )
        used = root * ~withheld[:, None] if trial < _TRIALS else root
        slack = _TRIAL_SLACK if trial < _TRIALS else 1.0
        found = solve(np.sqrt(power), np.full((1, 1), noise), used, slack)
        if trial == _TRIALS - 1:
            misfit = np.sum(np.abs(extrapolator.forward(found.x) - data)[withheld] ** 2)
            share = misfit / max(np.sum(np.abs(data[withheld]) ** 2), 1e-30)
            prior.unpredictable = (prior.unpredictable + min(float(share), 1)) / 2
        power = _expected(band, np.abs(found.x) ** 2)
        iterations = np.maximum(iterations, found.iterations)
    prior.learn(band, np.abs(found.x) ** 2)
    return found._replace(iterations=iterations)


def _expected(band: FrequencyGrid, power: Array) -> Array:
    """The last solution's power, shared among neighbours of like wavenumber or slowness."""
    own = _relative(power + (np.roll(power, 1, axis=0) + np.roll(power, -1, axis=0)) / 2)
    common = _along_slownesses(band, own)
    shared = np.column_stack([_stretched(common, omega / band.highest) for omega in band.omega])
    blend = own + own.mean(axis=1, keepdims=True) + _relative(shared) / 2
    return _relative(blend**_TEMPER)


def _relative(power: Array) -> Array:
    """The power over its mean at each frequency, plus a small floor."""
    return np.asarray(power / np.maximum(power.mean(axis=0), 1e-30) + _LEAST_POWER)


def _along_slownesses(band: FrequencyGrid, power: Array) -> Array:
    """The power averaged over the band along lines of constant slowness k / ω, as a function of the
    wavenumber at the band's highest frequency."""
    ratios = band.highest / band.omega
    return np.asarray(np.mean([*map(_stretched, power.T, ratios)], axis=0))


def _stretched(power: Array, ratio: float) -> Array:
    """A power spectrum whose features have moved to `ratio` times their wavenumbers."""
    count = len(power)
    number = np.fft.fftfreq(count) * count
    return np.asarray(np.interp(number / ratio, np.fft.fftshift(number), np.fft.fftshift(power)))


def _newton(
    layout: DatumGeometry, band: FrequencyGrid, system: _System, data: Array, damping: Array
) -> Solution:
    """The direct solution, equation 4 of Smith et al.: form the Hessian, and solve by Cholesky's
    factors."""
    shape, columns = (band.count, data.shape[1]), []
    scale, damping = np.broadcast_to(system.scale, shape), np.broadcast_to(damping, shape)
    identity = np.eye(len(data), dtype=np.complex64)
    for k in range(shape[1]):
        single = Extrapolator(layout, replace(band, only=k))
        adjoint = _System(single, system.weight, scale[:, k, None]).adjoint(identity)
        hessian = scipy.linalg.blas.cherk(1.0, adjoint)
        hessian[np.diag_indices(shape[0])] += damping[:, k] ** 2 + 1e-6 * np.abs(hessian).max()
        factors = scipy.linalg.cho_factor(hessian, overwrite_a=True, check_finite=False)
        columns.append(scipy.linalg.cho_solve(factors, adjoint @ data[:, k], check_finite=False))
    return Solution(np.column_stack(columns), np.ones(shape[1], np.int32), np.zeros(shape[1]))
