"""Kirchhoff sums against ray tracing, and the basins that they are made of."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import hilbert, resample

import eigenwave
from lines import plane

AXIS, WAVELET = eigenwave.TimeAxis(0, 0.004, 400), eigenwave.Wavelet()
BASIN = "[basin]\nx = [0, 2000]\nvelocity = 2000\n"
BEDS = "[[beds]]\ntop = 300\nbase = 500\n"


def flat(depth):
    return eigenwave.Floor((0,), (depth,))


@pytest.mark.parametrize("surface", [flat(0), eigenwave.Floor((500, 1500, 2500), (-30, -80, 10))])
def test_a_dipping_plane_matches_rays_in_time_phase_and_amplitude(surface, measured):
    floor, spread = (
        plane(750, 8, 1500),
        eigenwave.regular("cmp", np.array([1500.0]), np.arange(0, 1001, 250.0)),
    )
    basin = eigenwave.Basin(
        -1000, 4000, 2000, beds=(eigenwave.Beds(floor, floor, 1, 0.2),), surface=surface
    )
    found = eigenwave.model_basin(basin, spread, AXIS, WAVELET)
    rays = eigenwave.synthesise(
        eigenwave.Layers((2000, 3000), (floor,), surface=surface), spread, AXIS, WAVELET
    )
    error = np.linalg.norm(found["data"] - rays["data"], axis=1) / np.linalg.norm(
        rays["data"], axis=1
    )
    assert measured("relative error", error.max()) < 0.01
    assert np.allclose(found["source_z"], rays["source_z"])


def test_a_diffractor_in_a_gradient_arrives_at_the_closed_form_time():
    basin, x = (
        eigenwave.Basin(0, 3000, 1800, 0.6, diffractors=(eigenwave.Diffractor(1500, 700),)),
        np.arange(700, 2301, 200.0),
    )
    data = eigenwave.model_basin(basin, eigenwave.Acquisition(x, x), AXIS, WAVELET)["data"]
    exact = 2 * np.arccosh(1 + 0.36 * ((x - 1500) ** 2 + 700**2) / (2 * 1800 * 2220)) / 0.6
    envelope = np.abs(hilbert(resample(data, 16 * 400, axis=1)))
    assert envelope.argmax(axis=1) * 0.004 / 16 == pytest.approx(exact, abs=0.0007)
    assert envelope[4].max() == pytest.approx(0.1 * np.sqrt(1000 / 1400), rel=0.1)


def test_a_fault_drops_the_block_above_it_and_an_unconformity_cuts_the_beds_below():
    tilted = eigenwave.Floor((0, 2000), (200, 800))
    beds = eigenwave.Beds(flat(500), flat(500), 1), eigenwave.Beds(tilted, tilted, 1)
    x, z, _ = eigenwave.Basin(
        0, 2000, 2000, beds=beds, faults=(eigenwave.Fault(1000, 45, 50),)
    ).scatterers(5, 25)
    assert set(z[x < 1000]) == {500}
    assert set(z[x == 1400]) == {500, 620}
    assert sorted(z[x == 1900]) == pytest.approx([550, 820])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BEDS, "[basin] must be a table"),
        (BASIN, "nothing that reflects"),
        (BASIN.replace("2000\n", "2.0\n") + BEDS, "not km/s"),
        (BASIN.replace("0, 2000", "2000") + BEDS, "two ends"),
        (BASIN + BEDS + "count = 2.5", "whole numbers"),
        (BASIN + BEDS + "[[fault]]\nx = 1\ndip = 0.8\nthrow = 9", "in degrees"),
        (BASIN + BEDS + "[[lens]]\nx = 1\nz = 1\nwidth = 9\nheight = 9\nchange = -12", "fraction"),
        (BASIN.replace("0, 2000", "0, 2") + BEDS, "give x in metres"),
        (BASIN + BEDS + "[[beds]]\ntop = 100", "from the top down"),
        (BASIN + "[[diffractor]]\nx = 50000\nz = 100", "beyond the basin's ends"),
        (BASIN + "gradient = -9\n" + BEDS, "falls to zero"),
        (BASIN + BEDS.replace("= ", "= -"), "positive down"),
        (BASIN.replace("0, 2000", "0, 500") + BEDS, "outside the model"),
    ],
)
def test_a_wrong_basin_is_refused_by_its_cause(ew, text, message):
    Path("basin.toml").write_text(text)
    assert message in ew.refuses("synth model=basin.toml x=900:1100:100 nt=101 out=line.h5")
