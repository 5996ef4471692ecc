"""Redatuming with a guide, against the closed form of plane reflectors and withheld traces."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from eigenwave import Curve, InputError, Redatuming, Surface, Traces, kill, redatum
from eigenwave.redatuming.alignment import CommonAxis
from lines import green
from wavefields import after_nmo, decibels

AXIS, WAVELET, SPEED = eigenwave.TimeAxis(0, 0.004, 280), eigenwave.Wavelet("ricker", 25), 2000
X = 25.0 * np.arange(-40, 41)
NUMBER = np.arange(len(X))
# The source's images in two flat reflectors, and in two that dip by 11 and 13 degrees.
IMAGES = [(0, 600), (180, 900), (0, 1200), (-330, 1400)]
FILLING = Redatuming(SPEED, output="surface", positions="input", guide=SPEED)
GAPS = {
    "every other": NUMBER % 2 == 1,
    "random": (np.random.default_rng(0).random(len(X)) < 0.5) & (np.abs(X) < 1000),
    "wide": (NUMBER % 20 >= 8) & (NUMBER % 20 < 14),
}


def shot(x=X, z=0.0, source=0.0, images=IMAGES, speed=SPEED):
    """A split spread. At 50 m its far traces are aliased above 25 Hz."""
    times = (np.hypot(x - source - at, depth - z) / speed for at, depth in images)
    data = sum(green(time, AXIS, WAVELET) for time in times)
    traces = Traces.along_x(data, AXIS.values(), np.full(len(x), source), x)
    return traces.with_arrays(receiver_z=z + 0 * x)


def hills(x):
    return 30 * np.sin(x / 170) - 20


def scores(traces, dead, how):
    """On the dead traces: ours, and the better of linear interpolation after NMO with and without
    elevation statics."""
    linear = [after_nmo(traces, dead, how.guide, speed) for speed in (np.inf, how.velocity)]
    ours, *others = (
        decibels(data[dead], traces["data"][dead])
        for data in (redatum(kill(traces, dead), how)["data"], *linear)
    )
    return ours, max(others)


def along_the_line(traces):
    return traces.take("trace", np.lexsort((traces["receiver_x"], traces["source_x"])))


def test_alignment_flattens_and_restores_an_event():
    time = np.arange(200.0)
    lags = np.outer([-20.3, 0, 11.7], 1 - time / 1000)
    samples = np.exp(-(((time - 100 - lags[:, [100]]) / 3) ** 2)).astype(np.float32)
    alignment = CommonAxis.of(lags, lags)
    flat = alignment.flatten(samples)
    assert np.ptp(flat.argmax(axis=1)) == 0 and np.allclose(flat.max(axis=1), 1, atol=0.01)
    assert np.allclose(alignment.restore(flat), samples, atol=0.01)


@pytest.mark.parametrize(
    ("gaps", "guide", "relief"),
    [
        *((gaps, SPEED, 0) for gaps in GAPS),
        ("every other", 1800, 0),
        ("every other", 2200, 0),
        ("random", SPEED, 1),
    ],
)
def test_gaps_are_filled_better_than_after_nmo(gaps, guide, relief, measured):
    found = scores(shot(z=relief * hills(X)), GAPS[gaps], replace(FILLING, guide=guide))
    assert measured("guided, linear after NMO, dB", found)[0] > max(found[1] + 5, 15)


@pytest.mark.parametrize(
    ("datum", "relief", "guide"), [(150, 0, 2000), (-120, 0, 2200), (60, 1, 1800)]
)
def test_aliased_traces_reach_the_datum(datum, relief, guide, measured):
    traces = kill(shot(z=relief * hills(X)), GAPS["every other"])
    truth, inner = shot(z=datum)["data"], np.abs(X) < 650
    how = Redatuming(SPEED, datum)
    found = [
        decibels(redatum(traces, each)["data"][inner], truth[inner])
        for each in (
            replace(how, guide=guide),
            replace(how, inversion=eigenwave.Inversion(prior="sparse")),
            how,
        )
    ]
    assert measured("guided, sparse, smooth, dB", found)[0] > max(20, max(found[1:]) + 5)


def test_closer_stations_keep_the_recorded_traces_and_gain_true_ones():
    found = redatum(shot(X[::2]), Redatuming(SPEED, dx=12.5, guide=SPEED))
    assert np.array_equal(found["data"][::4], shot(X[::2])["data"])
    assert decibels(found["data"], shot(found["receiver_x"])["data"]) > 20


def test_scattered_stations_are_regularised():
    x = X[::2] + np.random.default_rng(0).uniform(-15, 15, 41)
    found = redatum(shot(x), Redatuming(SPEED, dx=25, guide=SPEED))
    assert decibels(found["data"], shot(found["receiver_x"])["data"]) > 20


def test_a_guide_that_varies_is_read_at_each_midpoint():
    """The gaps are so wide that the other shot's velocity fails."""
    speeds = {0: 1500, 9000: 3000}
    line = eigenwave.join(
        [shot(X + at, source=at, images=[(0, 500)], speed=speed) for at, speed in speeds.items()]
    )
    dead, curves = np.tile(NUMBER % 8 > 0, 2), tuple(map(Curve.of, speeds.values()))
    right, wrong = (
        redatum(kill(line, dead), replace(FILLING, guide=Surface((1000, 8000), each)))["data"]
        for each in (curves, curves[::-1])
    )
    assert decibels(right, line["data"]) > max(20, decibels(wrong, line["data"]) + 15)


