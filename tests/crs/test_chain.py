"""The CRS chain against ray tracing."""

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.crs.accuracy import along, signal_to_noise
from lines import (
    FOLDED,
    FOLDED_SETUP,
    assert_accurate,
    error_table,
    folded,
    line,
    plane,
    scans,
    summed,
)


def test_the_full_aperture_meets_the_accuracy(measured):
    traces, _, initial, truth = folded(7)
    assert_accurate(ew.refine(traces, initial), truth, measured)


def test_shuffled_shot_gathers_meet_it_too_and_order_plays_no_part(measured):
    shots = ew.add_noise(line(FOLDED, "1000:4500:50", "0:1600:50", 501, "end-on"), 7, seed=5)
    shots = ew.window(shots, {"x": [ew.Range(1800, 4500)]})
    shuffled = shots.take("trace", np.random.default_rng(0).permutation(len(shots.data)))
    one, other = (ew.refine(t, scans(t, FOLDED_SETUP)[1]) for t in (shots, shuffled))
    assert_accurate(other, ew.true_horizons(FOLDED, other.x), measured)
    assert not ew.compare(one, other)


def test_in_strong_noise_the_crs_stack_beats_the_cmp_stack(measured):
    traces, cmp, initial, truth = folded(1)
    refined = ew.refine(traces, initial)
    assert np.all(measured("median errors", error_table(refined, truth)) <= [0.4, 2, 8])
    clean = line(FOLDED, "1500:4500:25", 0, 501)["data"]
    crs = signal_to_noise(ew.crs_stack(traces, refined)["data"], clean)
    assert measured("gain, dB", crs - signal_to_noise(cmp["data"], clean)) >= 6


@pytest.mark.parametrize("gathers", [("shot",), ("split",), ("offset",), ("shot", "offset")])
def test_the_papers_gathers_repair_a_wrong_dip_and_keep_q(gathers):
    traces, _, initial, truth = folded(20)
    tilted = initial.with_arrays(beta=initial["beta"] + 1.2)
    refined = ew.refine(traces, tilted, strategy=ew.Strategy(gathers, threshold=0.5))
    assert np.all(error_table(refined, truth)[:, 0] < 0.7)
    assert np.allclose(
        refined["q"], np.cos(np.radians(tilted["beta"])) ** 2 * tilted["k_nip"], 1e-4
    )


@pytest.mark.parametrize("dip", [-35, 20])
def test_dips_have_the_sign_of_the_conventions(dip):
    model = ew.Layers((2000, 3000), (plane(900, dip, x=1000),))
    traces = line(model, "700:1300:12.5", "0:800:50", 351)
    _, found = scans(traces, ew.Overrides(2000, 120, 800))
    at = {
        name: along(found, ew.true_horizons(model, found.x), name)[0, 0, 24]
        for name in found.arrays
        if found[name].ndim == 2
    }
    assert at["beta"] == pytest.approx(dip, abs=0.2)
    assert at["v_nmo"] == pytest.approx(2000 / np.cos(np.radians(dip)), rel=0.005)
    assert at["k_nip"] == pytest.approx(1 / (900 * np.cos(np.radians(dip))), rel=0.015)
    assert abs(at["k_n"]) < 0.03 * at["k_nip"]


def test_a_guide_keeps_the_scan_off_a_stronger_multiple():
    primary, multiple = (
        line(
            ew.Layers((v, 5000), (plane(v / 2, 0, strength=strength),)),
            "0:100:25",
            "0:1600:40",
            401,
        )
        for v, strength in ((2400, 0.1), (1500, 0.3))
    )
    both = primary.with_arrays(data=primary["data"] + multiple["data"])
    given = ew.Overrides(1500, max_offset=1600)
    free = ew.q_scan(both, given, ew.Velocities(1300, 3000))
    guided = ew.q_scan(both, given, ew.Velocities(guide=2300, corridor=0.15))
    assert free["v_nmo"][2, 250] == pytest.approx(1500, rel=0.01)
    assert guided["v_nmo"][2, 250] == pytest.approx(2400, rel=0.02)


