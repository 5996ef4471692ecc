import numpy as np
import pytest

from eigenwave.backends.compiling import kernel
from eigenwave.coherence.aperture import Candidates, make_ellipse
from eigenwave.coherence.buffer import fill_buffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.coherence.overlapping import quick_stack
from eigenwave.coherence.semblance import aim, make_probe, semblance, semblance_gradient
from eigenwave.coherence.stacking import stack
from eigenwave.conditioning.mutes import live_range
from eigenwave.data.dataset import TimeAxis
from eigenwave.moveout.geometry import ZERO_OFFSET
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from lines import ricker

AXIS = TimeAxis(0.1, 0.004, 400)
DX, H = (a.ravel() for a in np.meshgrid(np.arange(-100.0, 101, 25), np.arange(0.0, 401, 50)))
P = np.array([2e-4, 1e-7, 9e-7])
SAMPLE = 150


def times(p):
    return np.sqrt((AXIS.values()[SAMPLE] + p[0] * DX) ** 2 + p[1] * DX**2 + p[2] * H**2)


def probe_of(samples, width=11, taper=0.0):
    sizes = np.ones(AXIS.count)
    ellipse = make_ellipse(150 * sizes, 1200 * sizes, taper)
    buffer = fill_buffer(samples.astype(np.float32), AXIS, (width - 1) * AXIS.interval)
    every = np.arange(len(DX))
    gathers = Gathers.of(1, 0 * every, every, np.array([DX, H, 0 * DX, 0 * H]), ZERO_OFFSET)
    return make_probe(
        buffer,
        Candidates.of(gathers, buffer),
        ellipse,
        HYPERBOLIC.operator(),
        False,
        AXIS.values(),
        [2000],
    )


@kernel
def measure(probe, p, gradient):
    t0 = aim(probe, SAMPLE)
    semblance_gradient(probe, t0, p, gradient)
    return semblance(probe, t0, p)


def event(noise=0.3):
    wavelets = ricker(AXIS.values() - times(P)[:, None])
    return wavelets + noise * np.random.default_rng(0).standard_normal(wavelets.shape)


def plain(samples, p, width, weight):
    lags = AXIS.interval * (np.arange(width) - width // 2)
    u = np.array(
        [np.interp(t + lags, AXIS.values(), s) for t, s in zip(times(p), samples, strict=True)]
    )
    return np.sum((weight @ u) ** 2) / (weight.sum() * np.sum(weight @ u**2))


@pytest.mark.parametrize("width", [1, 5, 11, 17, 65])
def test_the_kernel_equals_the_formula(width):
    probe = probe_of(event(), width, taper=0.5)
    found = measure(probe, P, np.zeros(3))
    weight = probe.aperture.weight[: len(DX)]
    assert weight.min() < 0.5 < weight.max() == 1
    assert found == pytest.approx(plain(event(), P, width, weight), rel=1e-4)

    stacked = stack(probe_of(event(), width, taper=0.5), np.tile(P, (AXIS.count, 1)))
    assert stacked.semblance[SAMPLE] == pytest.approx(found, rel=1e-4)
    peak = stack(probe_of(event(1e-5), width), np.tile(P, (AXIS.count, 1))).data[SAMPLE]
    assert peak == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("width", [11, 33])
def test_the_gradient_matches_finite_differences(width):
    samples, p, gradient = event(noise=0), P * [1.1, 2, 1.03], np.zeros(3)
    measure(probe_of(samples, width), p, gradient)
    steps, ones = np.diag(1e-5 * P), np.ones(len(DX))
    rise = [plain(samples, p + s, width, ones) - plain(samples, p - s, width, ones) for s in steps]
    assert np.allclose(gradient, np.array(rise) / (2e-5 * P), rtol=0.01)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -1e30, 1e30])
def test_wild_operators_and_samples_are_harmless(wild):
    samples = event()
    samples[3, 100:200] = wild
    assert 0 <= measure(probe_of(samples), P, np.zeros(3)) <= 1
    assert measure(probe_of(event()), np.full(3, wild), np.zeros(3)) < 0.05


def test_muted_traces_do_not_dim_the_stack():
    samples = event(noise=1e-3)
    samples[::3, :260] = 0
    found = stack(probe_of(samples), np.tile(P, (AXIS.count, 1)))
    assert found.data[SAMPLE] == pytest.approx(1, abs=0.01)
    assert found.fold[SAMPLE] == len(DX) * 2 / 3
    assert found.semblance[SAMPLE] > 0.99


@pytest.mark.parametrize("width", [5, 11, 33])
def test_the_quick_stack_gives_the_wavelet_and_the_semblance_of_every_sample(width):
    """The planted event is not stretched, so each node's operator is the event's own, delayed."""
    t0, lags = AXIS.values(), AXIS.values() - AXIS.values()[SAMPLE]
    p = P * np.column_stack([1 + 0 * t0, t0 / t0[SAMPLE], t0 / t0[SAMPLE]])
    nodes = np.append(np.arange(0, AXIS.count - 1, width // 2), AXIS.count - 1)
    clean = quick_stack(probe_of(event(1e-6), width), p, nodes)
    assert np.abs(clean.data - ricker(lags))[SAMPLE - 20 : SAMPLE + 20].max() < 0.01

    quick, exact = (
        quick_stack(probe_of(event(), width), p, nodes),
        stack(probe_of(event(), width), p),
    )
    inside = slice(SAMPLE - 40, SAMPLE + 40)
    assert np.abs(quick.semblance - exact.semblance)[inside].max() < 0.04
    assert np.array_equal(quick.fold[inside], exact.fold[inside])
    assert np.allclose(quick.error[inside], exact.error[inside], rtol=0.1)


@pytest.mark.parametrize("count", [96, 101])
def test_the_buffer_holds_any_rows_and_knows_their_mutes(count):
    samples = np.random.default_rng(1).standard_normal((6, count)).astype(np.float32)
    samples[1, :30] = samples[2, 70:] = samples[3] = samples[4, :40] = samples[4, 45:] = 0
    axis, rows = TimeAxis(0, 1.0, count), np.array([5, 3, 1, 4, 2])
    buffer = fill_buffer(samples, axis, 4.0, rows)
    assert (buffer.first + 0.5).tolist() == [0, count, 30, 0, 0]
    assert (buffer.last - 0.5).tolist() == [count - 1] * 4 + [69]
    assert np.array_equal(live_range(samples[rows]), [buffer.first + 0.5, buffer.last - 0.5])
    held = buffer.scale * buffer.samples.reshape(-1, buffer.stride)[:-1]
    lead = round(buffer.width // 2 - buffer.origin)
    assert np.array_equal(held[:, lead : lead + count], samples[rows])
    assert np.count_nonzero(held) == np.count_nonzero(samples[rows])
