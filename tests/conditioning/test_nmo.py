"""The moveout correction and the plain stack, against closed forms."""

import numpy as np
import pytest

import eigenwave as ew
from lines import correlation, ricker

pytestmark = pytest.mark.kernels

TIME = 0.004 * np.arange(501)
OFFSET = np.arange(-1500.0, 1501, 100)


def gathers(signal, x=(1000.0,), offset=OFFSET, time=TIME):
    """`signal(x, offset, time)` on CMP gathers."""
    x, offset = np.repeat(x, len(offset)), np.tile(offset, len(x))
    data = signal(x[:, None], offset[:, None], time) + np.zeros((len(x), len(time)))
    return ew.Traces.along_x(data, time, x - offset / 2, x + offset / 2)


def reflection(t0, speed):
    return lambda x, h, t: ricker(t - np.hypot(t0, h / speed(x)))


def ones(x, h, t):
    return 1.0


@pytest.mark.parametrize("origin", [0, 0.3, -0.1])
@pytest.mark.parametrize("frequency", [10, 60, 93])
def test_each_sample_is_read_from_its_hyperbola(origin, frequency, measured):
    time = TIME + origin
    traces = gathers(lambda x, h, t: np.cos(2 * np.pi * frequency * t), time=time)
    flat = ew.nmo(traces, "0:1500,2:2500", stretch=3, taper=0)["data"]
    arrival = np.hypot(time, OFFSET[:, None] / np.interp(time, (0, 2), (1500, 2500)))
    inside = (flat != 0) & (arrival < time[-9]) & (arrival > time[8]) & (time > 0)
    assert inside.mean() > 0.7
    error = np.abs(flat - np.cos(2 * np.pi * frequency * arrival))[inside].max()
    assert measured("largest error", error) < 0.002


@pytest.mark.parametrize("stretch", [0.2, 0.5, 1.0])
def test_the_mute_starts_where_the_stretch_passes_its_limit(stretch):
    flat = ew.nmo(gathers(ones), 2000, stretch, taper=0)["data"]
    start = np.abs(OFFSET) / 2000 / np.sqrt((1 + stretch) ** 2 - 1)
    assert TIME[(flat != 0).argmax(axis=1)] == pytest.approx(start, abs=0.0061)
    assert np.all(flat[OFFSET == 0] == 1)


def test_a_velocity_that_rises_stretches_more_than_the_times_alone_say():
    flat = ew.nmo(gathers(ones), "1:2000,1.1:3000", taper=0)["data"][-1]
    assert flat[(TIME > 0.8) & (TIME < 0.99)].all()
    assert not flat[(TIME > 1.01) & (TIME < 1.09)].any()
    assert flat[(TIME > 1.11) & (TIME < 1.8)].all()


def test_the_taper_is_a_ramp_and_the_scale_is_t0_over_t():
    flat = ew.nmo(gathers(ones), 2000, taper=0.04)["data"][-1]
    first = (flat != 0).argmax()
    assert flat[first : first + 12] == pytest.approx([*np.arange(1, 11) / 10, 1, 1], abs=1e-3)
    scaled = ew.nmo(gathers(ones), 2000, taper=0, scale=True)["data"][-1]
    assert scaled[200:400] == pytest.approx((TIME / np.hypot(TIME, 0.75))[200:400], abs=2e-3)


@pytest.mark.parametrize("scale", [False, True])
def test_the_inverse_restores_the_gathers_with_the_velocities_that_they_remember(scale, measured):
    traces = gathers(reflection(1.2, lambda x: 2100))
    flat = ew.nmo(traces, "0:1500,2:2500", scale=scale)
    restored = ew.nmo(flat, inverse=True, scale=scale)
    assert measured("error", np.abs(restored["data"] - traces["data"]).max()) < 0.005
    assert restored.arrays.keys() == traces.arrays.keys()
    assert restored.settings == traces.settings


def test_the_inverse_puts_a_flat_event_on_its_hyperbola():
    curved = ew.nmo(gathers(lambda x, h, t: ricker(t - 1.2)), 2000, inverse=True)["data"]
    t0 = np.sqrt(np.maximum(TIME**2 - (OFFSET[:, None] / 2000) ** 2, 0))
    assert np.abs(curved - ricker(t0 - 1.2)).max() < 0.003


