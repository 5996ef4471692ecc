"""The weighted, damped least squares of Smith et al., for one band of frequencies:

    ψ = argmin ‖W_e^½ (ψ_z − U ψ)‖² + ε² ‖W_m ψ‖².

The unknown is the spectrum of ψ over a scale. Both priors are diagonal there, and the scale is the
preconditioner.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.linalg

from eigenwave.data.arrays import Array
from eigenwave.optimisers.cgls import Solution, cgls
from eigenwave.redatuming.extrapolation import Extrapolator, Layout
from eigenwave.redatuming.phase_shift import Band

# The padding holds long waves that neither the data nor the second derivative see.
_LEAST_DAMPING = 0.02
_REWEIGHTINGS = 2
_SPARSE_NOISE = 0.3
_LEAST_POWER = 1e-3


@dataclass(frozen=True)
class Inversion:
    epsilon: float = 0.5
    prior: Literal["smooth", "sparse"] = "smooth"
    solver: Literal["cg", "direct"] = "cg"
    tolerance: float = 0.01
    iterations: int = 200


@dataclass(frozen=True)
class _System:
    extrapolator: Extrapolator
    weight: Array
    scale: Array

    def forward(self, x: Array) -> Array:
        return np.asarray(self.weight * self.extrapolator.forward(self.scale * x))

    def adjoint(self, y: Array) -> Array:
        return np.asarray(self.scale * self.extrapolator.adjoint(self.weight * y))


class Guide:
    """The power at each slowness in the frequencies solved so far, the latest counting most."""

    def __init__(self) -> None:
        self.omega, self.power = 0.0, np.zeros(0)

    def at(self, band: Band) -> Array | None:
        if not self.power.any():
            return None
        return np.column_stack([_stretched(self.power, omega / self.omega) for omega in band.omega])

    def learn(self, band: Band, power: Array) -> None:
        latest = _along_slownesses(band, power)
        known = _stretched(self.power, band.highest / self.omega) if self.power.any() else 0
        self.omega, self.power = float(band.highest), latest + 0.5 * known


def invert(
    layout: Layout, band: Band, data: Array, weight: Array, how: Inversion, guide: Guide
) -> Solution:
    """The datum's spectrum, from `data` on (station, frequency) with the weights W_e."""
    extrapolator, root = Extrapolator(layout, band), np.sqrt(weight, dtype=np.float32)[:, None]

    def solve(scale: Array, damping: Array) -> Solution:
        system = _System(extrapolator, root, scale.astype(np.float32))
        damping = damping.astype(np.float32)
        if how.solver == "cg":
            found = cgls(system, root * data, damping, how.tolerance, how.iterations)
        else:
            found = _newton(layout, band, system, root * data, damping)
        return found._replace(x=found.x * system.scale)

    coverage = len(weight) / band.count
    if how.prior == "smooth":
        # [1, −2, 1] multiplies each wavenumber by this.
        roughness = how.epsilon * (2 - 2 * np.cos(band.wavenumber * band.dx))
        damping = np.hypot(roughness, _LEAST_DAMPING)
        scale = 1 / np.sqrt(coverage + damping**2)
        return solve(scale, damping * scale)

    flat, noise = np.ones((band.count, data.shape[1])), np.full((1, 1), _SPARSE_NOISE * how.epsilon)
    lower = guide.at(band)
    found = solve(np.sqrt(flat if lower is None else _relative(lower)), noise)
    iterations = found.iterations
    for _ in range(_REWEIGHTINGS):
        found = solve(np.sqrt(_expected(band, np.abs(found.x) ** 2, lower)), noise)
        iterations = np.maximum(iterations, found.iterations)
    guide.learn(band, np.abs(found.x) ** 2)
    return found._replace(iterations=iterations)


def _expected(band: Band, power: Array, lower: Array | None) -> Array:
    """The power to expect: the last solution's, shared with its neighbours of like slowness."""
    own = _relative(power + (np.roll(power, 1, axis=0) + np.roll(power, -1, axis=0)) / 2)
    common = _along_slownesses(band, own)
    shared = np.column_stack([_stretched(common, omega / band.highest) for omega in band.omega])
    return _relative(0.25 * own + _relative(shared))


def _relative(power: Array) -> Array:
    return np.asarray(power / np.maximum(power.mean(axis=0), 1e-30) + _LEAST_POWER)


def _along_slownesses(band: Band, power: Array) -> Array:
    """The mean over the band, as its highest frequency would see it."""
    ratios = band.highest / band.omega
    return np.asarray(np.mean([*map(_stretched, power.T, ratios)], axis=0))


def _stretched(power: Array, ratio: float) -> Array:
    """With each wavenumber multiplied by `ratio`."""
    count = len(power)
    number = np.fft.fftfreq(count) * count
    return np.asarray(np.interp(number / ratio, np.fft.fftshift(number), np.fft.fftshift(power)))


def _newton(layout: Layout, band: Band, system: _System, data: Array, damping: Array) -> Solution:
    """Equation 4: form the Hessian, and solve by Cholesky's factors."""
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
