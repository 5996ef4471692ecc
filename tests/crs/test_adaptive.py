"""The adaptive stack, against modelled zero-offset sections and planted events."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import basins
import eigenwave as ew
from eigenwave.crs import adaptive_policy
from eigenwave.crs.accuracy import signal_to_noise
from lines import FOLDED, folded, line, plane, scans, summed

# No constant of the stack was tuned on these models.
DENSE = [(21, "split"), (22, "end-on")]


@cache
def stacks(seed, geometry, level):
    traces = basins.noisy_line(seed, geometry, level)
    cmp, initial = scans(traces, ew.Overrides(1800), 1600, 4000)
    attributes = ew.smooth(ew.refine(traces, initial))
    return cmp, *(ew.crs_stack(traces, attributes, method=m) for m in ("plain", "adaptive"))


@cache
def folded_attributes(ratio):
    traces, _, initial, _ = folded(ratio)
    return traces, ew.refine(traces, initial)


def share_within_two(stack, seed):
    """Of the samples whose `noise` is within a factor of two of the true local rms error."""
    error = uniform_filter((basins.middle(stack) - basins.true_section(seed)) ** 2.0, (9, 25))
    ratio = (basins.middle(stack, "noise") / np.sqrt(error))[:, 90:400]
    return np.mean((ratio > 0.5) & (ratio < 2))


@pytest.mark.parametrize(("seed", "geometry"), DENSE)
def test_clean_dense_geology_comes_out_better_than_in_either_plain_stack(seed, geometry, measured):
    found = stacks(seed, geometry, 0.1)
    cmp, plain, ours = measured("CMP, plain, adaptive", [basins.score(s, seed) for s in found])
    assert ours > max(cmp, plain) + 5
    assert measured("noise within a factor of two", share_within_two(found[2], seed)) > 0.6


@pytest.mark.parametrize(("seed", "geometry"), DENSE)
def test_in_strong_noise_it_gains_is_quiet_and_knows_its_error(seed, geometry, measured):
    found = stacks(seed, geometry, 3)
    cmp, plain, ours = measured("CMP, plain, adaptive", [basins.score(s, seed) for s in found])
    assert ours > max(cmp, plain) + 2
    shares = [data[:, 40:80].std() / data[:, 100:375].std() for data in map(basins.middle, found)]
    assert measured("rms above the beds", shares)[2] < 0.2
    assert measured("noise within a factor of two", share_within_two(found[2], seed)) > 0.7
    # The thin ends of the line are no louder than its middle.
    loudness = np.sqrt(np.mean(found[2]["data"] ** 2, axis=1))
    assert max(loudness[:8].max(), loudness[-8:].max()) < 1.5 * np.median(loudness)


@pytest.mark.parametrize("operator", ["hyperbolic", "multifocusing"])
def test_a_weak_diffraction_keeps_its_amplitude_where_it_crosses_a_plane(operator, measured):
    models = (
        ew.Layers((2000, 3000), (plane(700, 5, 1000),)),
        ew.Layers((2000,), (), (ew.Diffractor(1000, 550, 0.06),)),
    )
    traces = ew.add_noise(summed(*(line(m, "200:1800:12.5", "0:700:50", 301) for m in models)), 30)
    truth = np.array([line(m, "200:1800:12.5", 0, 301)["data"] for m in models])
    attributes = ew.refine(traces, scans(traces, ew.Overrides(2000), 1800, 4000)[1])
    crossing = np.abs(truth[0]) > 0.05 * np.abs(truth[0]).max()
    kept = {}
    for method in ("plain", "adaptive"):
        data = ew.crs_stack(traces, attributes, operator=operator, method=method)["data"]
        kept[method] = np.linalg.lstsq(truth[:, crossing].T, data[crossing])[0]
    assert measured("plane and diffraction", kept["adaptive"]) == pytest.approx([1, 1], abs=0.1)
    measured("the same in the plain stack", kept["plain"])


def test_there_are_no_ghosts_beside_strong_reflectors(measured):
    traces, attributes = folded_attributes(20)
    truth = line(FOLDED, "1500:4500:25", 0, 501)["data"]
    beside = uniform_filter(np.abs(truth), (1, 9)) < 1e-4 * np.abs(truth).max()
    beside[:, :100] = False
    levels = [
        np.abs(ew.crs_stack(traces, attributes, method=m)["data"][beside]).max() / truth.max()
        for m in ("plain", "adaptive")
    ]
    assert measured("largest ghost, plain and adaptive", levels)[1] < levels[0] / 4


def test_muted_zones_stay_zero():
    traces, attributes = folded_attributes(7)
    muted = ew.mute(traces, np.full(len(traces.data), 1.0))
    stack = ew.crs_stack(muted, attributes)
    assert not stack["data"][:, stack.time <= 1.0].any()
    assert not stack["noise"][:, stack.time <= 1.0].any()
    ending = ew.crs_stack(ew.mute(traces, bottom=np.full(len(traces.data), 1.0)), attributes)
    assert not ending["data"][:, stack.time > 1.0].any()
    below = stack.time > 1.1
    truth = line(FOLDED, "1500:4500:25", 0, 501)["data"]
    assert signal_to_noise(stack["data"][:, below], truth[:, below]) > 15


def test_the_apertures_are_upper_limits():
    traces, attributes = folded_attributes(7)
    given = ew.Overrides(aperture=50, max_offset=600)
    spoilt = traces["data"].copy()
    spoilt[traces.offset > 600] *= -50
    one, other = (
        ew.crs_stack(t, attributes, given) for t in (traces, traces.with_arrays(data=spoilt))
    )
    assert np.allclose(other["data"], one["data"], atol=1e-3 * np.abs(one["data"]).max())

    # An event that ends at x = 3000 m leaves little beyond the aperture from there.
    clean, noise = line(FOLDED, "1500:4500:25", "0:1600:50", 501), traces["data"]
    ending = traces.with_arrays(data=noise - clean["data"] * (clean.midpoint > 3000)[:, None])
    data = ew.crs_stack(ending, attributes, given)["data"][:, 150:]
    assert np.abs(data[attributes.x > 3050]).max() < 0.1 * np.abs(data).max()


@pytest.mark.parametrize("velocity", [1500, 1900])
def test_a_multiple_outside_the_corridor_stays_as_weak_as_in_an_nmo_stack(velocity, measured):
    events = [
        line(
            ew.Layers((v, 5000), (plane(v * t0 / 2, 0, strength=0.1),)),
            "0:600:12.5",
            "100:1600:50",
            401,
        )
        for v, t0 in ((2400, 0.9), (velocity, 1.1))
    ]
    traces, given = ew.add_noise(summed(*events), 30), ew.Overrides(1500)
    nmo, cmp = (ew.q_scan(traces, given, ew.Velocities(guide=2400, corridor=c)) for c in (0, 0.05))
    stack = ew.crs_stack(traces, ew.refine(traces, ew.zo_scan(cmp)))
    means = [section["data"][15:35].mean(axis=0) for section in (nmo, stack)]
    shares = [np.linalg.norm(mean[260:300]) / np.linalg.norm(mean[210:240]) for mean in means]
    assert measured("NMO, adaptive", shares)[1] < 1.2 * shares[0]


@pytest.mark.parametrize("vmin", [1400, 1480, 1500])
def test_a_sea_floor_at_the_lowest_velocity_is_not_taken_for_a_multiple(vmin, measured):
    model = ew.Layers((1500, 2800, 3500), (plane(300, 1, 500), plane(700, -2, 500)))
    traces, truth = (line(model, "200:800:12.5", offsets, 251) for offsets in ("0:900:25", 0))
    attributes = scans(traces, ew.Overrides(1500), vmin, 3500)[1]
    stack = ew.crs_stack(traces, attributes)
    assert measured("dB", signal_to_noise(stack["data"], truth["data"])) > 25


def test_under_relief_it_is_as_good(measured):
    hills = ew.Floor((0, 700, 1400, 2100, 2800), (0, -90, -10, -120, -20))
    model = ew.Layers((2000, 2800), (plane(700, 12, 1400),), surface=hills)
    traces = ew.add_noise(line(model, "600:2200:12.5", "0:900:50", 301), 5)
    attributes = ew.refine(traces, scans(traces, ew.Overrides(2000), 1800, 4000)[1])
    truth = line(model, "600:2200:12.5", 0, 301)["data"]
    stack = ew.crs_stack(traces, attributes)
    assert measured("dB", signal_to_noise(stack["data"], truth)) > 17


@pytest.mark.parametrize(
    "rows", [slice(40, 70), slice(None, None, 3), slice(None, None, -1), slice(60, 61)]
)
def test_attributes_may_cover_any_part_of_the_line(rows):
    traces, attributes = folded_attributes(7)
    index = np.arange(len(attributes.x))[rows]
    stack = ew.crs_stack(traces, attributes.take("x", index))
    assert np.array_equal(stack.x, attributes.x[index])
    truth = line(FOLDED, "1500:4500:25", 0, 501)["data"][index]
    assert signal_to_noise(stack["data"], truth) > 14


def test_blocks_leave_no_seams_and_units_of_amplitude_play_no_part(monkeypatch, measured):
    traces, attributes = folded_attributes(7)
    whole = ew.crs_stack(traces, attributes)
    for name, size in {"CLASS_BLOCK_BINS": 25, "TILE_BINS": 25, "TILE_STRIPS": 3}.items():
        monkeypatch.setattr(adaptive_policy, name, size)
    parts = ew.crs_stack(traces.with_arrays(data=traces["data"] * np.float32(2.0**-70)), attributes)
    seams = np.std(parts["data"] * 2.0**70 - whole["data"]) / np.sqrt(np.mean(whole["noise"] ** 2))
    assert measured("difference over the error", seams) < 0.2


def test_the_plain_stacks_noise_is_its_standard_error():
    traces, attributes = folded_attributes(7)
    noise = np.random.default_rng(0).standard_normal(traces.data.shape, np.float32)
    smooth = ew.bandpass(traces.with_arrays(data=noise), 10, 30)
    stack = ew.crs_stack(smooth, attributes, method="plain")
    assert np.std((stack["data"] / stack["noise"])[:, 100:400]) == pytest.approx(1, abs=0.1)


def test_a_filter_drops_the_noise_that_it_outdates():
    traces, attributes = folded_attributes(7)
    stack = ew.crs_stack(traces, attributes)
    assert "noise" in ew.smooth(stack)
    assert "noise" not in ew.gain(stack, agc=0.5)


@pytest.mark.parametrize("step", [12.5, 50])
def test_a_common_offset_stack_of_dense_geology_gains_too(step, measured):
    traces, x = basins.noisy_line(21, "split", 1), np.arange(1700, 2301, step)
    spread = ew.Acquisition(x - 200, x + 200)
    truth = ew.model_basin(basins.basin(21), spread, basins.AXIS, basins.WAVELET)["data"]
    searches = (ew.OffsetSearch(1800, 1800, method=method) for method in ("plain", "adaptive"))
    stacks = [ew.OffsetStack(traces, how).section(400, x)["data"] for how in searches]
    plain, ours = measured(
        "dB", [signal_to_noise(s[:, 100:400], truth[:, 100:400]) for s in stacks]
    )
    assert ours > plain + 2


def test_partial_and_common_offset_stacks_draw_no_worms(measured):
    traces, attributes = folded_attributes(1)
    like = line(FOLDED, "2500:3500:25", 200, 501)
    empty = (like.time > 1.05) & (like.time < 1.3)
    found = {
        "crs-gathers": lambda m: ew.crs_gathers(traces, attributes, like, method=m),
        "vfsa-co": lambda m: ew.OffsetStack(
            traces, ew.OffsetSearch(1600, 1600, 200, 400, method=m)
        ).predict(like),
    }
    for name, predict in found.items():
        plain, quiet = predict("plain")["data"], predict("adaptive")["data"]
        assert measured(f"{name}: noise left", quiet[:, empty].std() / plain[:, empty].std()) < 0.2
        gain = signal_to_noise(quiet, like["data"]) - signal_to_noise(plain, like["data"])
        assert measured(f"{name}: gain, dB", gain) > 2