def test_v0_scales_the_attributes_but_not_the_stack():
    traces, cmp, _, _ = folded(7)
    given = ew.Overrides("1500:1600,4500:2400", None, FOLDED_SETUP.max_offset)
    varying = ew.q_scan(traces, given, ew.Velocities(1400, 3500))
    assert np.array_equal(varying["data"], cmp["data"])
    assert np.allclose(varying["q"][-1], 1.5 * cmp["q"][-1], rtol=1e-5)


@pytest.mark.parametrize("method", ["plain", "adaptive"])
def test_dead_traces_do_not_dim_the_stack(method):
    _, _, initial, truth = folded(7)
    clean = line(FOLDED, "1500:4500:25", "0:1600:50", 501)
    whole, gappy = (
        ew.crs_stack(t, initial, method=method) for t in (clean, ew.kill_traces(clean, 0.5))
    )
    ratio = along(gappy, truth, "data") / along(whole, truth, "data")
    assert np.nanmedian(ratio) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("dip", "strength"), [(5, 0.02), (50, 0.2), (-40, 0.03)])
def test_the_short_cuts_lose_nothing_on_weak_or_steep_events(dip, strength, measured):
    """Against scans at every sample, and a tight refinement of every sample."""
    flat = ew.Layers((2000, 3000), (plane(300, 0),))
    other = ew.Layers((2000, 3000), (plane(1000 / np.cos(np.radians(dip)), dip, 1000, strength),))
    spread, given = ("600:1400:12.5", "0:1000:50", 376), ew.Overrides(2000, 150, 1000)
    traces = ew.add_noise(summed(*(line(m, *spread, spreading="none") for m in (flat, other))), 4)
    initial = scans(traces, given, 1800, 4000)[1]
    quick = ew.refine(traces, initial, strategy=ew.Strategy(stride=1))
    cmp = ew.q_scan(traces, given, ew.Velocities(1800, 4000), threshold=0, stride=1)
    everything = ew.Strategy(threshold=0, optimiser=ew.Spg(0.002, 60))
    slow = ew.refine(traces, ew.zo_scan(cmp, given, stride=1), strategy=everything)
    truth = ew.true_horizons(other, quick.x)
    reached = along(quick, truth, "semblance") > 0.98 * along(slow, truth, "semblance")
    assert measured("share within 2% of the semblance", reached.mean()) > 0.98
    # Carried operators cannot fit each sample's own noise, which is part of that semblance.
    carried = ew.crs_stack(traces, ew.refine(traces, initial), method="plain")
    share = along(carried, truth, "semblance") / along(slow, truth, "semblance")
    assert measured("the lattice's median share", np.median(share)) > 0.99
    assert measured("the lattice's 10th percentile", np.percentile(share, 10)) > 0.95


@pytest.mark.parametrize("stride", [None, 5])
def test_a_sparse_search_is_as_accurate_as_one_of_every_sample_for_far_less(stride, measured):
    traces, _, initial, truth = folded(1)
    sparse, every = (
        ew.refine(traces, initial, strategy=ew.Strategy(stride=s)) for s in (stride, 1)
    )
    ratio = error_table(sparse, truth).mean(axis=0) / error_table(every, truth).mean(axis=0)
    assert np.all(measured("errors, as a share", ratio) < 1.5)
    spent = sparse["evaluations"].sum() / every["evaluations"].sum()
    assert measured("evaluations, as a share", spent) < (0.8 if stride else 0.3)


def test_a_stride_is_refused_where_every_sample_has_to_be_searched():
    traces, _, initial, _ = folded(7)
    with pytest.raises(ew.InputError, match="stride=5 needs gather=full"):
        ew.refine(traces, initial, strategy=ew.Strategy(("shot",), stride=5))


def test_parts_of_a_line_may_differ_in_amplitude_by_any_factor():
    traces, cmp, _, _ = folded(7)
    gain = np.where(traces.midpoint > 3750, np.float32(2.0**-50), 1)[:, None]
    found = scans(traces.with_arrays(data=traces["data"] * gain), FOLDED_SETUP)[0]
    faint = cmp.x > 4200
    assert np.array_equal(found["data"][faint] * 2.0**50, cmp["data"][faint])
