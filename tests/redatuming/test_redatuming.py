"""Least-squares redatuming against dense formulas, analytic wavefields and withheld traces."""

from dataclasses import replace

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.redatuming.extrapolation import DatumGeometry, Extrapolator
from eigenwave.redatuming.medium import Overburden
from eigenwave.redatuming.phase_shift import FrequencyGrid
from lines import line, plane
from wavefields import CENTRE, X, decibels, model, recorded, speed, withheld

BAND, RANDOM = FrequencyGrid(range(5, 45, 5), 2 * np.pi, 256, 10.0), np.random.default_rng(0)
SPARSE = ew.Inversion(prior="sparse")
HILLS = 75 * np.sin(X / 200) - 50


def noise(rows):
    return (RANDOM.standard_normal((rows, 8, 2)) @ [1, 1j]).astype(np.complex64)


def layout(gradient, x=X, z=0 * X, datum=100.0, **how):
    return DatumGeometry(Overburden.of(model(gradient), X, np.zeros(1)), X, datum, x, z, **how)


@pytest.fixture(params=["own shifts", "close levels"])
def either_way(request, monkeypatch):
    if request.param == "close levels":
        monkeypatch.setattr("eigenwave.redatuming.extrapolation.MOST_ENTRIES", 0)


@pytest.mark.parametrize("gradient", [0, 0.3])
@pytest.mark.parametrize("datum", [100.0, -40.0, -200.0])
def test_the_dot_test(gradient, datum, either_way):
    operator = Extrapolator(layout(gradient, X[::3] + 3.3, HILLS[::3], datum), BAND)
    x, y = noise(256), noise(86)
    assert np.vdot(y, operator.forward(x)) == pytest.approx(
        np.vdot(operator.adjoint(y), x), rel=1e-4
    )


@pytest.mark.parametrize("accuracy", [0, 0.03])
def test_one_step_is_equation_five_to_the_stated_accuracy(accuracy):
    k, slowness = BAND.wavenumber[:, 0], 1 / speed(X, 0.3)[:, None]
    spectrum = noise(256) * (
        np.abs(k)[:, None] < BAND.omega * slowness.min() * 0.707 if accuracy else 1
    )
    found = Extrapolator(layout(0.3, accuracy=accuracy, steps=1), BAND).forward(
        spectrum.astype(np.complex64)
    )
    for column, omega in enumerate(BAND.omega):
        shift = np.exp(-100j * np.sqrt((omega * slowness) ** 2 - k**2 + 0j).conj())
        truth = shift * np.exp(1j * np.outer(X, k)) @ spectrum[:, column] / 16
        assert np.linalg.norm(found[:, column] - truth) <= max(accuracy, 1e-4) * np.linalg.norm(
            truth
        )


@pytest.mark.parametrize("datum", [60, -80])
def test_a_constant_velocity_gives_the_analytic_wavefield(datum, measured):
    x = X + RANDOM.uniform(-4, 4, len(X))
    how = ew.Redatuming(2000, datum, 10, inversion=ew.Inversion(0.02, tolerance=0.002))
    found = ew.redatum(recorded(0, x=x), how)
    truth = recorded(datum, x=found["receiver_x"])["data"]
    assert measured("dB", decibels(found["data"][CENTRE], truth[CENTRE])) > 25


def test_converged_cg_is_the_direct_solution(measured):
    traces = ew.kill_traces(recorded(0, 0.2, X[80:176]), 0.5)
    how = ew.Redatuming(model(0.2), 50, high=40, steps=1)
    direct, cg = (
        ew.redatum(traces, replace(how, inversion=inversion))["data"]
        for inversion in (
            ew.Inversion(solver="direct"),
            ew.Inversion(tolerance=1e-5, iterations=1000),
        )
    )
    assert measured("dB", decibels(cg, direct)) > 40


def test_decimated_traces_come_back_at_the_datum(measured):
    top, truth = recorded(0, 0.2), recorded(100, 0.2)["data"][CENTRE]

    def median(share, inversion):
        how = ew.Redatuming(model(0.2), 100, inversion=inversion)
        found = (
            ew.redatum(ew.kill_traces(top, 1 - share, seed), how)["data"] for seed in range(10)
        )
        return np.median([decibels(data[CENTRE], truth) for data in found])

    assert measured("half, dB", median(0.5, ew.Inversion())) > 12
    both = [median(0.19, inversion) for inversion in (SPARSE, ew.Inversion())]
    assert measured("19%, sparse and smooth, dB", both)[0] > both[1] + 5


