"""What `ew new` reads off raw lines whose answers are known."""

from functools import cache

import numpy as np
import pytest

import basins
import eigenwave as ew
from eigenwave.survey.cleaning import hides_reflections
from eigenwave.survey.findings import survey_line
from eigenwave.survey.first_breaks import find_first_breaks
from eigenwave.survey.sample import Sample
from lines import line, plane, ricker, summed

BAD = [40, 700, 1500, 2222]


@cache
def land_line(roll_frequency, geometry="split"):
    """A basin under a direct wave, dispersive ground roll, noise and a few wild traces."""
    traces = basins.noisy_line(23, geometry, 1)
    distance, time, size = np.abs(traces.offset)[:, None], traces.time, traces["data"].std()
    f = np.fft.rfftfreq(2048, 0.004)
    shape, speed = (f / roll_frequency) ** 2, 850 + 350 * np.exp(-f / 15)
    roll = np.fft.irfft(
        shape * np.exp(-shape - 2j * np.pi * f * distance / speed) / np.sqrt(distance)
    )
    roll = np.array(
        [np.convolve(r, [1, *[0] * 24, 0.8, *[0] * 30, -0.6])[: len(time)] for r in roll]
    )
    data = (
        traces["data"]
        + 6 * size * roll / roll.std()
        + 30 * size * ricker(time - distance / 1800 - 0.02)
    )
    data[BAD] = 300 * size * np.random.default_rng(0).standard_normal((len(BAD), len(time)))
    return traces.with_arrays(data=data.astype(np.float32))


def scaled(traces, length, time):
    ends = (length * traces[f"{end}_x"] for end in ("source", "receiver"))
    return ew.Traces.along_x(traces["data"], time * traces.time, *ends)


def rms_velocity(time):
    """Of v = 1800 + 0.55 z, which the lenses change by a few percent."""
    return 1800 * np.sqrt(np.expm1(0.55 * time) / (0.55 * time))


def flat_events(events, shots="0:1500:50", offsets="150:2000:25"):
    """From (velocity, zero-offset time, strength)."""
    models = (ew.Layers((v, 6000), (plane(v * t0 / 2, 0, strength=s),)) for v, t0, s in events)
    return summed(*(line(model, shots, offsets, 601, "end-on") for model in models))


@pytest.mark.parametrize(("length", "time"), [(1, 1), (1 / 40, 1 / 6)])
def test_a_raw_land_line_at_any_scale(length, time, measured):
    found, speed = survey_line(scaled(land_line(6), length, time)), length / time
    assert sum(edit.killed.sum() for edit in found.edits) == len(BAD)
    # Over some beds the ground roll passes for a shallow reflection. The user must then be told.
    assert found.v0_is_doubtful != (found.direct == pytest.approx(1800 * speed, rel=0.05))
    low, high = measured("band", np.multiply(found.cleaning.band, time))
    assert 12 <= low <= 25 and high >= 45
    # The mute lies behind the direct wave, but not far behind.
    lag = found.cleaning.mute(length * np.array([200, 800])) / time - np.array([200, 800]) / 1800
    assert np.all((lag > 0.035) & (lag < 0.1))
    times = np.array([0.5, 0.8, 1.1])
    guide = found.guide.trend(np.array([2000 * length]), time * times)[0] / speed
    assert measured("guide over rms velocity", guide / rms_velocity(times)) == pytest.approx(
        1, abs=0.08
    )
    assert not found.feet


def test_ground_roll_within_the_band_gets_a_dip_filter_or_the_band_gives_way():
    """Which of the two brings out more of the reflections depends on the beds."""
    cleaning = survey_line(land_line(16, "dense")).cleaning
    if cleaning.dip_filter:
        assert 1000 < cleaning.ground_roll.velocity < 2000
    else:
        assert cleaning.band[0] > 1.5 * 16


def test_events_far_slower_than_the_first_breaks_make_v0_doubtful():
    traces = flat_events([(500, 0.5, 0.3), (560, 0.9, 0.3)], "0:400:10", "10:300:5")
    breaks = 3 * traces["data"].max() * ricker(traces.time - traces.offset[:, None] / 1800 - 0.02)
    traces = ew.add_noise(traces.with_arrays(data=(traces["data"] + breaks).astype("f4")), 200)
    found = survey_line(traces)
    assert found.direct is None and found.v0_is_doubtful
    assert found.v0.values[0] == pytest.approx(500, rel=0.1)


