import numpy as np
import pytest

import eigenwave as ew

TIME = 0.002 * np.arange(2000)


def traces(*rows):
    return ew.Traces.along_x(np.array(rows), TIME, np.zeros(len(rows)), np.arange(len(rows)))


@pytest.mark.parametrize(("frequency", "gain"), [(3, 0), (10, 0.5), (25, 1), (60, 0.5), (150, 0)])
def test_the_band_passes_with_no_change_of_phase(frequency, gain):
    wave = np.cos(2 * np.pi * frequency * TIME)
    filtered = ew.bandpass(traces(wave), 10, 60)["data"][0]
    assert np.allclose(filtered[500:1500], gain * wave[500:1500], atol=0.005)


def test_agc_levels_a_decay_and_keeps_a_mute():
    wave = np.exp(-TIME) * np.sin(2 * np.pi * 31 * TIME + 1) * (TIME >= 0.5)
    gained = ew.gain(traces(wave, 0 * wave), agc=0.2)["data"]
    assert np.allclose(gained[0, 300:1900].reshape(-1, 200).std(axis=1), 1, atol=0.03)
    assert not gained[0, :250].any()
    assert not gained[1].any()


def test_a_power_of_time_and_balancing():
    ones = np.ones(len(TIME))
    assert np.allclose(ew.gain(traces(ones), tpow=2)["data"], TIME**2)
    assert np.allclose(ew.gain(traces(3 * ones, 70 * ones), balance=True)["data"], 1)