def test_under_relief_it_beats_elevation_statics(either_way, measured):
    traces, truth = recorded(HILLS), recorded(100)["data"][CENTRE]
    found, shifted = (
        ew.redatum(traces, ew.Redatuming(2000, 100)),
        traces.with_arrays(source_z=100 + 0 * X),
    )
    statics = ew.to_datum(shifted, 100, 2000)["data"][CENTRE]
    ours, theirs = measured("dB", [decibels(d, truth) for d in (found["data"][CENTRE], statics)])
    assert ours > max(theirs + 6, 10)


def test_a_whole_line_is_ready_for_the_cmp_scan():
    x = np.arange(-500, 3001, 100)
    layers = ew.Layers(
        (2000, 3000), (plane(700, 0),), surface=ew.Floor(tuple(x), tuple(40 * np.sin(x / 150)))
    )
    traces = line(layers, "0:1200:20", "0:700:20", 251, "split", frequency=15)
    flat = ew.redatum(traces, ew.Redatuming(2000, 100))
    assert np.all(flat["source_z"] == 100) and np.all(flat["receiver_z"] == 100)
    section = ew.window(ew.q_scan(flat, ew.Overrides(2000, None, 500)), {"x": [ew.Range(400, 800)]})
    assert np.all(section["data"].argmax(axis=1) == 150)
    assert np.allclose(section["v_nmo"][:, 150], 2000, rtol=0.02)


def test_noisy_traces_count_less_and_validation_finds_the_damping():
    clean = recorded(0)
    noisy = (
        clean["data"]
        + 0.03 * RANDOM.standard_normal(clean.data.shape) * (np.arange(256) % 4 == 0)[:, None]
    )
    how = ew.Redatuming(2000, output="surface", inversion=ew.Inversion(0.03))
    plain, weighted, validated = (
        decibels(ew.redatum(clean.with_arrays(data=noisy), each)["data"], clean["data"])
        for each in (
            how,
            replace(how, noise=ew.Range(0.9, 1), inversion=ew.Inversion()),
            replace(how, validate=True),
        )
    )
    assert weighted > validated > plain + 1


def test_what_cannot_be_solved_is_said(caplog):
    traces = recorded(0)
    with pytest.raises(ew.InputError, match="covers z"):
        ew.redatum(traces, ew.Redatuming(model(0), 500))
    with pytest.raises(ew.InputError, match="too few live traces"):
        ew.redatum(ew.kill(traces, X > 20), ew.Redatuming(2000))
    found = ew.redatum(
        ew.kill_traces(traces, 0.5), ew.Redatuming(2000, inversion=ew.Inversion(iterations=2))
    )
    assert found["iterations"].max() == 2
    assert "did not converge" in caplog.text


def test_withheld_marine_traces(public, measured):
    marine = ew.bandpass(ew.read_traces(public / "viking-shots.sgy"), 8, 60)
    found = withheld(marine, np.arange(480) % 5 == 2, 1480, "0.5:1480,2.4:2000")
    assert measured("sparse, smooth, linear, linear after NMO, dB", found)[0] > 8


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_withheld_land_traces(public, seed, measured):
    land = ew.bandpass(ew.gain(ew.read_traces(public / "land-shot.su"), balance=True), 8, 30)
    dead = np.random.default_rng(seed).permutation(280) < 140
    found = withheld(ew.window(land, {"time": [ew.Range(0, 3)]}), dead, 5200, 5200)
    assert measured("sparse, smooth, linear, linear after NMO, dB", found)[0] > max(
        found[2] + 0.5, 0
    )


def test_scattered_receivers_keep_their_spacing_and_the_sources_move_too():
    source = np.repeat(25.0 * np.arange(16), 41)
    receiver = source + np.tile(12.5 * np.arange(-20, 21), 16) + RANDOM.uniform(-4, 4, len(source))
    data = RANDOM.standard_normal((len(source), 32))
    found = ew.redatum(
        ew.Traces.along_x(data, 0.004 * np.arange(32), source, receiver), ew.Redatuming(2000, 20)
    )
    assert np.all(found["source_z"] == 20)
    assert np.diff(np.unique(found["receiver_x"])).mean() == pytest.approx(12.5, rel=0.03)
