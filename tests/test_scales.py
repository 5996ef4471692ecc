"""The same samples give the same results, whether they are seismic, radar, ultrasonic or slow.

Each program runs with its defaults. Times and lengths that it must be given are scaled, and its
results are scaled back by their units and compared with those on the seismic scale.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.crs.surface_velocity import estimate_v0
from eigenwave.migration.accuracy import sampled
from eigenwave.survey.findings import survey_line

# The factors of time and of length.
SEISMIC = (1.0, 1.0)
SCALES = {"radar": (1e-7, 1 / 200), "ultrasonic": (1 / 400, 1 / 400), "shear": (1.0, 1 / 20)}
POWERS = {"s": (1, 0), "m": (0, 1), "m/s": (-1, 1), "1/m": (0, -1), "Hz": (-1, 0)}
POWERS |= {"s/degree": (1, 0), "s·m": (1, 1)}


def scaled(dataset, t, m):
    def factor(name):
        of_time, of_length = POWERS.get(dataset.quantity(name).units, (0, 0))
        return t**of_time * m**of_length

    changed = {name: dataset[name] * factor(name) for name in dataset.arrays if factor(name) != 1}
    return dataset.with_arrays(**changed)


def model(t, m):
    floors = ew.Floor((0, 2000 * m), (300 * m, 400 * m)), ew.Floor((0,), (700 * m,))
    hill = ew.Floor((0, 700 * m, 1600 * m), (4 * m, -5 * m, 3 * m))
    speeds = tuple(v * m / t for v in (2000, 2500, 3000))
    return ew.Layers(speeds, floors, (ew.Diffractor(600 * m, 500 * m),), hill)


def shots(t, m):
    spread = ew.regular("end-on", np.arange(0, 1001, 50) * m, np.arange(50, 601, 50) * m)
    axis, wavelet = ew.TimeAxis(0, 0.004 * t, 221), ew.Wavelet("ricker", 25 / t)
    return ew.synthesise(model(t, m), spread, axis, wavelet)


@cache
def line(scale):
    return scaled(ew.add_noise(shots(*SEISMIC), 20), *scale)


@cache
def result(name, scale):
    (t, m), program = scale, name.split()[0]
    source, given = PROGRAMS[name]
    given = given(t, m)
    given |= {k: result(v, scale) for k, v in given.items() if v in ("zo-scan", "tomography")}
    given |= {k: line(scale) for k in given if k == "gathers"}
    return ew.run(program, result(source, scale) if source else line(scale), **given)


def nothing(t, m):
    return {}


def attributes(**more):
    return lambda t, m: {"attributes": "zo-scan", **more}


def speeds(t, m):
    # A slow v0 may lie on fast rock, so there vmax does not follow it.
    return {"v0": 2000 * m / t} | ({"vmax": 6000 * m} if t == 1 else {})


def radon(t, m):
    # The guide starts so slow that the reach down to water's velocity, which has a scale, is idle.
    # It ends too fast, so that there is something to remove.
    return {"method": "radon", "guide": ew.Curve((0.2 * t, 0.6 * t), (1800 * m / t, 3500 * m / t))}


# Each program's input, if that is not the line, and its parameters.
PROGRAMS = {
    "bandpass": (None, lambda t, m: {"low": 10 / t, "high": 50 / t}),
    "cat": (None, nothing),
    "correlate": (None, lambda t, m: {"sweep": f"{10 / t}:{60 / t}:{0.4 * t}"}),
    "crs-gathers": (None, attributes()),
    "crs-stack": (None, attributes()),
    "crs-stack fresnel": (None, attributes(aperture="fresnel", operator="nonhyperbolic")),
    "decon": (None, nothing),
    "demultiple": (None, radon),
    "diffractions": (None, attributes()),
    "fk": (None, lambda t, m: {"velocity": 1500 * m / t}),
    "gain": (None, lambda t, m: {"agc": 0.2 * t}),
    "geometry": (None, nothing),
    "lscg-redatum": (None, lambda t, m: {"velocity": 2000 * m / t}),
    "math": (None, lambda t, m: {"expression": f"a * t / {t}"}),
    "mf-stack": (None, attributes()),
    "migrate": ("crs-stack", nothing),
    "migrate depth": (None, lambda t, m: {"velocity": "tomography", "dz": 5 * m, "depth": 800 * m}),
    "migrate traces": (None, lambda t, m: {"velocity": 2000 * m / t}),
    "mute": (None, lambda t, m: {"top": 0.3 * t}),
    "nmo": (None, lambda t, m: {"velocity": 2000 * m / t}),
    "noise": (None, lambda t, m: {"ratio": 5}),
    "powell-opt": (None, attributes()),
    "q-scan": (None, speeds),
    "resample": (None, lambda t, m: {"dt": 0.006 * t}),
    "residual-statics": (None, attributes()),
    "sensitivity": (None, lambda t, m: {"attributes": "zo-scan", "x": 700 * m, "time": 0.34 * t}),
    "smooth": ("zo-scan", nothing),
    "sort": (None, lambda t, m: {"key": "cmp,abs(offset)"}),
    "spg-opt": (None, attributes()),
    "split-half": (None, attributes()),
    "stack": (None, lambda t, m: {"velocity": 2000 * m / t}),
    "statics": (None, lambda t, m: {"velocity": 2000 * m / t, "datum": 10 * m}),
    "sum": (None, lambda t, m: {"key": "receiver"}),
    "time-to-depth": ("migrate", lambda t, m: {"dz": 5 * m, "depth": 800 * m}),
    "tomography": ("crs-stack", nothing),
    "velocity": ("crs-stack", nothing),
    "vfsa-co": (None, lambda t, m: {"v0": 2000 * m / t, "offset": 300 * m}),
    "window": (None, lambda t, m: {"time": ew.Range(0.2 * t, 0.6 * t), "x": 512 * m}),
    "zo-scan": ("q-scan", nothing),
    "zo-scan events": ("q-scan", lambda t, m: {"events": 2, "gathers": True}),
}
# A search turns the least change into other picks in noise, and defaults are rounded to three
# digits, which no factor of 200 preserves. These are about twice what that moves each stack by,
# and about what this thin line's stacks move by when it is stretched by a millionth.
SEARCHED = {"diffractions": 0.1, "powell-opt": 0.2, "spg-opt": 0.25, "split-half": 0.5}
SEARCHED |= {"smooth": 0.07, "zo-scan": 0.07, "zo-scan events": 0.15, "mf-stack": 0.03}
SEARCHED |= dict.fromkeys(["crs-stack", "crs-stack fresnel", "crs-gathers", "velocity"], 0.06)
SEARCHED |= dict.fromkeys(["lscg-redatum", "migrate", "q-scan", "vfsa-co"], 0.03)
# Radon keeps or drops each arrival, and rounding can tip one.
SEARCHED |= {"demultiple": 0.08, "residual-statics": 0.02, "sensitivity": 0.05}
SEARCHED |= {
    "migrate depth": 0.2,
    "migrate traces": 0.02,
    "time-to-depth": 0.02,
    "tomography": 0.01,
}
# Shear waves have the times of the seismic scale, and lengths between its and the others'.
SLOW_TO_RUN = {"diffractions", "lscg-redatum", "powell-opt", "split-half", "zo-scan events"}
UNSCALED = {"diff", "errors", "export", "import", "info", "plot", "synth", "table"}


def misfit(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def test_every_program_that_processes_data_is_tried():
    files = (Path(__file__).parents[1] / "programs").glob("[a-z]*.py")
    names = {file.stem.rstrip("_").replace("_", "-") for file in files}
    assert names - UNSCALED == {name.split()[0] for name in PROGRAMS}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_the_same_on_every_scale(name, measured):
    true = result(name, SEISMIC)
    for label, (t, m) in SCALES.items():
        if label == "shear" and name in SLOW_TO_RUN:
            continue
        found = scaled(result(name, (t, m)), 1 / t, 1 / m)
        if isinstance(true, ew.Model):
            # Its cells are round numbers, which differ from scale to scale.
            inside = true["x"].clip(*found["x"][[0, -1]])
            found = true.with_arrays(velocity=sampled(found, "velocity", inside, true["z"]))
        assert found.sizes() == true.sizes()
        for array in {"data", "velocity"} & set(true.arrays) or true.arrays:
            error = measured(f"{label} {array}", misfit(found[array], true[array]))
            assert error <= SEARCHED.get(name, 1e-5)
        for array in {"v_mig", "v_int", "x", "z", "midpoint"} & set(true.arrays):
            assert misfit(found[array], true[array]) <= 0.02
        if "semblance" in true and "v_nmo" in true and name != "diffractions":
            clear = true["semblance"] > np.quantile(true["semblance"], 0.98)
            assert np.median(np.abs(found["v_nmo"][clear] / true["v_nmo"][clear] - 1)) < 0.01


@pytest.mark.parametrize("scale", SCALES.values(), ids=SCALES)
def test_rays_v0_and_the_datum_follow_the_scale(scale):
    t, m = scale
    # Amplitudes are one at a kilometre, whatever the model's size.
    assert misfit(shots(t, m)["data"] * m**0.5, shots(*SEISMIC)["data"]) < 1e-3
    assert estimate_v0(line(scale)) == pytest.approx(2000 * m / t, rel=0.05)
    raised = line(scale).with_arrays(receiver_z=line(scale)["receiver_z"] - 30 * m)
    datum = ew.run("statics", raised, velocity=2000 * m / t)["receiver_z"][0]
    assert datum == pytest.approx(raised["receiver_z"].mean(), abs=0.5 * m)


def test_the_default_taper_and_filter_are_the_customary_ones_at_25_hz():
    traces, top = line(SEISMIC), np.full(252, 0.3)
    assert np.array_equal(ew.mute(traces, top)["data"], ew.mute(traces, top, taper=0.02)["data"])
    assert misfit(ew.deconvolve(traces)["data"], ew.deconvolve(traces, 0.16)["data"]) < 0.1
    silent = traces.with_arrays(data=0 * traces["data"])
    assert not ew.deconvolve(ew.mute(silent, top))["data"].any()


@pytest.mark.parametrize("scale", SCALES.values(), ids=SCALES)
def test_a_comparison_sees_a_change_of_curvature_on_every_scale(scale):
    def change(section):
        return ew.compare(section, section.with_arrays(k_nip=1.1 * section["k_nip"]))[0].size

    found, true = (change(result("zo-scan", each)) for each in (scale, SEISMIC))
    assert found == pytest.approx(true, rel=0.2)


@pytest.mark.parametrize("scale", [SCALES["radar"], SCALES["ultrasonic"]])
def test_a_survey_finds_the_velocity_and_the_band_on_every_scale(scale):
    (t, m), found = scale, survey_line(line(scale))
    assert found.guide.trend.curves[0](0.34 * t) == pytest.approx(2000 * m / t, rel=0.1)
    assert found.cleaning.band[0] < 25 / t < found.cleaning.band[1]
