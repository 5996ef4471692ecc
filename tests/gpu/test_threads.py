"""What a GPU does in another way than a CPU: runs of traces, shared trials, climbs in rounds, and
pieces that fit in its memory."""

import gc

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.backends.cuda.launching import opened_gpu
from eigenwave.coherence.aperture import FAR, Candidates, make_ellipse
from eigenwave.coherence.buffer import fill_buffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.coherence.semblance import make_probe
from eigenwave.coherence.stacking import stack
from eigenwave.moveout.choice import MOVEOUTS
from eigenwave.moveout.geometry import ZERO_OFFSET
from eigenwave.search.climb import climb
from eigenwave.search.optimisers import Spg
from eigenwave.search.picks import Bounds, Picks
from eigenwave.search.scan import Scanner
from gpus import RecordingGpu, assert_same, instead_of_the_real, result_of

AXIS, PERIOD = ew.TimeAxis(0.6, 0.004, 80), 0.04
START = np.array([2e-5, 1e-8, 9e-7])
BOUNDS = Bounds(*(np.tile(p, (AXIS.count, 1)) for p in ([-2e-4, -2e-7, 5e-7], [2e-4, 2e-7, 2e-6])))


def scanner_of(traces, window, relief=False, most=2**31):
    """On noise, where any difference in rounding would lead a search elsewhere. The aperture grows
    with time from no trace at all, and some traces are muted at the top."""
    random, time = np.random.default_rng(traces), AXIS.values()
    dx, h = np.sort(random.uniform(-100, 100, traces)), random.uniform(20, 300, traces)
    samples = random.standard_normal((traces, AXIS.count), np.float32)
    samples[::3, :40] = 0
    buffer, every = fill_buffer(samples, AXIS, window), np.arange(traces)
    rows = np.array([dx, h, *random.uniform(-5, 5, (2, traces))])
    candidates = Candidates.of(Gathers.of(1, 0 * every, every, rows, ZERO_OFFSET), buffer)
    reach = np.where(time < 0.62, 10, np.interp(time, [0.62, 0.75], [400, 800]))
    ellipse = make_ellipse(0 * time + 150, reach, 0.25)._replace(most=most, favoured=FAR * relief)
    operator = MOVEOUTS["hyperbolic"].operator()
    probe = make_probe(buffer, candidates, ellipse, operator, relief, time, [2000])
    return Scanner(probe, operator.coefficients, PERIOD, lambda: random)


def on_both(work):
    """Checks that the arrays that `work` returns are the same bytes on both devices."""
    with ew.running(device="cpu"):
        expected = work()
    with instead_of_the_real(RecordingGpu()) as gpu, ew.running(device="cuda"):
        np.testing.assert_equal(tuple(work()), tuple(expected))
    return expected, gpu


def picks_at(*samples):
    return Picks.of(np.array(samples), np.tile(START, (len(samples), 1)))


@pytest.mark.parametrize(
    ("traces", "window", "more"),
    [(7, 0.012, {}), (215, 0.04, {}), (60, 0.13, {"relief": True}), (120, 0.04, {"most": 33})],
)
def test_sums_in_runs_are_those_of_the_whole_aperture(traces, window, more):
    scanner = scanner_of(traces, window, **more)

    def work():
        scanner.choose(picks := picks_at(2, 30, 50))
        climb(scanner, picks, BOUNDS, Spg(evaluations=3))
        wanted = np.isin(np.arange(AXIS.count), picks.samples)
        return *picks, *stack(scanner.probe, np.tile(START, (AXIS.count, 1)), wanted)

    (_, _, semblance, *_), _ = on_both(work)
    assert semblance[0] == 0 and semblance[1:].all()


@pytest.mark.parametrize("first", [1, 4, 6])
def test_the_same_picks_share_their_trials(first):
    """Picks whose apertures are empty make no trials, which shifts the pairs of those below."""
    scanner = scanner_of(9, 0.04)

    def work():
        scanner.scan(picks := picks_at(*range(first, 40, 4), 41, 60, 65), 2, BOUNDS, alike=True)
        return picks

    assert len(set(on_both(work)[0].p[:, 2])) > 5


def test_climbs_in_rounds_end_as_if_each_had_followed_the_one_above():
    scanner = scanner_of(9, 0.04)

    def work(follow=True):
        scanner.choose(picks := picks_at(*range(42, 56), 60, 61))
        climb(scanner, picks, BOUNDS, Spg(evaluations=4), follow)
        return picks

    followed, gpu = on_both(work)
    assert (followed.p != work(follow=False).p).any(axis=1).sum() > 3
    # Two launches measure the picks, and each round takes two more.
    assert gpu.launches > 8


def test_a_gpu_that_runs_out_of_memory_gets_smaller_pieces_and_gives_the_same(tmp_path, caplog):
    caplog.set_level("INFO", "eigenwave")
    with instead_of_the_real(RecordingGpu()) as large:
        expected = result_of("crs-gathers", tmp_path, device="cuda", threads=1)
    assert "run out" not in caplog.text
    with instead_of_the_real(RecordingGpu(large.peak // 2)) as small:
        assert_same(result_of("crs-gathers", tmp_path, device="cuda", threads=3), expected)
    assert small.launches > large.launches
    assert caplog.text.count("memory has run out") == 1
    with instead_of_the_real(RecordingGpu(2000)) as tiny:
        with pytest.raises(ew.InputError, match="cannot hold the traces of one block"):
            result_of("crs-gathers", tmp_path, device="cuda")
        assert tiny.used() == 0


def test_a_blocks_traces_are_copied_once_and_freed_after_it():
    scanner = scanner_of(60, 0.04)
    with instead_of_the_real(RecordingGpu()) as gpu, ew.running(device="cuda"):
        scanner.choose(picks_at(50))
        kept = gpu.used()
        scanner.choose(picks_at(51))
        assert gpu.used() == kept > scanner.probe.buffer.samples.nbytes
        del scanner
        gc.collect()
        with opened_gpu().turn():
            assert gpu.used() == 0
