"""The thresholds against the laws that they stand for, and against noise itself."""

import numpy as np
import pytest
from scipy import stats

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
    windows = np.random.default_rng(0).standard_normal((20_000, 10, 24, 3), np.float32)
    semblance = np.sum(windows.sum(axis=2) ** 2, axis=-1) / (24 * np.sum(windows**2, axis=(2, 3)))
    passing = np.mean(semblance.max(axis=1) > noise_semblance(np.array(24), 3, 10, rate))
    assert passing == pytest.approx(rate.value, rel=0.3)


def test_the_gain_is_nothing_for_noise_and_all_for_a_clean_event_at_any_fold():
    for chance in (0.01, 0.8):
        level = np.full(50, chance)
        assert not event_gain(0.9 * level, level, 10).any()
        assert event_gain(np.full(50, 0.99), level, 10) == pytest.approx(1, abs=0.01)
