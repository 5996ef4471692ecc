"""Local spectra, against NumPy's transforms and against noise."""

import numpy as np
import pytest

from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES, store
from eigenwave.coherence import patches
from eigenwave.coherence.patches import SMOOTHED_FREEDOM, Strips
from eigenwave.search.noise import FalseAlarm, noise_power


@kernel
def there_and_back(strips, section, rows, spectra, back):
    """The last strip's spectra are left."""
    for number in range(len(strips.starts)):
        strip = patches.strip_at(strips, number)
        cut, halfway, cells = patches.sizes(strip)
        patches.cut_strip(strip, section, rows[0, :cut])
        patches.to_spectra(strip, rows[0, :cut], rows[1, :halfway], spectra[: 2 * cells])
        patches.from_spectra(strip, spectra[: 2 * cells], rows[1, :halfway], rows[0, :cut])
        patches.add_cut(strip, rows[0, :cut], back)


@kernel
def add_variance(strips, level, rows, section):
    for number in range(len(strips.starts)):
        strip = patches.strip_at(strips, number)
        cut, _, cells = patches.sizes(strip)
        for i in range(cells):
            rows[1, i] = level * strip.energy
        patches.to_variance(strip, rows[1, :cells], rows[0, :cut])
        patches.add_cut(strip, rows[0, :cut], section)


@kernel
def summarise(strips, cells, lowest, smoothed, medians):
    strip = patches.strip_at(strips, 0)
    patches.smooth_cells(strip, cells, smoothed)
    for f in range(strip.frequencies):
        store(medians, f * LANES, patches.wavenumber_median(strip, cells, f, 0, lowest))


def one_strip(start, length, width, traces):
    return Strips.of(np.array([start]), length, np.array([width]), range(traces))


def spectra_of(strip, section):
    """On (frequency, wavenumber, patch)."""
    spectra = strip.rows(1, 2)[0]
    there_and_back(strip, section, strip.rows(2), spectra, np.zeros_like(section))
    real, imaginary = spectra[: 2 * strip.cells[1]].reshape(2, -1, *strip.widths, strip.patches[1])
    return real + 1j * imaginary


def summary_of(strip, power):
    smoothed, medians = np.zeros_like(power), np.zeros((len(power), LANES), np.float32)
    summarise(strip, power.ravel(), strip.rows(1)[0], smoothed.ravel(), medians.ravel())
    return smoothed, medians


def test_a_patch_has_the_spectrum_of_its_tapered_samples():
    section = np.random.default_rng(0).standard_normal((40, 30), np.float32)
    found = spectra_of(one_strip(4, 18, 10, 40), section)
    across, down = (np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in (10, 18))
    true = np.fft.rfft2(section[10:20, 4:22] * np.outer(across, down))
    assert pytest.approx(true, abs=1e-4) == found[:, :, 3].T


@pytest.mark.parametrize(("width", "first"), [(1, 0), (2, 5), (14, 3), (48, -31)])
@pytest.mark.parametrize("traces", [15, 16, 70])
def test_unchanged_spectra_give_the_section_back_and_noise_its_variance(width, first, traces):
    section = np.random.default_rng(1).standard_normal((traces, 50), np.float32)
    back, variance = np.zeros((2, *section.shape), np.float32)
    starts = np.arange(-9, 50, 9)
    widths = np.where(starts > 20, width, 2 * (width // 4) or 1)
    strips = Strips.of(starts, 18, widths, range(first, first + traces))
    there_and_back(strips, section, strips.rows(2), strips.rows(1, 2)[0], back)
    add_variance(strips, 4.0, strips.rows(2), variance)
    assert back == pytest.approx(section, abs=1e-5)
    assert variance == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize("width", [1, 2, 12])
def test_cells_are_smoothed_and_their_median_is_found(width):
    strip = one_strip(0, 16, width, 10)
    power = np.random.default_rng(2).random((9, width, LANES), np.float32)
    smoothed, medians = summary_of(strip, power)
    across = np.roll(power, 1, axis=1) + 2 * power + np.roll(power, -1, axis=1)
    padded = np.pad(across, [(1, 1), (0, 0), (0, 0)], "reflect")
    assert smoothed == pytest.approx((padded[:-2] + 2 * across + padded[2:]) / 16, abs=1e-6)
    assert medians == pytest.approx(np.median(power, axis=1))


def test_the_cells_of_a_local_spectrum_of_noise_pass_at_the_stated_rate():
    noise = np.random.default_rng(0).standard_normal((800, 200), np.float32)
    strip = one_strip(40, 40, 32, 800)
    power = np.abs(spectra_of(strip, noise)) ** 2
    cells = summary_of(strip, power)[0][2:-2, :, 1:49] / (40 * 32 / 4)
    passing = np.mean(cells > noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING))
    assert passing == pytest.approx(FalseAlarm.PROMISING.value, rel=0.6)