def test_mutes_move_with_the_samples_and_bad_samples_do_not_spread():
    noise = np.random.default_rng(0).normal(size=(len(OFFSET), len(TIME)))
    noise[:, 300] = np.nan
    traces = gathers(lambda x, h, t: np.where((t > 1) & (t < 1.7), noise, 0))
    flat = ew.nmo(traces, 2000, stretch=9, taper=0)["data"]
    arrival = np.hypot(TIME, OFFSET[:, None] / 2000)
    assert np.isfinite(flat).all()
    assert not flat[(arrival < 1) | (arrival > 1.701)].any()
    assert flat[(arrival > 1.004) & (arrival < 1.19)].all()


def test_a_stack_has_the_wavelet_and_the_velocities_along_the_line():
    x, speed = np.arange(0.0, 1001, 25), lambda x: 1800 + 0.6 * x
    traces = gathers(reflection(1.2, speed), x, OFFSET / 2)
    velocity = ew.Surface((0, 1000), (ew.Curve.of(1800), ew.Curve.of(2400)))
    shuffled = traces.take("trace", np.random.default_rng(1).permutation(len(traces.data)))
    section = ew.stack(ew.nmo(shuffled, velocity))
    assert np.array_equal(section.x, x)
    assert correlation(section["data"], np.tile(ricker(TIME - 1.2), (len(x), 1))) > 0.999
    assert section["data"][:, 300] == pytest.approx(1, abs=0.003)
    assert np.all(section["fold"][:, 300] == len(OFFSET))
    assert section["v_nmo"][:, 300] == pytest.approx(speed(x))
    assert np.array_equal(section["data"], ew.stack(ew.nmo(traces, velocity))["data"])


def test_a_stack_divides_by_the_samples_that_are_live():
    data = np.array(
        [
            [0, 0, 0, 3, 3, 3, 3],
            [0, 0, 6, 6, 0, 6, 6],  # a zero between two samples is data
            [0, 9, 9, 9, 9, np.nan, 0],
            [7, 7, 7, 7, 7, 7, 7],  # dead
            [2, 2, 2, 2, 2, 2, 2],
        ]
    )
    x = np.array([0, 0, 0, 0, 20.0])
    traces = ew.Traces.along_x(data, TIME[:7], x - 50, x + 50)
    section = ew.stack(traces.with_arrays(live=np.arange(5) != 3), bin=10)
    assert section["fold"].tolist() == [[0, 1, 2, 3, 3, 2, 2], [0] * 7, [1] * 7]
    assert section["data"].tolist() == [[0, 9, 7.5, 6, 4, 4.5, 4.5], [0] * 7, [2] * 7]


@pytest.fixture
def line(ew):
    import eigenwave

    traces = gathers(reflection(1.0, lambda x: 2000), np.arange(0.0, 501, 25))
    eigenwave.save(eigenwave.add_noise(traces, 20), "line.h5")


def test_one_pass_gives_what_two_programs_give_on_the_bins_of_a_search(ew, line):
    ew("nmo line.h5 velocity=2000 out=flat.h5")
    two = ew("stack flat.h5 out=two.h5")
    assert "warning" not in ew.err
    assert np.array_equal(two["data"], ew("stack line.h5 velocity=2000 out=one.h5")["data"])
    scan = ew("q-scan line.h5 v0=2000 out=scan.h5")
    assert all(np.array_equal(two[name], scan[name]) for name in ("x", "cdp", "east", "z"))


def test_the_state_of_the_traces_is_known_to_later_steps(ew, line):
    assert "give velocity=" in ew.refuses("nmo line.h5 out=x.h5")
    ew("stack line.h5 out=x.h5")
    assert "have not been through ew-nmo" in ew.err
    ew("nmo line.h5 velocity=2000 out=flat.h5")
    assert "inverse=yes" in ew.refuses("q-scan flat.h5 out=x.h5")
    ew("nmo flat.h5 velocity=2000 out=y.h5")
    assert "corrected already" in ew.err
    ew("window flat.h5 x=0:200 time=0.5:1.5 out=a.h5")
    ew("window flat.h5 x=225:500 time=0.5:1.5 out=b.h5")
    ew("cat a.h5 b.h5 out=joined.h5")
    ew("resample joined.h5 dt=0.002 out=fine.h5")
    assert np.all(ew("stack fine.h5 out=stack.h5")["v_nmo"] == 2000)


def test_relief_without_statics_is_warned_of(ew, line):
    ew("math line.h5 field=receiver_z expression=receiver_x/20 out=hill.h5")
    ew("nmo hill.h5 velocity=2000 out=x.h5")
    assert "ew-statics" in ew.err
    ew("statics hill.h5 velocity=2000 out=level.h5")
    ew("nmo level.h5 velocity=2000 out=x.h5")
    assert "warning" not in ew.err
