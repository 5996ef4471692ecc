"""Coefficients carried along events, against the closed forms of a diffractor."""

import numpy as np
import pytest

from eigenwave.backends.choice import using
from eigenwave.moveout.common_offset import common_offset
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.carrying import between_nodes
from eigenwave.search.lattice import Lattice
from eigenwave.search.neighbours import Proposals, propose
from eigenwave.search.picks import Picks
from planted import PLANTED, TIME, setup_at, sweep_at

V, DEPTH, APEX = 2000.0, 800.0, -300.0


def leg(x, z=0.0):
    return np.hypot(x - APEX, DEPTH - z) / V


def derivatives(time, h):
    """(a, b, c, d, e) of a traveltime in midpoint and half-offset, by finite differences."""
    step = 0.5
    t = np.array([[time(i * step, h + j * step) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    a, d = (t[2, 1] - t[0, 1]) / (2 * step), (t[1, 2] - t[1, 0]) / (2 * step)
    b, c = t[2, 1] - 2 * t[1, 1] + t[0, 1], t[1, 2] - 2 * t[1, 1] + t[1, 0]
    e = (t[2, 2] - t[2, 0] - t[0, 2] + t[0, 0]) / 4
    bend = t[1, 1] / step**2
    return np.array([a, b * bend, c * bend, d, e * bend])


def proposed(operator, h, z, backend):
    """From x = 0 to x = 60, with the truth there."""
    count, x = len(operator.coefficients), np.array([0.0, 60.0])
    times = [lambda dx, h, k=k: leg(x[k] + dx - h, z[k]) + leg(x[k] + dx + h, z[k]) for k in (0, 1)]
    time = times[0](0, h) + 0.004 * np.arange(-20, 21)
    p, strength = np.zeros((2, len(time), count)), np.zeros((2, len(time)))
    p[0, 20], strength[0, 20] = derivatives(times[0], h)[:count], 10
    batch = Batch(np.array([1]), None, None, setup_at(x, time=time, z=np.array(z)), operator, True)
    result = Proposals.none(p[1])
    with using(backend):
        propose(batch, np.arange(len(time)), (np.arange(2), p, strength), 120 + 0 * time, result)
    ((side,), (node,)) = np.nonzero(result.vote)
    assert side == 0 and result.distance[0, node] == 60 and result.vote[0, node] == 7.5
    assert abs(time[node] - times[1](0, h)) < 0.0025
    return result.p[0, node], derivatives(times[1], h)[:count]


@pytest.mark.parametrize("backend", ["cpu", "python"])
@pytest.mark.parametrize("z", [(0.0, 0.0), (0.0, 10.0)], ids=["flat", "relief"])
def test_a_diffraction_is_carried_to_its_time_and_dip(z, backend):
    found, truth = proposed(HYPERBOLIC.operator(), 0.0, z, backend)
    assert found[0] == pytest.approx(truth[0], rel=0.005)
    assert found[1:] == pytest.approx(truth[1:], rel=0.07)


@pytest.mark.parametrize("backend", ["cpu", "python"])
def test_at_a_common_offset_both_slopes_turn(backend):
    found, truth = proposed(common_offset(600, True, 1.0), 300.0, (0.0, 0.0), backend)
    assert found[[0, 3]] == pytest.approx(truth[[0, 3]], rel=0.01)


@pytest.mark.parametrize(
    "x",
    [12.5 * np.arange(200), -12.5 * np.arange(200), np.cumsum([10, 15, 11, 14] * 50)],
    ids=["regular", "reversed", "irregular"],
)
def test_the_lattice_holds_both_ends_and_leaves_no_wide_gap(x):
    setup = setup_at(x, np.linspace(20, 400, len(TIME)))
    batch, node = Batch(np.arange(200), None, None, setup, None, False), setup.nodes()
    searched = Lattice.of(setup).searched(batch).reshape(200, -1)
    assert searched[[0, -1]].all() and searched[:, 0].all() and searched[:, -1].mean() < 0.12
    for column, aperture in zip(searched.T, setup.aperture[node], strict=True):
        assert np.abs(np.diff(x[column])).max() <= policy.LATTICE_PITCH * aperture + 15
    assert Lattice.of(setup, 3).searched(batch).all()


def test_between_nodes_one_event_is_interpolated_and_two_are_not_mixed():
    def work(batch):
        node = batch.nodes()
        picks = Picks.of(node, PLANTED * np.where([0, 1, 1], TIME[node, None], 1))
        picks.p[:, 0] += 2e-6 * np.arange(len(node))
        picks.p[4:, 0] *= -1
        p, changed = between_nodes(batch, picks, np.isin(node, [5, 10, 15, 20]))
        return {"p": p, "changed": changed}

    found = sweep_at([0.0]).run(work, "")
    p = found["p"][0]
    assert np.flatnonzero(found["changed"][0]).tolist() == list(range(1, 25))
    assert np.allclose(p[5:16, 0], PLANTED[0] + 4e-7 * np.arange(5, 16), atol=0)
    assert np.allclose(p[16:25, 0], [2.06e-4] * 2 + [-2.08e-4] * 7, atol=0)
    assert np.allclose(p[1:25, 2], PLANTED[2] * TIME[1:25], atol=0)
