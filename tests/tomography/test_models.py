"""Models from traces alone, against the velocities that the traces were made in."""

from functools import cache

import numpy as np
import pytest

import eigenwave
from basins import basin, noisy_line
from depths import model_error, stacked
from eigenwave.migration.accuracy import ideal_image, image_match, sampled
from eigenwave.modelling.kirchhoff import Sampled
from gradients import TIME, Gradient, reflector
from lines import line, plane

TILTED = Gradient(1700, 0.6, 0.08)
PLANES = (300, 0), (520, 4), (800, -6), (1100, 8)
MIDPOINTS, OFFSETS = np.arange(500, 2501, 25.0), np.arange(0, 1201, 75.0)
WINDOW = (900, 2100), (100, 1000)


def hills(x):
    return 50 * np.sin(x / 400) - 30


@cache
def planes(surface=np.zeros_like):
    traces = TILTED.line([reflector(*each) for each in PLANES], MIDPOINTS, OFFSETS, surface)
    return stacked(eigenwave.add_noise(traces, 10, seed=1), 1800)


def inverted(ew, section, words=""):
    eigenwave.save(section, "stack.h5")
    return ew(f"tomography stack.h5 picks=picks.h5 {words} out=model.h5"), eigenwave.load(
        "picks.h5"
    )


@pytest.mark.parametrize("surface", [np.zeros_like, hills])
def test_a_gradient_is_found_and_the_picks_lie_on_their_planes(ew, surface, measured):
    model, picks = inverted(ew, planes(surface))
    assert "warning" not in ew.err
    assert measured("rms error (%)", model_error(model, TILTED.velocity, *WINDOW)) < 1
    gaps = np.array([picks["z"] - np.interp(picks["x"], *reflector(*each)) for each in PLANES])
    own = np.abs(gaps).argmin(axis=0)
    assert np.bincount(own).min() > 15
    assert measured("depths (m)", np.quantile(np.abs(gaps).min(axis=0), 0.9)) < 6
    assert measured("dips", np.quantile(np.abs(picks["dip"] - np.array(PLANES)[own, 1]), 0.9)) < 1


def test_coverage_is_high_above_the_picks_and_zero_where_no_ray_passes(ew):
    model = inverted(ew, planes(hills))[0]
    assert sampled(model, "coverage", [1200, 1800], [200, 700]).min() > 0.3
    assert sampled(model, "coverage", [1200, 1800], [1450]).max() < 0.01
    assert sampled(model, "coverage", [100, 2900], [200]).max() < 0.01
    assert not model["coverage"][model["z"] < model["surface"][:, None]].any()


@pytest.mark.parametrize(("seed", "geometry"), [(1, "split"), (2, "end-on"), (3, "end-on")])
def test_lenses_of_twelve_percent_are_found_and_the_image_is_in_place(seed, geometry, measured):
    traces, ground = noisy_line(seed, geometry, 1), basin(seed)
    model = eigenwave.run("tomography", stack := stacked(traces, 1800))
    window = (1400, 2600), (200, 1300)
    dix = eigenwave.run("time-to-depth", eigenwave.run("velocity", stack))
    errors = [model_error(each, ground.velocities, *window) for each in (model, dix)]
    assert measured("rms errors (%), with Dix's", errors)[0] < min(3.2, 0.6 * errors[1])

    true = Sampled.of(ground, 25).model
    images = [eigenwave.run("migrate", traces, velocity=v) for v in (true, model, dix)]
    matches = [
        image_match(each, ideal_image(true, 25), (1400, 2600), (380, 1300)) for each in images
    ]
    best, ours, plain = measured("matches in the true model, ours and Dix's", matches)
    # The ideal image has the beds on a coarse grid, which no migration can match in full.
    assert best.correlation > 0.8 and best.shift < 3
    assert ours.correlation > max(0.85 * best.correlation, plain.correlation) and ours.shift < 15


def test_diffractions_alone_give_the_model(ew, measured):
    random = np.random.default_rng(5)
    points = random.uniform((700, 250), (2300, 1100), (14, 2))
    traces = TILTED.line(points[..., None], MIDPOINTS, OFFSETS)
    model, picks = inverted(ew, stacked(eigenwave.add_noise(traces, 20, seed=1), 1800))
    assert measured("rms error (%)", model_error(model, TILTED.velocity, *WINDOW)) < 2
    apart = np.hypot(picks["x"][:, None] - points[:, 0], picks["z"][:, None] - points[:, 1])
    assert measured("median distance (m)", np.median(apart.min(axis=1))) < 25


