"""The common-offset stack, against ray tracing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.crs.accuracy import along, signal_to_noise
from eigenwave.geometry.acquisition import regular
from eigenwave.modelling.synthesis import trace_events
from lines import FOLDED, correlation

SHEAR = replace(FOLDED, shear=(900, 1250, 1700))
X = np.arange(2400.0, 3601, 25)


@cache
def shots(converted):
    spread = regular("end-on", np.arange(1500.0, 3501, 25), np.arange(100.0, 1901, 50))
    return ew.synthesise(
        SHEAR, spread, ew.TimeAxis(0, 0.004, 676), ew.Wavelet(), converted=converted
    )


def setting(converted):
    return ew.OffsetSearch(1600, 900 if converted else 1600, 150, 400)


def misfit(found, truth, converted, reflector, number):
    """The rms of equation 1 of Garabito et al. against rays, over the aperture."""
    dx, dh = (
        a.ravel() for a in np.meshgrid(np.arange(-150.0, 151, 50), np.arange(-200.0, 201, 50))
    )
    dx, dh = (a[np.hypot(dx / 150, dh / 200) <= 1] for a in (dx, dh))
    spread = ew.Acquisition(X[number] + dx - 500 - dh, X[number] + dx + 500 + dh)
    rays = np.sort(trace_events(SHEAR, spread, converted=converted).time.reshape(-1, 2))
    beta_s, beta_g, k1, k2, k3 = (
        along(found, truth, name)[reflector, 0, number]
        for name in ("beta_s", "beta_g", "k1", "k2", "k3")
    )
    how, t0 = setting(converted), truth["t0"][reflector, 0, number]
    angles, speeds = np.radians([beta_s, beta_g]), np.array([how.v_source, how.v_receiver])
    (p_s, p_g), (c_s, c_g) = np.sin(angles) / speeds, np.cos(angles) ** 2 / speeds
    t_gg, t_sg, s, g = k1 * c_g, (k1 - k3) * c_g, dx - dh, dx + dh
    bend = (t_sg - k2 * c_s) * s**2 + 2 * t_sg * s * g + t_gg * g**2
    times = np.sqrt((t0 + p_s * s + p_g * g) ** 2 + t0 * bend)
    return np.sqrt(np.mean((times - rays[:, reflector]) ** 2))


@pytest.mark.parametrize("converted", [False, True], ids=["pp", "ps"])
def test_the_attributes(converted, measured):
    found = ew.OffsetStack(ew.add_noise(shots(converted), 7), setting(converted)).section(1000, X)
    truth = ew.true_offset_horizons(SHEAR, X, 1000, converted)
    for name in ("beta_s", "beta_g"):
        error = np.median(np.abs(along(found, truth, name) - truth[name])[:, 0], axis=1)
        assert np.all(measured(name, error) < 0.5)
    misfits = [[misfit(found, truth, converted, r, n) for n in range(0, 49, 6)] for r in (0, 1)]
    assert np.all(measured("rms misfit, ms", 1000 * np.median(misfits, axis=1)) < 2)


@pytest.mark.parametrize("converted", [False, True], ids=["pp", "ps"])
def test_the_default_reaches_what_a_long_search_does_for_less(converted, measured):
    """Evaluations are counted on the events alone, which are all that the default works on."""
    traces, how = ew.add_noise(shots(converted), 7), setting(converted)
    fast = ew.OffsetStack(traces, how).section(1000, X)
    truth = ew.true_offset_horizons(SHEAR, X[::2], 1000, converted)

    def plain(steps):
        """The best semblance so far, on (event sample, step)."""
        schedule = ew.Schedule(steps, 1.0, 1e-5, 100.0)
        line = ew.OffsetStack(traces, replace(how, search="plain", schedule=schedule))
        places = [(x, t) for times in truth["t0"][:, 0] for x, t in zip(X[::2], times, strict=True)]
        return np.array([line.convergence(1000, x, t, 1)["semblance"][0, -1] for x, t in places])

    best = plain(20_000)
    reached = along(fast, truth, "semblance")[:, 0].ravel() >= 0.98 * best
    assert measured("share within 2%", reached.mean()) >= 0.95
    spent = measured("evaluations", np.nanmean(along(fast, truth, "evaluations")))
    rival = np.mean(plain(int(5 * spent)) >= 0.98 * best)
    assert reached.mean() >= measured("plain VFSA's share with 5 times that", rival)


def test_it_cleans_traces_and_fills_gaps(measured):
    clean, how = shots(False), setting(False)
    rows = np.flatnonzero((clean.offset == 1000) & np.isin(clean.midpoint, X))
    noisy, truth = ew.add_noise(clean, 1), clean["data"][rows]
    stacked = ew.OffsetStack(noisy, how).section(1000, X)["data"]
    gain = signal_to_noise(stacked, truth) - signal_to_noise(noisy["data"][rows], truth)
    assert measured("gain, dB", gain) > 12

    gappy = ew.kill_traces(ew.add_noise(clean, 7), 0.3)
    gappy = ew.kill(gappy, np.abs(clean["source_x"] - 2500) <= 50)
    wide = ew.OffsetStack(gappy, replace(how, offset_aperture=800))
    filled = wide.predict(clean.take("trace", rows))["data"]
    missing = ~gappy.live[rows, None] & (np.abs(truth) > 0.01 * truth.max())
    assert measured("correlation in gaps", correlation(filled[missing], truth[missing])) > 0.9
