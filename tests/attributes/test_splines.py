"""The banded splines against a dense solve."""

import numpy as np
import pytest

from eigenwave.attributes.splines import BandedSystem, Spline, fit
from eigenwave.backends.compiling import kernel

pytestmark = pytest.mark.kernels


@kernel
def fitted(series: np.ndarray, spline: Spline, system: BandedSystem, out: np.ndarray) -> None:
    fit(series, spline, 1.0, 3.0, system, out)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_spline_minimises_its_cost(order):
    random, count = np.random.default_rng(order), 30
    values, slopes = random.normal(size=(2, count))
    weights, slope_weights = random.uniform(0, 2, (2, count))
    slope_weights[[0, -1]] = weights[10:14] = 0
    out, series = np.zeros(count), np.array([values, weights, slopes, slope_weights])
    fitted(series, Spline(order, np.array([0.5])), BandedSystem.of(count), out)

    unit = np.eye(count)
    rows = [unit, np.gradient(unit, axis=0), np.diff(unit, order, axis=0)]
    roots = np.sqrt([*weights, *slope_weights, *[1.5 ** (2 * order)] * (count - order)])
    wanted = np.concatenate([values, slopes, np.zeros(count - order)])
    dense = np.linalg.lstsq(roots[:, None] * np.vstack(rows), roots * wanted)[0]
    assert out == pytest.approx(dense, abs=1e-4)