def test_exact_attributes_of_no_spread_give_the_gradient(measured):
    ground, x = Gradient(), MIDPOINTS
    traces = ground.line([reflector(z) for z in (300, 600, 900, 1200)], x, [0.0])
    # The wave from a point below is a circle, whose radius is v sinh(g t) / g at the point.
    g, time = ground.down, np.maximum(TIME, 0.004) / 2
    k_nip = np.tile(g / (ground.v0 * np.exp(g * time) * np.sinh(g * time)), (len(x), 1))
    section = eigenwave.as_section(traces).with_arrays(
        beta=0 * k_nip, k_n=0 * k_nip, k_nip=k_nip, q=k_nip, v0=ground.v0 + 0 * x
    )
    model = eigenwave.run("tomography", section)
    assert measured("rms error (%)", model_error(model, ground.velocity, *WINDOW)) < 0.2


SEA = eigenwave.Layers(
    (1500, 1900, 2200, 2500, 2900),
    (plane(300, 2, 1500), plane(560, 1, 1500), plane(830, 0), plane(1150, -2, 1500)),
)


def vertical_time(velocity, z):
    return 2 * np.cumsum(np.diff(z, prepend=0) / velocity)


def test_the_water_stays_as_it_is_given_and_multiples_are_left_out(ew, measured):
    traces = line(SEA, "500:2500:25", "100:1300:50", 401)
    # A multiple of a dipping floor is a reflection from one of twice the dip.
    echo = eigenwave.Layers((1500, 1900), (plane(600, 4, 1500),))
    traces = traces.with_arrays(
        data=traces["data"] - line(echo, "500:2500:25", "100:1300:50", 401)["data"]
    )
    section = stacked(eigenwave.add_noise(traces, 20, seed=1), 1500, vmin=1400)
    floor = [300 + (x - 1500) * np.tan(np.radians(2)) for x in (0, 3000)]
    water = f"water=0:{floor[0]},3000:{floor[1]}"
    model, picks = inverted(ew, section, water)
    assert np.allclose(sampled(model, "velocity", [700, 2300], [0, 150, 250]), 1500)
    assert sampled(model, "velocity", [1500], [340])[0, 0] > 1750

    def multiples(picks):
        return np.sum((picks["v_nmo"] < 1560) & (picks["t0"] > 0.7))

    assert multiples(picks) < 12
    assert "warning" not in ew.err
    assert multiples(inverted(ew, section, f"{water} reject_multiples=no")[1]) > 30
    gaps = np.abs([picks["z"] - each.curve()(picks["x"]) for each in SEA.floors])
    assert measured("depths (m)", np.quantile(gaps.min(axis=0), 0.9)) < 10


def test_a_starting_model_is_corrected_and_kept_where_no_ray_passes(ew, measured):
    x, z = np.arange(-1000, 4001, 20.0), np.arange(0, 3001, 20.0)
    basement = 1 + 0.3 / (1 + np.exp((1500 - z) / 30))
    velocity = 1.06 * TILTED.velocity(x[:, None], z) * basement
    eigenwave.save(eigenwave.Model({"velocity": velocity, "x": x, "z": z}), "start.h5")
    model = inverted(ew, planes(), "start=start.h5")[0]
    assert measured("rms error (%)", model_error(model, TILTED.velocity, *WINDOW)) < 1
    above, below = sampled(model, "velocity", [1500], [1400, 1600])[0]
    assert below / above > 1.25


def test_a_longer_smoothing_gives_a_smoother_model():
    stack = stacked(noisy_line(1, "split", 1), 1800)

    def roughness(length):
        model = eigenwave.run("tomography", stack, smoothing=length)
        along = sampled(model, "velocity", np.arange(1200, 2801, 100), [500])[:, 0]
        return np.abs(np.diff(along, 2)).mean()

    assert roughness(1500) < 0.3 * roughness(200)


def test_it_says_when_it_has_not_converged(ew):
    section = stacked(noisy_line(1, "split", 1), 1800)
    inverted(ew, section, "iterations=1")
    assert "has not converged" in ew.err


def test_it_says_when_no_model_fits(ew):
    section, random = planes(), np.random.default_rng(1)
    wrong = random.uniform(0.6, 1.4, section["q"].shape)
    inverted(ew, section.with_arrays(q=section["q"] * wrong, k_nip=section["k_nip"] * wrong))
    assert "not to be trusted" in ew.err


def test_noise_alone_and_a_plain_stack_are_refused(ew):
    traces = TILTED.line([reflector(500)], MIDPOINTS, OFFSETS)
    eigenwave.save(eigenwave.run("stack", traces, velocity=2000), "plain.h5")
    assert "zo-scan" in ew.refuses("tomography plain.h5 out=x.h5")
    noise = np.random.default_rng(1).standard_normal(traces.data.shape).astype(np.float32)
    eigenwave.save(
        stacked(eigenwave.run("bandpass", traces.with_arrays(data=noise), low=10, high=50), 1800),
        "noise.h5",
    )
    assert "too few for a model" in ew.refuses("tomography noise.h5 out=x.h5")
    eigenwave.save(planes(), "stack.h5")
    assert "not elevations" in ew.refuses("tomography stack.h5 water=-300 out=x.h5")
