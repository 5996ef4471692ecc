"""Land processing, on planted events."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import eigenwave
from eigenwave import Traces
from files import RECEIVER, SOURCE, write
from lines import correlation, ricker

TIME = 0.004 * np.arange(400)
OFFSET = np.arange(-600.0, 601, 10)


def shot(data, offset=OFFSET, time=TIME, **arrays):
    traces = Traces.along_x(data, time, 0 * offset, offset).with_arrays(**arrays)
    eigenwave.save(traces, "a.h5")


def test_fk_removes_ground_roll_from_a_shuffled_gather_with_gaps(ew):
    offset = np.random.default_rng(0).permutation(np.delete(OFFSET, [20, 77, 90]))
    signal = ricker(TIME - np.hypot(0.6, offset / 2500)[:, None])
    roll = 3 * ricker(TIME - 0.1 - np.abs(offset)[:, None] / 500, 10)
    shot(signal + roll, offset)
    left = ew("fk a.h5 velocity=1000 out=b.h5")["data"] - signal
    inside = (np.abs(offset) > 100) & (np.abs(offset) < 500)
    assert np.sum(left[inside] ** 2) < 0.02 * np.sum(roll[inside] ** 2)
    one_side = ew("fk a.h5 velocity=1000 side=positive out=b.h5")["data"] - signal
    assert np.sum(one_side[inside & (offset > 0)] ** 2) < 0.1 * np.sum(
        one_side[inside & (offset < 0)] ** 2
    )


@pytest.mark.parametrize(
    ("ringing", "words"),
    [([1, -1.4, 0.7], "length=0.04"), ([1, *[0] * 24, 0.6], "gap=0.08 length=0.04")],
)
def test_deconvolution_gives_back_the_reflectivity(ew, ringing, words):
    spikes = np.random.default_rng(1).standard_normal((len(OFFSET), 1500))
    shot(lfilter([1], ringing, spikes), time=0.004 * np.arange(1500))
    assert correlation(ew(f"decon a.h5 {words} out=b.h5")["data"], spikes) > 0.98


@pytest.mark.parametrize("dt", [0.001, 0.003, 0.008])
def test_resampling_keeps_the_band_and_drops_what_would_alias(ew, dt):
    fade = np.exp(-(((TIME - 0.8) / 0.2) ** 2))
    shot(
        np.tile(
            ricker(TIME - 0.5, 15) + (dt > 0.004) * fade * np.sin(2 * np.pi * 80 * TIME),
            (len(OFFSET), 1),
        )
    )
    found = ew(f"resample a.h5 dt={dt} out=b.h5")
    assert found.axis.interval == dt
    assert np.abs(found["data"] - ricker(found.time - 0.5, 15)).max() < 2e-3


def test_a_mute_from_pairs_a_table_or_a_velocity(ew):
    shot(np.ones((len(OFFSET), len(TIME))))
    Path("mute.csv").write_text("First breaks\nOffset (m);Time (ms)\n0;100,0\n600;400,0\n")
    after = TIME - 0.1 - np.abs(OFFSET)[:, None] / 2000
    for words in ("top=0:0.1,600:0.4", "top=mute.csv", "top=0.1 velocity=2000"):
        data = ew(f"mute a.h5 {words} taper=0.04 out=b.h5")["data"]
        assert np.allclose(data, np.sin(np.pi / 2 * np.clip(after / 0.04, 0, 1)) ** 2, atol=1e-5)


def test_traces_are_killed_by_key_or_loudness(ew):
    data = np.random.default_rng(0).standard_normal((len(OFFSET), len(TIME)))
    data[17] *= 30
    shot(data)
    found = ew("mute a.h5 key=offset values=-600:-590 outliers=8 out=b.h5")
    assert np.flatnonzero(~found.live).tolist() == [0, 1, 17]
    assert not found["data"][17].any()


@pytest.mark.parametrize("uphole", [False, True])
def test_statics_flatten_a_vertical_reflection(ew, uphole):
    x = 100.0 * np.arange(9)
    source, receiver = (a.ravel() for a in np.meshgrid(np.arange(9), np.arange(9)))
    ground, weathering = -40 * np.sin(x / 200), uphole * 0.001 * np.arange(9)
    depth = {"source_z": ground[source] + 20, "receiver_z": ground[receiver]}
    time = (1000 - depth["source_z"] - depth["receiver_z"]) / 2000 + weathering[receiver]
    sut = {"headers/sut": np.rint(10 + 1000 * weathering[source]).astype(np.int16)}
    traces = Traces.along_x(ricker(TIME - time[:, None]), TIME, x[source], x[receiver])
    eigenwave.save(traces.with_arrays(**depth, **sut), "a.h5")
    found = ew(f"statics a.h5 elevation=50 velocity=2000 uphole={uphole} out=b.h5")
    assert np.abs(found["data"] - ricker(TIME - 0.55)).max() < 0.01
    assert np.all(found["receiver_z"] == -50)


def test_geometry_from_a_spread_and_from_tables(ew):
    ew(f"import {write('a', sx=0, gx=0, offset=0)} out=bare.h5")
    ew("window bare.h5 key=tracf values=3 exclude=yes out=gappy.h5")
    found = ew("geometry gappy.h5 x=1000:1150:50 offset=100:225:25 out=b.h5")
    assert np.array_equal(found["receiver_x"], RECEIVER[np.arange(24) % 6 != 2])
    assert "check both ranges" in ew.refuses("geometry bare.h5 x=0:50:50 offset=0:25:25 out=b.h5")

    Path("stations.txt").write_text(
        "Station Easting Northing Elevation\n100 1000 0 10\n120 1300 400 30\n"
    )
    Path("shots.txt").write_text(
        "ffid,station,depth,first_station\n"
        + "".join(f"{k + 1},{100 + 2 * k},5,{104 + 2 * k}\n" for k in range(4))
    )
    found = ew("geometry bare.h5 stations=stations.txt shots=shots.txt out=b.h5")
    assert np.allclose([found["source_x"], found["receiver_x"]], [SOURCE - 1000, RECEIVER - 1000])
    assert np.allclose(found["source_z"], -5 - (SOURCE - 1000) / 25)
    assert "station 1" in ew.refuses("geometry bare.h5 stations=stations.txt out=b.h5")


def test_cat_pads_and_refuses_other_intervals(ew):
    whole = ew(f"import {write('a')} out=a.h5")
    ew("window a.h5 time=0.1:0.3 key=fldr values=1 out=part.h5")
    found = ew("cat part.h5 a.h5 out=b.h5")
    assert np.array_equal(found["data"][6:], whole["data"])
    assert np.array_equal(found["data"][:6], whole["data"][:6] * (np.abs(whole.time - 0.2) < 0.101))
    ew("resample a.h5 dt=0.002 out=fine.h5")
    assert "ew-resample" in ew.refuses("cat a.h5 fine.h5 out=b.h5")


def test_fk_filters_shots_at_one_place_apart(ew):
    roll = ricker(TIME - 0.1 - np.abs(OFFSET)[:, None] / 500, 10)
    record = {"headers/fldr": np.repeat([1, 2], len(OFFSET))}
    shot(np.concatenate([roll, -3 * roll]), np.tile(OFFSET, 2), **record)
    left = ew("fk a.h5 velocity=1000 out=b.h5")["data"][len(OFFSET) :]
    inside = (np.abs(OFFSET) > 100) & (np.abs(OFFSET) < 500)
    assert np.sum(left[inside] ** 2) < 0.02 * np.sum((3 * roll[inside]) ** 2)


def test_a_mute_in_milliseconds_is_refused(ew):
    shot(np.ones((len(OFFSET), len(TIME))))
    assert "milliseconds" in ew.refuses("mute a.h5 top=0:0,600:400 out=b.h5")


def test_tables_and_headers_together(ew):
    ew(f"import {write('a', selev=100, gelev=100, sdepth=10, sctrh=-10)} out=a.h5")
    Path("shots").write_text(
        "shot x depth uphole\n" + "".join(f"{k + 1} {1000 + 50 * k} 12 8\n" for k in range(4))
    )
    assert np.all(ew("geometry a.h5 shots=shots out=b.h5")["source_z"] == -88)
    found = ew("statics b.h5 elevation=100 velocity=2000 uphole=yes out=c.h5")
    assert np.allclose(found["receiver_static"], 12 / 2000 - 0.008)
    Path("stations").write_text("station x y\n1 1100 4000\n6 1225 4000\n")
    assert "for both" in ew.refuses("geometry a.h5 shots=shots stations=stations out=b.h5")
    found = ew("geometry a.h5 x=1000:1150:50 offset=100:225:25 units=feet out=b.h5")
    assert np.allclose(found["receiver_x"], 0.3048 * RECEIVER)


def test_a_time_window_finds_a_noisy_trace_behind_loud_first_breaks(ew):
    data = np.random.default_rng(0).standard_normal((40, 200))
    data[:, 20] = 1000
    data[7, 50:] *= 10
    x = np.arange(40.0)
    eigenwave.save(eigenwave.Traces.along_x(data, 0.004 * np.arange(200), x, x + 100), "line.h5")
    assert ew("mute line.h5 outliers=5 out=a.h5").live.all()
    assert np.flatnonzero(~ew("mute line.h5 outliers=5 time=0.4:0.8 out=a.h5").live).tolist() == [7]
    assert "no sample" in ew.refuses("mute line.h5 outliers=5 time=400:800 out=a.h5")
