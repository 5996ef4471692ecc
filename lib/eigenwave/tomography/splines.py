"""The change that a tomography makes to the logarithm of the velocity: a bicubic B-spline.

Its coefficients are numbered by x and then by z, so that the normal equations are banded.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from eigenwave.data.arrays import Array
from eigenwave.tomography.ground import Ground
from eigenwave.tomography.nip_waves import Knots

FLATNESS = 2.0
"""Velocities are expected to change this many times more slowly along the line than with depth."""

# The knots' spacing in depth is this share of their spacing along the line.
_ASPECT = 0.6
# Knots go on to this many times the picks' depth. Below the last, the change is constant in depth.
_DEEPER = 1.4
# Where no ray passes, the change dies away over this share of the picks' depth.
_FADING = 0.75


@dataclass(frozen=True)
class VelocitySpline:
    ground: Ground
    dx: float
    """The distance between knots along the line, in metres."""

    @property
    def dz(self) -> float:
        return _ASPECT * self.dx

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of coefficients in x and in z. A cubic spline has three more than
        intervals."""
        ground = self.ground
        bottom = min(ground.surface.max() + _DEEPER * ground.reach, ground.z[-1])
        spans = np.ptp(ground.x) / self.dx, (bottom - ground.z[0]) / self.dz
        return math.ceil(spans[0]) + 3, math.ceil(spans[1]) + 3

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def knots(self, first: int) -> Knots:
        """The knots as the ray kernel takes them, starting from number `first` along the line."""
        x, z = float(self.ground.x[0]) + (first - 1) * self.dx, float(self.ground.z[0]) - self.dz
        return Knots(x, z, self.dx, self.dz, self.ground.floor)

    def on_grid(self, coefficients: Array) -> Array:
        """The spline's values on the ground's (x, z) grid."""
        along, down = self._bases
        return np.asarray(along @ (down @ coefficients.reshape(self.shape).T).T)

    def fitted_to(self, values: Array) -> Array:
        """The coefficients that give these values on the ground's grid, as nearly as any can."""
        for basis in self._bases:
            normal = basis.T @ basis + 1e-9 * sparse.eye_array(basis.shape[1])
            values = spsolve(normal.tocsc(), basis.T @ values).T
        return values.ravel()

    def at_points(self, x: Array, z: Array) -> sparse.csr_array:
        """The matrix that turns the coefficients into the spline's values at the points (x, z)."""
        along, down = self._basis(0, x), self._basis(1, z)
        # Each row is the Kronecker product of the two bases' rows, of four values each.
        values = along.data.reshape(-1, 4, 1) * down.data.reshape(-1, 1, 4)
        columns = along.indices.reshape(-1, 4, 1) * self.shape[1] + down.indices.reshape(-1, 1, 4)
        starts = 16 * np.arange(len(x) + 1)
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(x), self.size))

    @cached_property
    def roughness(self) -> sparse.csr_array:
        """R, for which mᵀ R m is the integral over the area of (m / L² − ∇²m)², roughly, with x
        shortened by `FLATNESS`. The length L lets the change fade where nothing holds it up."""

        def squared(along: int, down: int) -> sparse.csr_array:
            steps = self.dx / FLATNESS, self.dz
            parts = [
                _difference(*each) for each in zip(self.shape, (along, down), steps, strict=True)
            ]
            return sparse.csr_array(sparse.kron(*(part.T @ part for part in parts)))

        fading = (_FADING * self.ground.reach) ** -2
        bends = squared(2, 0) + 2 * squared(1, 1) + squared(0, 2)
        rest = 2 * fading * (squared(1, 0) + squared(0, 1)) + fading**2 * squared(0, 0)
        return sparse.csr_array((bends + rest) * (self.dx * self.dz))

    @cached_property
    def _bases(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return self._basis(0, self.ground.x), self._basis(1, self.ground.z)

    def _basis(self, axis: int, at: Array) -> sparse.csr_array:
        first, step = ((self.ground.x[0], self.dx), (self.ground.z[0], self.dz))[axis]
        place = np.clip((at - first) / step, 0, self.shape[axis] - 3)
        return sparse.csr_array(
            BSpline.design_matrix(place, np.arange(-3.0, self.shape[axis] + 1), 3)
        )


def _difference(count: int, order: int, step: float) -> sparse.csr_array:
    """The matrix of the finite-difference derivative of this order, for values `step` apart."""
    matrix = sparse.eye_array(count, format="csr")
    for _ in range(order):
        matrix = (matrix[1:] - matrix[:-1]) / step
    return matrix