def test_the_sources_of_a_receiver_gather_are_filled_too():
    data = shot()["data"]
    traces = kill(Traces.along_x(data, AXIS.values(), X, 0 * X), GAPS["every other"])
    assert decibels(redatum(traces, FILLING)["data"], data) > 25


def test_a_wild_trace_does_not_spread_into_its_neighbours():
    data, dead = shot()["data"].copy(), GAPS["every other"]
    data[40] += 5 * data.std() * np.random.default_rng(0).standard_normal(AXIS.count)
    traces = shot().with_arrays(data=data)
    ours, linear = scores(traces, dead, FILLING)
    assert ours > linear + 6


@pytest.mark.parametrize(("size", "start"), [(1e-25, 0), (1e25, 0), (1, 50), (1, -25)])
def test_the_amplitude_and_the_first_time_do_not_matter(size, start):
    data = np.pad(shot()["data"], ((0, 0), (max(-start, 0), 0)))[:, max(start, 0) :]
    time = AXIS.interval * (start + np.arange(data.shape[1]))
    traces = kill(Traces.along_x(size * data, time, 0 * X, X), GAPS["every other"])
    assert decibels(redatum(traces, FILLING)["data"] / size, data) > 25


def test_a_silent_shot_and_repeated_stations_do_no_harm():
    silent = shot(X + 50, source=50).with_arrays(data=np.zeros((len(X), AXIS.count)))
    line = eigenwave.join([shot(np.repeat(X[::2], 2)), kill(silent, GAPS["random"])])
    found = redatum(line, replace(FILLING, positions="regular", dx=25))["data"]
    assert decibels(found[: len(X)], shot()["data"]) > 25 and not found[len(X) :].any()


def test_high_cuts_the_filled_gather():
    found = redatum(kill(shot(), GAPS["random"]), replace(FILLING, high=20))["data"]
    power = np.sum(np.abs(np.fft.rfft(found)) ** 2, axis=0)
    assert power[np.fft.rfftfreq(AXIS.count, AXIS.interval) > 23].sum() < 0.01 * power.sum()


def test_the_program_reads_pairs_and_tables(ew):
    eigenwave.save(kill(shot(), GAPS["every other"]), "shot.h5")
    Path("guide.csv").write_text("time,velocity\n0.2,1950\n1,2050\n")
    call = "lscg-redatum shot.h5 velocity=2000 output=surface out=a.h5 guide="
    pairs, table = (ew(call + guide)["data"] for guide in ("0.2:1950,1:2050", "guide.csv"))
    assert np.array_equal(pairs, table) and decibels(table, shot()["data"]) > 25
    assert "km/s" in ew.refuses(call + "2")
    with pytest.raises(InputError, match="positive"):
        redatum(shot(), replace(FILLING, guide=0))


def channels(pattern, count):
    """Which of so many traces are withheld. A Viking shot has 120."""
    number = np.arange(count)
    return {
        "every fifth": number % 5 == 2,
        "every fifth from the first": number % 5 == 0,
        "every other": (number % 2 == 1) & ((number % 120 < 119) | (count < 480)),
        "half at random": np.random.default_rng(0).permutation(count) < count / 2,
        "gaps of six": (number % 30 >= 12) & (number % 30 < 18),
    }[pattern]


@pytest.mark.parametrize(
    ("pattern", "scale", "lead"),
    [
        ("every fifth", 1, 1),
        ("every fifth", 0.9, 2),
        ("every fifth", 1.1, 2),
        ("every fifth from the first", 1, 0),
        ("every other", 1, 0.4),
        ("half at random", 1, 0.7),
        ("gaps of six", 1, 2.5),
    ],
)
def test_withheld_marine_channels(public, pattern, scale, lead, measured):
    marine = eigenwave.bandpass(eigenwave.read_traces(public / "viking-shots.sgy"), 8, 60)
    how = replace(FILLING, velocity=1480, guide=Curve((0.5, 2.4), (1480 * scale, 2000 * scale)))
    found = scores(along_the_line(marine), channels(pattern, 480), how)
    assert measured("guided, linear after NMO, dB", found)[0] > found[1] + lead


@pytest.mark.parametrize(
    ("pattern", "lead"),
    [("half at random", 0.7), ("every other", 0.3), ("gaps of six", 0.8)],
)
def test_withheld_land_channels(public, pattern, lead, measured):
    land = eigenwave.gain(eigenwave.read_traces(public / "land-shot.su"), balance=True)
    land = eigenwave.window(eigenwave.bandpass(land, 8, 30), {"time": [eigenwave.Range(0, 3)]})
    how = replace(FILLING, velocity=5200, guide=5200)
    found = scores(along_the_line(land), channels(pattern, 280), how)
    assert measured("guided, linear after NMO, dB", found)[0] > found[1] + lead
