"""The short filters and the Fourier transform of kernels, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from eigenwave.backends.choice import using
from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES
from eigenwave.conditioning.convolution import correlated, gaussian, running_maximum
from eigenwave.conditioning.fourier import Fourier, fast_length, transform

pytestmark = pytest.mark.kernels

VALUES = np.random.default_rng(0).standard_normal((3, 5, 70), np.float32)
MODES = {"mirror": "reflect", "edge": "nearest", "zero": "constant"}


@pytest.mark.parametrize("backend", ["cpu", "python"])
@pytest.mark.parametrize("ends", MODES)
@pytest.mark.parametrize(("axis", "count"), [(0, 1), (1, 13), (2, 6)])
def test_a_filter_is_scipys(backend, ends, axis, count):
    taps = np.arange(1.0, count + 1) / count
    with using(backend):
        found = correlated(VALUES, taps, axis, ends)
    assert found == pytest.approx(
        ndimage.correlate1d(VALUES, taps, axis, mode=MODES[ends]), abs=1e-5
    )


def test_the_gaussian_and_the_running_maximum_are_scipys():
    true = ndimage.gaussian_filter1d(VALUES, 2.3)
    assert correlated(VALUES, gaussian(2.3)) == pytest.approx(true, abs=1e-5)
    for count in (1, 6, 41, 200):
        assert np.array_equal(
            running_maximum(VALUES, count), ndimage.maximum_filter1d(VALUES, count)
        )


@kernel
def transformed(fourier):
    return transform(fourier)


@pytest.mark.parametrize("backend", ["cpu", "python"])
@pytest.mark.parametrize("length", [1, 2, 9, 32, 72])
def test_each_lane_gets_its_fourier_transform(backend, length):
    fourier = Fourier.of(length)
    buffers = fourier.buffers.reshape(2, 2, -1, LANES)[:, :, :length]
    buffers[0] = np.random.default_rng(length).standard_normal(buffers[0].shape)
    true = np.fft.fft(buffers[0, 0] + 1j * buffers[0, 1], axis=0)
    with using(backend):
        real, imaginary = buffers[transformed(fourier)]
    assert real + 1j * imaginary == pytest.approx(true, abs=1e-4)


def test_a_fast_length_is_the_next_product_of_twos_and_threes():
    assert [fast_length(n) for n in (1, 5, 13, 81, 2160)] == [1, 6, 16, 81, 2187]
