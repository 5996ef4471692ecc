import numpy as np
import pytest

import eigenwave as ew
from lines import FOLDED, line


@pytest.fixture(scope="module")
def clean():
    return line(FOLDED, "2000:2500:25", "0:1000:50", 501)


@pytest.mark.parametrize(("band", "high_share"), [("signal", 0), ("white", 0.36)])
def test_noise_has_the_level_and_band_asked_for(clean, band, high_share):
    noise = ew.add_noise(clean, 5, 1, band)["data"] - clean["data"]
    power = np.mean(np.abs(np.fft.rfft(noise)) ** 2, axis=0)
    assert noise.std() == pytest.approx(np.abs(clean["data"]).max() / (np.sqrt(2) * 5), rel=0.02)
    above_80_hz = power[np.fft.rfftfreq(501, 0.004) > 80].sum() / power.sum()
    assert above_80_hz == pytest.approx(high_share, abs=0.01)


def test_the_seed_decides_the_noise(clean):
    one, again, other = (ew.add_noise(clean, 5, seed)["data"] for seed in (1, 1, 2))
    assert np.array_equal(one, again)
    assert not np.allclose(one, other)


def test_killed_traces_are_zero_and_dead(clean):
    killed = ew.kill_traces(clean, 0.25)
    assert np.mean(~killed.live) == pytest.approx(0.25, abs=0.01)
    assert np.array_equal(killed["data"].any(axis=1), killed.live)
