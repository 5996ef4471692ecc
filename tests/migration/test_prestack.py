"""Kirchhoff migration in depth and before the stack, against the closed forms of a gradient."""

from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.migration.imaging import Imaging, depth_operator
from gradients import TIME, Gradient, peaks, reflector
from lines import correlation, ricker

TILTED = Gradient(along=0.1)
MIDPOINTS, OFFSETS = np.arange(0, 3001, 12.5), np.arange(0, 1001, 100.0)
PLANES = (500, 0), (1000, 20)


def hills(x):
    return 60 * np.sin(x / 260) - 40


@cache
def planes(surface=np.zeros_like, offsets=tuple(OFFSETS)):
    return TILTED.line([reflector(*each) for each in PLANES], MIDPOINTS, offsets, surface)


def depth_errors(image, samples=None):
    """On (plane, position), and the wavelet's size there."""
    inside = (image.x >= 900) & (image.x <= 1700)
    samples = (image["data"] if samples is None else samples)[inside]
    true = [np.interp(image.x[inside], *reflector(*each)) for each in PLANES]
    found = np.array([peaks(samples, image.z, depth, 60) for depth in true])
    return found[:, 0] - true, found[:, 1]


@pytest.mark.kernels
@pytest.mark.parametrize("surface", [np.zeros_like, hills])
def test_modelling_is_the_adjoint_of_migration(surface):
    random = np.random.default_rng(1)
    traces = TILTED.line([reflector(500)], MIDPOINTS[80:130], OFFSETS[::3], surface, TIME[20:250])
    operator = depth_operator(traces, TILTED.model(top=-120), Imaging())[0]
    data = random.standard_normal(traces.data.shape).astype(np.float32)
    migrated = np.asarray(operator.migrated(data))[:, 0].astype(float)
    # An image that is like the migrated one keeps the products far above their rounding.
    image = migrated + migrated.std() * random.standard_normal(migrated.shape)
    modelled = operator.modelled(image).astype(float)
    other = np.sum(modelled * data[operator.classes.trace])
    assert np.sum(migrated * image) == pytest.approx(other, rel=1e-5)


def test_a_modelled_point_arrives_at_the_times_of_the_closed_form(measured):
    traces = planes()
    operator, places, _ = depth_operator(traces, TILTED.model(), Imaging(80, stretch=2))
    point = (places["x"][:, None] == 1400) & (places["z"] == 800)
    modelled, rows = operator.modelled(point.astype(float)), operator.classes.trace
    true = sum(
        TILTED.time(traces[f"{end}_x"][rows], 0, 1400, 800) for end in ("source", "receiver")
    )
    # The half-derivative is undone, which leaves a zero-phase pulse.
    omega = 2j * np.pi * np.fft.rfftfreq(1024, 0.004)
    shape = np.fft.rfft(np.fft.ifftshift(ricker(0.004 * np.arange(-512, 512))))
    pulses = np.fft.irfft(np.fft.rfft(modelled, 1024) * shape / np.sqrt(omega + 1e-9))[:, :401]
    near = np.abs(traces.midpoint[rows] - 1400) < 800
    error = peaks(pulses[near], TIME, true[near], 0.02)[0] - true[near]
    assert measured("largest error (ms)", 1e3 * np.abs(error).max()) < 0.5


@pytest.mark.parametrize("surface", [np.zeros_like, hills])
def test_planes_come_to_their_depths_with_their_wavelet(surface, measured):
    image = ew.run("migrate", planes(surface), velocity=TILTED.model(top=-120))
    error, size = depth_errors(image)
    assert measured("largest error (m)", np.abs(error).max()) < 1.5
    # The far offsets are muted on the shallow plane, a little more than straight rays would be.
    assert np.all(measured("errors of size", np.abs(np.median(size, axis=1) - 1)) < [0.2, 0.05])
    assert np.allclose(image["surface"], surface(image.x), atol=2)
    assert not image["data"][image.z < image["surface"][:, None]].any()


def test_without_the_topography_the_hills_show_in_the_image():
    image = ew.run("migrate", planes(hills), velocity=TILTED.model(top=-120), topography=False)
    assert np.abs(depth_errors(image)[0]).max() > 20


