"""Powell, multifocusing and conflicting dips, against ray tracing."""

from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.crs.accuracy import along
from lines import (
    FOLDED_SETUP,
    assert_accurate,
    error_table,
    folded,
    line,
    plane,
    scans,
    summed,
)


@pytest.mark.parametrize("optimiser", [ew.Powell(), ew.NelderMead()], ids=["powell", "nelder-mead"])
def test_direct_searches_are_accurate_and_lose_no_semblance(optimiser, measured):
    traces, _, initial, truth = folded(7)
    refined = ew.refine(traces, initial, strategy=ew.Strategy(optimiser=optimiser))
    assert_accurate(refined, truth, measured)
    assert np.all(refined["semblance"] >= ew.crs_stack(traces, initial)["semblance"] - 1e-4)
    assert np.nanmin(along(refined, truth, "evaluations")) > 3


def test_the_global_search_needs_no_start(measured):
    traces, _, _, truth = folded(7)
    assert_accurate(
        ew.global_search(traces, FOLDED_SETUP, ew.Velocities(1400, 3500)), truth, measured
    )


def test_weighting_the_offsets_keeps_the_accuracy_and_k_n_can_be_held():
    traces, _, initial, truth = folded(7)
    how = ew.Strategy(operator="multifocusing", weighting=True, hold_k_n=True)
    refined = ew.refine(traces, initial, strategy=how)
    assert np.all(error_table(refined, truth) < [0.2, 2, 3])
    held = [np.cos(np.radians(s["beta"])) ** 2 * s["k_n"] for s in (initial, refined)]
    assert np.allclose(*held, rtol=1e-3, atol=1e-9)


def test_multifocusing_keeps_the_flanks_of_a_diffraction(measured):
    model = ew.Layers((2000,), (), (ew.Diffractor(0, 1000),))
    traces = line(model, "0:1500:20", "0:1600:50", 501, spreading="none")
    initial = scans(traces, ew.Overrides(2000, 400, 1600), 1800, 4000)[1]
    truth = ew.true_horizons(model, np.arange(500.0, 1001, 20))
    whole = along(
        ew.Section(
            {**initial.arrays, "data": line(model, "0:1500:20", 0, 501, spreading="none")["data"]}
        ),
        truth,
        "data",
    )
    kept = {
        name: along(ew.refine(traces, initial, strategy=ew.Strategy(operator=name)), truth, "data")
        / whole
        for name in ("multifocusing", "hyperbolic")
    }
    assert measured("multifocusing, least", kept["multifocusing"].min()) > 0.9
    measured("hyperbolic, mean", kept["hyperbolic"].mean())


@cache
def crossing():
    """Both planes pass x = 1000 m at one second."""
    models = [
        ew.Layers((2000, 3000), (plane(1000 / np.cos(np.radians(dip)), dip, 1000),))
        for dip in (10, -35)
    ]
    traces, clean = (
        summed(*(line(m, "600:1400:12.5", offset, 401) for m in models))
        for offset in ("0:1200:50", 0)
    )
    traces = ew.add_noise(traces, 30)
    return traces, ew.find_events(traces, scans(traces, ew.Overrides(2000, 200, 1200))[1]), clean


@pytest.mark.parametrize("optimiser", [None, ew.Spg(), ew.Powell()], ids=["scans", "spg", "powell"])
def test_crossing_events_are_both_found_and_stacked(optimiser, measured):
    traces, found, clean = crossing()
    if optimiser:
        found = ew.refine(traces, found, strategy=ew.Strategy(optimiser=optimiser))
    events = sorted((found[g + "beta"][32, 250], found[g + "k_nip"][32, 250]) for g in found.events)
    assert measured("angles", [beta for beta, _ in events]) == pytest.approx([-35, 10], abs=1)
    assert [k for _, k in events] == pytest.approx([1e-3, 1e-3], rel=0.03)
    near = np.s_[20:45, 220:280]
    error = ew.crs_stack(traces, found, method="plain")["data"][near] - clean["data"][near]
    assert measured("error", np.linalg.norm(error) / np.linalg.norm(clean["data"][near])) < 0.2


def test_an_event_that_is_listed_twice_counts_once():
    traces, _, initial, _ = folded(7)
    twice = initial.with_arrays(
        **{f"event2/{name}": initial[name] for name in ("beta", "k_n", "k_nip")}
    )
    once = ew.crs_stack(traces, initial, method="plain")["data"]
    assert np.allclose(
        ew.crs_stack(traces, twice, method="plain")["data"][:, 100:], once[:, 100:], atol=1e-6
    )


def test_sensitivity_shows_the_papers_findings():
    traces, _, initial, truth = folded(7)
    curves = ew.sensitivity(traces, initial, 3000, truth["t0"][0, 0, 60], operator="multifocusing")
    by_beta, by_k_nip = (np.abs(curves[name]).mean(axis=1) for name in ("dt_dbeta", "dt_dk_nip"))
    assert np.all(np.diff(by_beta) < 0) and np.all(np.diff(by_k_nip) > 0)
    assert curves["semblance_k_n"].min() > curves["semblance_k_nip"].min()
    assert curves["beta"][curves["semblance_beta"].argmax()] == pytest.approx(
        truth["beta"][0, 0, 60], abs=0.3
    )
