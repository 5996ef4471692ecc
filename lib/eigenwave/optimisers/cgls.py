"""Conjugate gradients for least squares: table 1 of Smith et al., with its residual corrected."""

from typing import NamedTuple, Protocol

import numpy as np

from eigenwave.data.arrays import Array


class Linear(Protocol):
    """An operator on each column of an array."""

    def forward(self, x: Array) -> Array: ...

    def adjoint(self, y: Array) -> Array: ...


class Solution(NamedTuple):
    x: Array
    iterations: Array
    residual: Array
    """Of the normal equations, as a share of the first."""


def cgls(operator: Linear, data: Array, damping: Array, tolerance: float, most: int) -> Solution:
    """Minimise ‖data − A x‖² + ‖damping · x‖², column by column, without forming Aᴴ A."""
    misfit = data.copy()
    gradient = operator.adjoint(misfit)
    damping2 = np.full_like(gradient, damping**2)
    x, direction = np.zeros_like(gradient), gradient.copy()
    first = size = _dot(gradient, gradient)
    iterations = np.zeros(len(size), np.int32)
    for _ in range(most):
        if not (going := size > tolerance**2 * first).any():
            break
        change = operator.forward(direction)
        bend = _dot(change, change) + _dot(direction, damping2 * direction)
        step = (going * size / np.where(bend > 0, bend, 1)).astype(x.dtype)
        x += step * direction
        misfit -= step * change
        gradient = operator.adjoint(misfit) - damping2 * x
        previous, size = size, np.where(going, _dot(gradient, gradient), size)
        direction *= (going * size / np.where(going, previous, 1)).astype(x.dtype)
        direction += gradient
        iterations += going
    return Solution(x, iterations, np.sqrt(size / np.where(first > 0, first, 1)))


def _dot(one: Array, other: Array) -> Array:
    """The real part of each column's inner product."""
    real = one.real.dtype
    parts = np.einsum("ij,ij->j", *(np.ascontiguousarray(a).view(real) for a in (one, other)))
    return np.asarray(parts.reshape(one.shape[1], -1).sum(axis=1))
