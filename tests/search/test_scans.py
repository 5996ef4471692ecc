"""Scans, climbs and stacks find a planted event, compiled and on the python back end alike."""

import numpy as np
import pytest

from eigenwave.backends.choice import using
from eigenwave.coherence.overlapping import quick_stack
from eigenwave.coherence.stacking import stack
from eigenwave.optimisers.vfsa import Schedule
from eigenwave.search.climb import climb
from eigenwave.search.optimisers import Annealing, NelderMead, Powell, Spg
from eigenwave.search.picks import Picks
from planted import PLANTED, SAMPLE, TIME, bounds_for, sweep_at

LOWER, UPPER = [-5e-4, -2e-6, 4e-7], [5e-4, 2e-6, 2e-6]
# Each moves the operator by about a millisecond at the aperture's edge.
CLOSE = np.array([7e-6, 8e-8, 1.2e-8])


def on_both(work, x=(0.0,)):
    """What `work` gives on a batch, once the two back ends are seen to agree."""
    found = []
    for backend in ("cpu", "python"):
        with using(backend):
            found.append(sweep_at(x).run(lambda batch: {"it": work(batch)}, "", join=True)["it"])
    np.testing.assert_allclose(*found, rtol=2e-3, atol=2e-4)
    return found[0]


def start(batch, p):
    scanner, picks = batch.scanner(batch.setup.ellipse()), Picks.of(np.array([SAMPLE]), p[None])
    return scanner, picks, bounds_for(batch, LOWER, UPPER)


@pytest.mark.parametrize("coefficient", range(3))
def test_a_scan_finds_each_coefficient(coefficient):
    def work(batch):
        scanner, picks, bounds = start(batch, np.where(np.arange(3) == coefficient, UPPER, PLANTED))
        scanner.scan(picks, coefficient, bounds)
        scanner.rescan(picks, coefficient, bounds)
        return np.append(picks.p / CLOSE, picks.semblance)

    *p, semblance = on_both(work)
    assert np.abs(p - PLANTED / CLOSE).max() < 0.5
    assert semblance > 0.99


def test_peaks_come_highest_first():
    def work(batch):
        scanner, picks, bounds = start(batch, PLANTED * [0, 1, 1])
        return np.array(
            [[p.p[0, 0] / CLOSE[0], *p.semblance] for p in scanner.peaks(picks, 0, bounds, 2)]
        )

    (dip, best), (_, second) = on_both(work)
    assert dip == pytest.approx(PLANTED[0] / CLOSE[0], abs=1)
    assert best > 0.8 > 2 * second


def test_the_best_rival_is_chosen_and_each_is_counted_once():
    def work(batch):
        scanner, picks, _ = start(batch, 0.5 * PLANTED)
        scanner.choose(picks, np.array([0.8, 1, 1, 0.5])[:, None, None] * PLANTED)
        return np.append(picks.p / PLANTED, picks.evaluations)

    assert on_both(work).tolist() == [1, 1, 1, 4]


@pytest.mark.parametrize(
    "optimiser",
    [Spg(), Powell(reach=0.0), NelderMead(), Annealing(Schedule(300, 0.1, 1e-4))],
    ids=lambda optimiser: type(optimiser).__name__,
)
def test_every_optimiser_climbs_to_it(optimiser):
    def work(batch):
        scanner, picks, bounds = start(batch, PLANTED + [3, -4, 3] * CLOSE)
        scanner.choose(picks)
        climb(scanner, picks, bounds, optimiser)
        return np.append(picks.semblance, np.abs((picks.p - PLANTED) / CLOSE).max() < 1.5)

    semblance, close = on_both(work)
    assert semblance > 0.99 and close


@pytest.mark.parametrize("quick", [False, True], ids=["exact", "quick"])
def test_a_stack_holds_the_wavelet(quick):
    def work(batch):
        probe, p = batch.probe(batch.setup.ellipse()), np.tile(PLANTED, (len(TIME), 1))
        near = np.abs(batch.samples - SAMPLE) < 4
        return np.array(quick_stack(probe, p, batch.nodes()) if quick else stack(probe, p, near))

    data, semblance, fold, *_ = on_both(work)[:, SAMPLE]
    assert data == pytest.approx(1, abs=0.01) and semblance > 0.99
    assert fold == 25
