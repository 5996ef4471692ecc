"""Powell, multifocusing, conflicting dips and common offsets, against ray tracing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.conditioning.acquisition import regular
from eigenwave.crs.accuracy import along, signal_to_noise
from lines import (
    FOLDED,
    FOLDED_SETUP,
    assert_accurate,
    correlation,
    error_table,
    folded,
    line,
    plane,
    scans,
    summed,
)


@pytest.mark.parametrize("optimiser", [ew.Powell(), ew.NelderMead()], ids=["powell", "nelder-mead"])
def test_direct_searches_are_accurate_and_lose_no_semblance(optimiser):
    traces, _, initial, truth = folded(7)
    refined = ew.refine(traces, initial, strategy=ew.Strategy(optimiser=optimiser))
    assert_accurate(refined, truth)
    assert np.all(refined["semblance"] >= ew.crs_stack(traces, initial)["semblance"] - 1e-4)
    assert np.nanmin(along(refined, truth, "evaluations")) > 3


def test_the_global_search_needs_no_start():
    traces, _, _, truth = folded(7)
    assert_accurate(ew.global_search(traces, FOLDED_SETUP, ew.Velocities(1400, 3500)), truth)


def test_weighting_the_offsets_keeps_the_accuracy_and_k_n_can_be_held():
    traces, _, initial, truth = folded(7)
    how = ew.Strategy(operator="multifocusing", weighting=True, hold_k_n=True)
    refined = ew.refine(traces, initial, strategy=how)
    assert np.all(error_table(refined, truth) < [0.2, 2, 3])
    held = [np.cos(np.radians(s["beta"])) ** 2 * s["k_n"] for s in (initial, refined)]
    assert np.allclose(*held, rtol=1e-3, atol=1e-9)


def test_multifocusing_keeps_the_flanks_of_a_diffraction():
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
    assert kept["multifocusing"].min() > 0.9
    assert kept["hyperbolic"].mean() < 0.8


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
def test_crossing_events_are_both_found_and_stacked(optimiser):
    traces, found, clean = crossing()
    if optimiser:
        found = ew.refine(traces, found, strategy=ew.Strategy(optimiser=optimiser))
    events = sorted((found[g + "beta"][32, 250], found[g + "k_nip"][32, 250]) for g in found.events)
    assert [beta for beta, _ in events] == pytest.approx([-35, 10], abs=1)
    assert [k for _, k in events] == pytest.approx([1e-3, 1e-3], rel=0.03)
    near = np.s_[20:45, 220:280]
    error = ew.crs_stack(traces, found)["data"][near] - clean["data"][near]
    assert np.linalg.norm(error) < 0.2 * np.linalg.norm(clean["data"][near])


def test_an_event_that_is_listed_twice_counts_once():
    traces, _, initial, _ = folded(7)
    twice = initial.with_arrays(
        **{f"event2/{name}": initial[name] for name in ("beta", "k_n", "k_nip")}
    )
    once = ew.crs_stack(traces, initial)["data"]
    assert np.allclose(ew.crs_stack(traces, twice)["data"][:, 100:], once[:, 100:], atol=1e-6)


def test_sensitivity_shows_the_papers_findings():
    traces, _, initial, truth = folded(7)
    curves = ew.sensitivity(traces, initial, 3000, truth["t0"][0, 0, 60], operator="multifocusing")
    by_beta, by_k_nip = (np.abs(curves[name]).mean(axis=1) for name in ("dt_dbeta", "dt_dk_nip"))
    assert np.all(np.diff(by_beta) < 0) and np.all(np.diff(by_k_nip) > 0)
    assert curves["semblance_k_n"].min() > curves["semblance_k_nip"].min()
    assert curves["beta"][curves["semblance_beta"].argmax()] == pytest.approx(
        truth["beta"][0, 0, 60], abs=0.3
    )


SHEAR = replace(FOLDED, shear=(900, 1250, 1700))
X = np.arange(2400.0, 3601, 25)


@cache
def shots(converted):
    spread = regular("end-on", np.arange(1500.0, 3501, 25), np.arange(100.0, 1901, 50))
    return ew.synthesise(
        SHEAR, spread, ew.TimeAxis(0, 0.004, 676), ew.Wavelet(), converted=converted
    )


@pytest.mark.parametrize("converted", [False, True], ids=["pp", "ps"])
def test_common_offset_attributes(converted):
    how = ew.OffsetSearch(1600, 900 if converted else 1600, 150, 400)
    found = ew.OffsetStack(ew.add_noise(shots(converted), 7), how).section(1000, X)
    truth = ew.true_offset_horizons(SHEAR, X, 1000, converted)
    for name, limit in (("beta_s", 0.5), ("beta_g", 0.5), ("k1", 1e-4), ("k2", 1e-4), ("k3", 1e-4)):
        assert np.all(
            np.median(np.abs(along(found, truth, name) - truth[name])[:, 0], axis=1) < limit
        )


def test_the_fast_search_reaches_what_a_long_plain_one_does():
    traces, how = ew.add_noise(shots(False), 7), ew.OffsetSearch(1600, 1600, 150, 400)
    traces = ew.window(traces, {"time": [ew.Range(0.7, 1.9)]})
    fast = ew.OffsetStack(traces, how).section(-1000, X)
    plain = ew.OffsetStack(traces, replace(how, search="plain")).section(-1000, X[::8])
    truth = ew.true_offset_horizons(SHEAR, X[::8], -1000)
    assert np.nanmin(along(fast, truth, "semblance") / along(plain, truth, "semblance")) > 0.98
    assert fast["evaluations"].mean() < plain["evaluations"].mean() / 5


def test_common_offset_stacks_clean_traces_and_fill_gaps():
    clean, how = shots(False), ew.OffsetSearch(1600, 1600, 150, 800)
    rows = np.flatnonzero((clean.offset == 1000) & np.isin(clean.midpoint, X))
    noisy, truth = ew.add_noise(clean, 1), clean["data"][rows]
    stacked = ew.OffsetStack(noisy, how).section(1000, X)["data"]
    assert signal_to_noise(stacked, truth) > signal_to_noise(noisy["data"][rows], truth) + 12
    gappy = ew.kill(
        ew.kill_traces(ew.add_noise(clean, 7), 0.3), np.abs(clean["source_x"] - 2500) <= 50
    )
    filled = ew.OffsetStack(gappy, how).predict(clean.take("trace", rows))["data"]
    missing = ~gappy.live[rows, None] & (np.abs(truth) > 0.01 * truth.max())
    assert correlation(filled[missing], truth[missing]) > 0.9
