"""The adaptive stack's kernels on small arrays: against NumPy, and against the python back end."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import eigenwave as ew
from eigenwave.backends.choice import using
from eigenwave.backends.lanes import aligned
from eigenwave.coherence.patches import Strips
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.background import Background
from eigenwave.crs.class_gaps import fill_gaps
from eigenwave.crs.offset_classes import Classes, OffsetClasses
from eigenwave.crs.rings import make_rings
from eigenwave.crs.slow_events import Leftover, find_slow_events
from eigenwave.crs.wiener import correct_guess
from eigenwave.geometry.binning import Bins
from eigenwave.moveout.geometry import ZERO_OFFSET
from eigenwave.search.setup import Setup
from lines import line, plane, ricker

pytestmark = pytest.mark.kernels

BACKENDS = ["cpu", "python"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_classes_hold_the_zero_offset_trace_within_the_offsets_allowed(backend):
    model = ew.Layers((2000, 3000), (plane(300, 0, 0, strength=0.1),))
    traces, true = (line(model, "0:25:25", offsets, 101) for offsets in ("0:300:100", 0))
    x, time, ones = np.array([0.0, 25]), traces.time, np.ones(101)
    max_offset = np.where(time < 0.1, 100, 300.0)
    setup = Setup(x, time, np.full(2, 2000.0), 50 * ones, max_offset, 0.04, 0.0, 0.04, 3.0)
    background = Background(x, time, *np.multiply.outer([1e-6, 0, 2e-6], [ones, ones]))
    with using(backend):
        classes = OffsetClasses.of(traces, setup, Bins(25, 0), ZERO_OFFSET).read(
            range(2), background
        )
    assert classes.fold[:, 0, 20].tolist() == [1, 1, 0, 0]
    assert not classes.fold[..., 101:].any()
    for mean in classes.mean[:, 0, :101]:
        assert np.corrcoef(mean, true["data"][0])[0, 1] > 0.97


@pytest.mark.parametrize("backend", BACKENDS)
def test_gaps_are_filled_from_their_neighbours_and_then_from_the_guess(backend):
    random, (mean, guess) = np.random.default_rng(0), aligned(2, 30, 40)
    mean[:], guess[:] = random.standard_normal((2, *mean.shape))
    fold = random.integers(0, 3, mean.shape).astype(np.uint16)
    fold[:, :16], fold[:, 32:] = 1, 0
    live, filled = (fold > 0).astype(float), guess.astype(float)
    for width in policy.FILL_WIDTHS:
        both = [live * (mean - filled), live]
        rest, support = gaussian_filter1d(both, width, axis=1, mode="constant", truncate=3)
        filled += rest / (support + policy.FILL_SUPPORT)
    true = np.where(live, mean, filled)
    with using(backend):
        fill_gaps(mean[None], fold[None], guess)
    assert mean == pytest.approx(true, abs=1e-5)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("limit", "slow"), [(0.5, True), (50, False)])
def test_an_event_is_slow_if_it_curves_more_than_the_limit(backend, limit, slow):
    offsets, mean = np.linspace(0.1, 1, 8), aligned(8, 3, 79)
    lag = np.arange(80) - 30 - 15 * offsets[:, None, None] ** 2
    mean[:] = ricker(0.004 * lag)
    classes = Classes(mean, np.ones(mean.shape, np.uint16), None, np.full((3, 79), 15 * limit))
    with using(backend):
        leftover = find_slow_events(classes, offsets, 10.0, 1.0)
    assert leftover.whole[1, 35] > 0
    assert leftover.slow[1, 35] == (leftover.whole[1, 35] if slow else 0)


def stacked(mean, widths):
    """With no guess, and patches of sixteen samples."""
    classes, bins, samples = mean.shape
    starts, nothing = np.arange(-8, samples, 8), np.zeros((bins, samples), np.float32)
    strips = Strips.of(starts, 16, np.resize(widths, len(starts)), range(bins))
    # The program's arrays have bins as their rows, and so need no other compiled code.
    mean, fold = (np.array(a.swapaxes(0, 1), order="C") for a in (mean, np.ones_like(mean, "u2")))
    offsets, leftover = np.arange(1.0, classes + 1), Leftover(nothing, nothing)
    rings = make_rings(strips, mean.swapaxes(0, 1), fold.swapaxes(0, 1), offsets, nothing, leftover)
    return correct_guess(strips, rings, nothing, slice(0, samples), 4.0, max(widths))


def test_a_dipping_event_comes_out_of_noise_with_its_error():
    event = ricker(0.008 * (np.arange(64) - 20 - 0.3 * np.arange(80)[:, None]))
    noise = np.random.default_rng(1).normal(0, 0.5, (10, *event.shape))
    found = stacked((event + noise).astype(np.float32), [16])
    error = np.std(found.data - event)
    assert error < 0.5 * np.std(noise.mean(axis=0))
    assert np.sqrt(np.mean(found.noise**2)) == pytest.approx(error, rel=0.5)


def test_the_python_back_end_gives_the_same_stack():
    random = np.random.default_rng(2)
    mean = random.standard_normal((7, 8), np.float32) + random.random((3, 7, 8), np.float32)
    compiled = stacked(mean, [1, 6])
    with using("python"):
        assert np.array(stacked(mean, [1, 6])) == pytest.approx(np.array(compiled), abs=1e-4)
