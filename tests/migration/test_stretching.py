"""From time to depth, against z = v0 (exp(g t / 2) − 1) / g in a linear gradient."""

import numpy as np
import pytest

import eigenwave as ew
from gradients import TIME, Gradient, peaks, reflector

GROUND, X, DEPTHS = Gradient(), np.arange(1000, 1201, 25.0), (300, 800, 1400)
RMS = GROUND.v0 * np.sqrt(np.expm1(GROUND.down * (TIME + 1e-9)) / (GROUND.down * (TIME + 1e-9)))


def stack(surface=np.zeros_like):
    return ew.as_section(GROUND.line([reflector(z) for z in DEPTHS], X, [0.0], surface))


def velocities():
    return ew.run("velocity", stack().with_arrays(v_nmo=np.tile(RMS, (len(X), 1))))


SOURCES = {
    "model": GROUND.model,
    "pairs": lambda: ew.Curve(tuple(TIME[::5]), tuple(RMS[::5])),
    "velocities": velocities,
}


def largest_error(image):
    found = np.array([peaks(image["data"], image.z, z, 50) for z in DEPTHS])
    assert np.allclose(found[:, 1], 1, atol=0.03)
    return np.abs(found[:, 0] - np.array(DEPTHS)[:, None]).max()


@pytest.mark.parametrize("start", [0, 0.2])
@pytest.mark.parametrize("source", SOURCES)
def test_level_reflectors_come_to_their_depths(source, start):
    section = ew.run("window", stack(), time=f"{start}:1.6")
    assert largest_error(ew.run("time-to-depth", section, velocity=SOURCES[source]())) < 1


def test_depths_count_from_each_traces_own_datum():
    section = stack(lambda x: (x - 1150) / 10)
    image = ew.run("time-to-depth", section, velocity=GROUND.model(top=-100))
    assert largest_error(image) < 1.5
    assert np.allclose(image["surface"], (X - 1150) / 10)


def test_velocities_become_a_model():
    model = ew.run("time-to-depth", velocities(), dz=20)
    assert isinstance(model, ew.Model)
    assert np.allclose(np.diff(model["z"]), 20)
    assert np.allclose(model["velocity"], GROUND.velocity(0, model["z"]), rtol=0.003)


def test_a_migrated_section_brings_its_own_velocities():
    section = stack().with_arrays(v_mig=np.tile(RMS, (len(X), 1)))
    assert largest_error(ew.run("time-to-depth", section)) < 1


def test_a_section_without_velocities_is_refused():
    with pytest.raises(ew.InputError, match="give velocity="):
        ew.run("time-to-depth", stack())
    with pytest.raises(ew.InputError, match="no v_int"):
        ew.run("time-to-depth", stack(), velocity=2000, field="v_int")