def test_the_guide_follows_weak_primaries_past_strong_multiples(measured):
    primaries = [
        (1500, 0.45, 0.3),
        (1700, 0.75, 0.06),
        (1900, 1.15, -0.07),
        (2100, 1.6, 0.07),
        (2300, 2.05, 0.07),
    ]
    multiples = [(1500, 0.45 * n, 0.3 * (-0.7) ** (n - 1)) for n in (2, 3, 4, 5)]
    peg_legs = [(1630, 1.2, -0.06), (1800, 1.6, 0.06), (1985, 2.05, -0.06)]
    found = survey_line(ew.add_noise(flat_events(primaries + multiples + peg_legs), 50))
    velocity, time, _ = np.transpose(primaries)
    guide = found.guide.trend(np.array([1200.0]), time)[0]
    assert measured("guide over primaries", guide / velocity) == pytest.approx(1, abs=0.04)
    assert found.guide.velocities().vmin(np.array([0.9, 1.35])).min() > 1500
    # With no direct wave, the first arrival is the sea floor, which must not be muted.
    assert found.cleaning.mute is None


def test_the_guide_varies_along_a_line_whose_velocity_does():
    parts = [
        flat_events(
            [(v, 0.6, 0.1), (1.15 * v, 1.0, -0.1), (1.3 * v, 1.5, 0.1)], shots, "50:1200:25"
        )
        for v, shots in ((1600, "0:1450:50"), (2200, "3000:4450:50"))
    ]
    trend = survey_line(ew.add_noise(ew.join(parts), 10)).guide.trend
    assert trend(np.array([1000.0, 4100.0]), np.ones(1))[:, 0] == pytest.approx(
        [1840, 2530], rel=0.04
    )


def first_breaks_of(traces):
    """What the survey makes of them, without the rest of its work."""
    sample = Sample.of(traces)
    breaks = find_first_breaks(sample.traces, 0.04)
    return (
        None
        if not breaks or hides_reflections(sample.traces, sample.supergathers(), breaks)
        else breaks
    )


def with_linear_wave(velocity, size, ratio=30):
    traces = flat_events(
        [(1800, 0.35, 0.1), (2000, 0.7, 0.1), (2200, 1.1, 0.1)], "0:600:50", "25:950:25"
    )
    wave = size * ricker(traces.time - 0.02 - traces.offset[:, None] / velocity)
    noisy = ew.add_noise(traces, ratio)
    return noisy.with_arrays(data=(noisy["data"] + wave).astype(np.float32))


@pytest.mark.parametrize("fault", ["none", "recording delay", "bias"])
def test_a_direct_wave_is_found(fault):
    traces = with_linear_wave(1800, 1)
    if fault == "recording delay":
        traces = ew.window(traces, {"time": [ew.Range(0.1, 3)]})
    if fault == "bias":
        traces = traces.with_arrays(data=traces["data"] + 5)
    assert first_breaks_of(traces).velocity == pytest.approx(1800, rel=0.03)


@pytest.mark.parametrize(("velocity", "ratio"), [(340, 30), (500, 1.5)])
def test_an_air_wave_or_ground_roll_is_not_taken_for_first_breaks(velocity, ratio):
    assert first_breaks_of(with_linear_wave(velocity, 2, ratio)) is None


def test_nor_is_the_edge_of_a_mute():
    traces = with_linear_wave(1800, 1, ratio=5)
    assert first_breaks_of(ew.mute(traces, 0.08 + traces.offset / 1500, taper=0)) is None


def test_feet_are_noticed():
    assert any("stack at" in sign for sign in survey_line(scaled(land_line(6), 1 / 0.3048, 1)).feet)


def test_noise_gets_no_guide():
    traces = basins.clean_line(23, "split")
    noise = np.random.default_rng(1).standard_normal(traces.data.shape, np.float32)
    traces = ew.bandpass(traces.with_arrays(data=noise), 10, 50)
    assert survey_line(traces, ew.Curve.of(1800)).guide is None
    with pytest.raises(ew.InputError, match="give v0="):
        survey_line(traces)


def test_east_texas_and_its_feet(public, measured):
    found = survey_line(ew.run("import", public / "east-texas.su", units="feet"))
    guide = found.guide.trend(np.array([1000.0]), np.array([0.93, 1.34, 2.11]))[0]
    assert measured("guide", guide) == pytest.approx([2070, 2410, 2710], rel=0.04)
    assert not found.feet
    assert len(survey_line(ew.run("import", public / "east-texas.su")).feet) == 2


def test_the_marine_cmps(public, measured):
    found = survey_line(ew.run("import", public / "marine-cmps.su"))
    guide = found.guide.trend(np.array([8080.0]), np.array([0.52, 2.10, 3.18]))[0]
    assert measured("guide", guide) == pytest.approx([1625, 1975, 2200], rel=0.04)
    assert found.direct == pytest.approx(1500, rel=0.03)


def test_the_viking_guide_leaves_the_multiples_of_the_sea_floor(public):
    found = survey_line(ew.run("import", public / "viking-shots.sgy"))
    assert found.direct == pytest.approx(1480, rel=0.03)
    assert found.guide.tight
    assert found.guide.trend(np.array([2500.0]), np.array([1.9]))[0, 0] > 1900