@pytest.mark.parametrize("surface", [np.zeros_like, hills])
def test_a_stack_comes_to_the_same_depths(surface, measured):
    stack = ew.as_section(planes(surface, (0.0,)))
    error, size = depth_errors(ew.run("migrate", stack, velocity=TILTED.model(top=-120)))
    assert measured("largest error (m)", np.abs(error).max()) < 1.5
    assert np.all(np.abs(np.median(size, axis=1) - 1) < 0.15)


def test_a_stack_in_any_order_and_with_gaps_is_imaged_on_an_even_grid():
    stack = ew.as_section(planes(offsets=(0.0,)))
    kept = np.random.default_rng(2).permutation(np.arange(1, len(MIDPOINTS) - 1))[:200]
    image = ew.run("migrate", stack.take("x", kept), velocity=TILTED.model())
    assert np.allclose(np.diff(image.x), 12.5)
    assert np.median(np.abs(depth_errors(image)[0])) < 1


def gathers_of(ew, traces, model):
    import eigenwave

    eigenwave.save(traces, "line.h5"), eigenwave.save(model, "model.h5")
    image = ew("migrate line.h5 velocity=model.h5 gathers=gathers.h5 out=image.h5")
    return image, eigenwave.load("gathers.h5")


def test_gathers_are_flat_in_the_right_model(ew, measured):
    image, gathers = gathers_of(ew, planes(), TILTED.model())
    assert "gathers" not in image
    assert np.array_equal(gathers["offset"], OFFSETS)
    errors = [depth_errors(gathers, gathers["gathers"][:, k])[0] for k in range(8)]
    assert measured("largest error (m)", np.abs(errors).max()) < 2
    alone = ew("migrate line.h5 velocity=model.h5 out=alone.h5")
    assert np.allclose(alone["data"], image["data"], atol=1e-5)


@pytest.mark.parametrize("factor", [0.95, 1.05])
def test_in_a_wrong_model_gathers_bend_as_al_yahya_found(ew, factor):
    ground = Gradient(down=0)
    line = ground.line([reflector(700)], MIDPOINTS, OFFSETS)
    gathers = gathers_of(ew, line, ground.model(factor))[1]
    true = np.sqrt((factor * 700) ** 2 + (factor**2 - 1) * (OFFSETS / 2) ** 2)
    assert np.abs(peaks(gathers["gathers"][120], gathers.z, true, 40)[0] - true).max() < 1


def test_coarse_midpoints_leave_no_aliased_noise_above_a_level_reflector(measured):
    stack = ew.as_section(TILTED.line([reflector(1000)], np.arange(0, 3001, 50.0), [0.0]))
    image = ew.run("migrate", stack, velocity=TILTED.model())
    x, z = image.x[15:45, None], image.z[image.z < 1100]
    pairs = zip(stack.x, stack["data"], strict=True)
    plain = sum(np.interp(2 * TILTED.time(at, 0, x, z), TIME, trace) for at, trace in pairs)
    noise = [
        each[:, (z > 500) & (z < 900)].std() / each[:, z > 950].max()
        for each in (image["data"][15:45, : len(z)], plain)
    ]
    assert measured("rms above it, and that of a plain sum", noise)[0] < 0.2 * noise[1]


def test_the_steepest_dip_and_the_offsets_can_be_limited():
    level = ew.run("migrate", planes(), velocity=TILTED.model(), max_angle=10)
    flat, steep = np.median(depth_errors(level)[1], axis=1)
    assert steep < 0.25 * flat
    near = ew.run("migrate", planes(), velocity=TILTED.model(), offset="0:200:100")
    same = ew.run("migrate", ew.run("window", planes(), offset="0:200"), velocity=TILTED.model())
    assert correlation(near["data"], same["data"]) > 0.999


def test_dead_traces_and_samples_that_are_no_numbers_do_no_harm():
    traces = ew.kill_traces(planes(), 0.3, seed=1)
    data = traces["data"].copy()
    data[~traces.live], data[700, 50] = 1e6, np.nan
    error, size = depth_errors(
        ew.run("migrate", traces.with_arrays(data=data), velocity=TILTED.model())
    )
    assert np.abs(error).max() < 2
    assert np.all(np.abs(np.median(size, axis=1) - 1) < 0.2)


def test_a_record_that_starts_late_is_imaged_alike():
    late = ew.run("window", planes(), time="0.3:1.6")
    assert np.abs(depth_errors(ew.run("migrate", late, velocity=TILTED.model()))[0]).max() < 1.5


