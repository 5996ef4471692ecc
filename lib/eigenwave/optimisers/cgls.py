"""Conjugate gradients for least squares: table 1 of Smith et al., with its residual corrected."""

from typing import NamedTuple, Protocol

import numpy as np

from eigenwave.data.arrays import Array


class Linear(Protocol):
    """A linear operator A and its adjoint, which act on each column of an array separately."""

    def forward(self, x: Array) -> Array: ...

    def adjoint(self, y: Array) -> Array: ...


class Solution(NamedTuple):
    x: Array
    iterations: Array
    residual: Array
    """Each column's residual of the normal equations, as a share of its value at the start."""


def cgls(operator: Linear, data: Array, damping: Array, tolerance: float, most: int) -> Solution:
    """Minimise ‖data − A x‖² + ‖damping · x‖², column by column, without forming Aᴴ A.

    A column stops once its relative residual falls to `tolerance`, or after `most` iterations.
    """
    misfit = data.copy()
    gradient = operator.adjoint(misfit)
    damping2 = np.full_like(gradient, damping**2)
    x, direction = np.zeros_like(gradient), gradient.copy()
    first = size = _dot(gradient, gradient)
    iterations = np.zeros(len(size), np.int32)
    for _ in range(most):
        active = size > tolerance**2 * first
        if not active.any():
            break
        change = operator.forward(direction)
        curvature = _dot(change, change) + _dot(direction, damping2 * direction)
        step = (active * size / np.where(curvature > 0, curvature, 1)).astype(x.dtype)
        x += step * direction
        misfit -= step * change
        gradient = operator.adjoint(misfit) - damping2 * x
        previous, size = size, np.where(active, _dot(gradient, gradient), size)
        direction *= (active * size / np.where(active, previous, 1)).astype(x.dtype)
        direction += gradient
        iterations += active
    return Solution(x, iterations, np.sqrt(size / np.where(first > 0, first, 1)))


def _dot(one: Array, other: Array) -> Array:
    """The real part of each column's inner product."""
    real = one.real.dtype
    parts = np.einsum("ij,ij->j", *(np.ascontiguousarray(a).view(real) for a in (one, other)))
    return np.asarray(parts.reshape(one.shape[1], -1).sum(axis=1))
