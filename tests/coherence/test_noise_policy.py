"""The thresholds against the laws that they stand for, and against noise itself."""

import numpy as np
import pytest
from scipy import stats

from eigenwave.coherence.patches import SMOOTHED_FREEDOM, make_strips, power, smoothed
from eigenwave.search.noise import (
    FalseAlarm,
    event_gain,
    noise_power,
    noise_semblance,
    normal_deviate,
)


def test_the_quantiles_are_those_of_the_normal_and_the_chi_square_laws():
    rates = np.geomspace(1e-9, 0.5, 20)
    assert normal_deviate(rates) == pytest.approx(stats.norm.isf(rates), abs=0.01)
    for rate in FalseAlarm:
        exact = stats.chi2.isf(rate.value / 30, 6) / 6
        assert noise_power(6, rate, 30) == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize("rate", [FalseAlarm.HOPEFUL, FalseAlarm.PROMISING])
def test_the_best_of_some_semblances_of_noise_passes_at_the_stated_rate(rate):
    windows = np.random.default_rng(0).standard_normal((4000, 10, 24, 3), np.float32)
    semblance = np.sum(windows.sum(axis=2) ** 2, axis=-1) / (24 * np.sum(windows**2, axis=(2, 3)))
    passing = np.mean(semblance.max(axis=1) > noise_semblance(np.array(24), 3, 10, rate))
    assert passing == pytest.approx(rate.value, rel=0.3)


def test_the_cells_of_a_local_spectrum_of_noise_pass_at_the_stated_rate():
    noise = np.random.default_rng(0).standard_normal((800, 200), np.float32)
    strip = make_strips(np.full(200, 16), 10, 0, 800)[3]
    cells = smoothed(power(strip.spectra(strip.cut(noise))))[1:-2, :, 2:-2] / strip.energy
    passing = np.mean(cells > noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING))
    assert passing == pytest.approx(FalseAlarm.PROMISING.value, rel=0.35)


def test_the_gain_is_nothing_for_noise_and_all_for_a_clean_event_at_any_fold():
    for chance in (0.01, 0.8):
        level = np.full(50, chance)
        assert not event_gain(0.9 * level, level, 10).any()
        assert event_gain(np.full(50, 0.99), level, 10) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("reach", "first"), [(0.4, 0), (1, 5), (7, 3), (100, 31)])
def test_unchanged_spectra_give_the_section_back_and_noise_its_variance(reach, first):
    section = np.random.default_rng(1).standard_normal((70, 130), np.float32)
    back, variance = np.zeros((2, *section.shape), np.float32)
    for strip in make_strips(np.linspace(reach, 2 * reach, 130), 9.3, first, 70):
        spectra = strip.spectra(strip.cut(section))
        strip.add(spectra, back)
        strip.add_variance(np.full(spectra.shape, 4 * strip.energy), variance)
    assert back == pytest.approx(section, abs=1e-5)
    assert variance == pytest.approx(4, rel=1e-4)