@pytest.mark.parametrize("surface", [np.zeros_like, hills])
def test_in_time_planes_come_to_their_vertical_times(ew, surface, measured):
    import eigenwave

    line = Gradient(2200, 0).line(
        [reflector(*each) for each in PLANES], MIDPOINTS, OFFSETS, surface
    )
    eigenwave.save(line, "line.h5")
    image = ew("migrate line.h5 velocity=2200 gathers=gathers.h5 out=image.h5")
    inside = (image.x >= 900) & (image.x <= 1700)
    for plane in PLANES:
        true = 2 * (np.interp(image.x, *reflector(*plane)) - image["z"])[inside] / 2200
        found, size = peaks(image["data"][inside], TIME, true, 0.05)
        assert measured("largest error (ms)", 1e3 * np.abs(found - true).max()) < 0.3
        assert np.median(size) == pytest.approx(1, abs=0.15)
    # The gathers are corrected for moveout, so they stack with no velocity.
    stack = ew("stack gathers.h5 out=stack.h5")
    assert np.allclose(stack.x, image.x)
    assert correlation(stack["data"][inside], image["data"][inside]) > 0.97


def test_in_time_the_rms_velocity_focuses_a_diffractor_in_a_gradient():
    ground, time = Gradient(), TIME[1:]
    rms = ground.v0 * np.sqrt(np.expm1(ground.down * time) / (ground.down * time))
    line = ground.line([np.array([[1500.0], [800.0]])], MIDPOINTS, OFFSETS)
    image = ew.run(
        "migrate", line, velocity=ew.Curve(tuple(time[::10]), tuple(rms[::10])), max_angle=40
    )
    energy = image["data"] ** 2
    near = np.abs(image.x[:, None] - 1500) <= 50
    near = near & (np.abs(TIME - 2 * ground.time(1500, 0, 1500, 800)) < 0.04)
    assert energy[near].sum() > 0.9 * energy.sum()


def test_what_cannot_be_imaged_is_refused_with_its_cause(ew):
    import eigenwave

    model = TILTED.model()
    files = {
        "line": planes(),
        "stack": eigenwave.as_section(planes(offsets=(0.0,))),
        "model": model,
        "kilometres": model.with_arrays(velocity=model["velocity"] / 1000),
        "elsewhere": model.with_arrays(x=model["x"] + 1e5),
        "elevations": model.with_arrays(z=-model["z"]),
    }
    for name, dataset in files.items():
        eigenwave.save(dataset, f"{name}.h5")
    for words, cause in {
        "line.h5": "need velocity=",
        "line.h5 velocity=kilometres.h5": "give m/s",
        "line.h5 velocity=elsewhere.h5": "x=",
        "line.h5 velocity=elevations.h5": "a depth is minus the elevation",
        "line.h5 velocity=model.h5 dz=0.005": "a step in metres",
        "line.h5 velocity=model.h5 depth=-50": "above the surface",
        "line.h5 velocity=model.h5 offset=3000:4000:100": "holds no trace",
        "stack.h5 velocity=model.h5 gathers=g.h5": "needs prestack traces",
    }.items():
        assert cause in ew.refuses(f"migrate {words} out=x.h5")
    eigenwave.save(model.take("x", np.arange(100, 150)), "short.h5")
    ew("migrate stack.h5 velocity=short.h5 out=x.h5")
    assert "are kept beyond them" in ew.err


def test_head_waves_leave_no_noise_above_a_fast_layer(measured):
    x, z = np.arange(-1000, 4001, 10.0), np.arange(0, 801, 10.0)
    model = ew.Model(
        {"velocity": np.where(z < 400, 1500.0, 4000.0) + 0 * x[:, None], "x": x, "z": z}
    )
    traces = Gradient(1500, 0).line([reflector(400)], MIDPOINTS, [0.0, 1400.0])
    refracted = 1400 / 4000 + 800 * np.sqrt(1500.0**-2 - 4000.0**-2)
    data = ricker(TIME - refracted, 10) * (traces.offset[:, None] > 0)
    image = ew.run("migrate", traces.with_arrays(data=data.astype(np.float32)), velocity=model)
    above = image["data"][80:160][:, (image.z > 250) & (image.z < 380)]
    assert measured("largest value", np.abs(above).max()) < 0.02
