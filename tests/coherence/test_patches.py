"""Local spectra, against NumPy's transforms and against noise."""

import numpy as np
import pytest

from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES, store
from eigenwave.coherence import patches
from eigenwave.coherence.patches import SMOOTHED_FREEDOM, Strip
from eigenwave.search.noise import FalseAlarm, noise_power

pytestmark = pytest.mark.kernels


@kernel
def there_and_back(strip, section, cut, halfway, spectra, back):
    patches.cut_strip(strip, section, cut)
    patches.to_spectra(strip, cut, halfway, spectra)
    patches.from_spectra(strip, spectra, halfway, cut)
    patches.add_cut(strip, cut, back)


@kernel
def add_variance(strip, cells, cut, section):
    patches.to_variance(strip, cells, cut)
    patches.add_cut(strip, cut, section)


@kernel
def summarise(strip, cells, lowest, smoothed, medians):
    patches.smooth_cells(strip, cells, smoothed)
    for f in range(strip.frequencies):
        store(medians, f * LANES, patches.wavenumber_median(strip, cells, f, 0, lowest))


def spectra_of(strip, section, back):
    """On (frequency, wavenumber, patch)."""
    spectra = strip.spectra()
    there_and_back(strip, section, strip.cuts(), strip.halfway(), spectra, back)
    real, imaginary = spectra.reshape(2, strip.frequencies, strip.width, strip.patches)
    return real + 1j * imaginary


def summary_of(strip, power):
    smoothed, medians = strip.cells(), np.zeros(strip.frequencies * LANES, np.float32)
    summarise(strip, power.ravel(), strip.cells(), smoothed, medians)
    return smoothed.reshape(power.shape), medians.reshape(-1, LANES)


def test_a_patch_has_the_spectrum_of_its_tapered_samples():
    section = np.random.default_rng(0).standard_normal((40, 30), np.float32)
    found = spectra_of(Strip.of(4, 18, 10, range(40)), section, np.zeros_like(section))
    across, down = (np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in (10, 18))
    true = np.fft.rfft2(section[10:20, 4:22] * np.outer(across, down))
    assert pytest.approx(true, abs=1e-4) == found[:, :, 3].T


@pytest.mark.parametrize(("width", "first"), [(1, 0), (2, 5), (14, 3), (48, -31)])
@pytest.mark.parametrize("traces", [15, 16, 70])
def test_unchanged_spectra_give_the_section_back_and_noise_its_variance(width, first, traces):
    section = np.random.default_rng(1).standard_normal((traces, 50), np.float32)
    back, variance = np.zeros((2, *section.shape), np.float32)
    for start in range(-9, 50, 9):
        strip = Strip.of(
            start, 18, width + 2 * (start > 20 > width > 1), range(first, first + traces)
        )
        spectra_of(strip, section, back)
        add_variance(strip, strip.cells() + 4 * strip.energy, strip.cuts(), variance)
    assert back == pytest.approx(section, abs=1e-5)
    assert variance == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize("width", [1, 2, 12])
def test_cells_are_smoothed_and_their_median_is_found(width):
    strip = Strip.of(0, 16, width, range(10))
    power = np.random.default_rng(2).random((9, width, LANES), np.float32)
    smoothed, medians = summary_of(strip, power)
    across = np.roll(power, 1, axis=1) + 2 * power + np.roll(power, -1, axis=1)
    padded = np.pad(across, [(1, 1), (0, 0), (0, 0)], "reflect")
    assert smoothed == pytest.approx((padded[:-2] + 2 * across + padded[2:]) / 16, abs=1e-6)
    assert medians == pytest.approx(np.median(power, axis=1))


def test_the_cells_of_a_local_spectrum_of_noise_pass_at_the_stated_rate():
    noise = np.random.default_rng(0).standard_normal((800, 200), np.float32)
    strip = Strip.of(40, 40, 32, range(800))
    power = np.abs(spectra_of(strip, noise, np.zeros_like(noise))) ** 2
    cells = summary_of(strip, power)[0][2:-2, :, 1:49] / strip.energy
    passing = np.mean(cells > noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING))
    assert passing == pytest.approx(FalseAlarm.PROMISING.value, rel=0.35)
