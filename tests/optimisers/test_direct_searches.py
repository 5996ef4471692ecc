"""The test function of Minarto and Gajewski, whose minima are known."""

import numpy as np
import pytest

from eigenwave.optimisers.cgls import cgls
from eigenwave.optimisers.nelder_mead import nelder_mead, nelder_mead_work
from eigenwave.optimisers.powell import Lines, powell, powell_work
from eigenwave.optimisers.problem import Stop, empty_state
from eigenwave.optimisers.vfsa import Schedule, vfsa, vfsa_work

FIRST, SECOND, GLOBAL = (2.1482, 1.5875), (-0.0250, 0.0009), (-2.1818, 1.6070)
STOP = Stop(1e-6, 20_000)


def f(_, p):
    assert np.abs(p).max() <= 3
    x, y = p
    return x / 4 + 5 * x**2 + x**4 - 9 * x**2 * y + 3 * y**2 + 2 * y**4


def near(point, seed=1):
    state = empty_state(2)
    state.x[:], state.lower[:], state.upper[:], state.seed[0] = (
        np.add(point, 0.1),
        -3,
        3,
        seed * 7919,
    )
    return state, f(None, state.x)


@pytest.mark.parametrize("start", [FIRST, SECOND])
def test_nelder_mead_converges_to_the_local_minimum_beside_its_start(start):
    """This also shows that the starts of the other tests are traps."""
    state, value = near(start)
    nelder_mead(f, None, state, value, np.eye(2), 0.1, STOP, nelder_mead_work(2))
    assert state.x == pytest.approx(start, abs=2e-4)


@pytest.mark.parametrize(("start", "restarts", "end"), [(FIRST, 0, GLOBAL), (SECOND, 80, GLOBAL)])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_powell_escapes_by_looking_along_whole_lines(start, restarts, end, seed):
    state, value = near(start, seed)
    powell(
        f, None, state, value, np.eye(2), Lines(0.1, np.inf, 0.1, restarts), STOP, powell_work(2)
    )
    assert state.x == pytest.approx(end, abs=2e-4)


def test_powell_learns_a_narrow_valley():
    def valley(_, p):
        return (p[0] - p[1]) ** 2 * 100 + (p[0] + p[1] - 2) ** 2

    state, _ = near((-2, -1))
    _, spent = powell(
        valley,
        None,
        state,
        valley(None, state.x),
        np.eye(2),
        Lines(0.1, 0, 1),
        STOP,
        powell_work(2),
    )
    assert state.x == pytest.approx((1, 1), abs=1e-4)
    assert spent < 150


def test_annealing_finds_the_global_minimum_from_most_seeds():
    ends = []
    for seed in range(1, 11):
        state, value = near(SECOND, seed)
        vfsa(f, None, state, value, Schedule(2000), vfsa_work(2), np.zeros(0))
        ends.append(np.abs(state.x - GLOBAL).max() < 0.03)
    assert np.mean(ends) >= 0.8


def test_cgls_gives_the_damped_least_squares_solution():
    class Dense:
        matrix = np.random.default_rng(0).standard_normal((8, 12, 2)) @ [1, 1j]

        def forward(self, x):
            return self.matrix @ x

        def adjoint(self, y):
            return self.matrix.conj().T @ y

    data, damping = np.outer(np.arange(8), [1j, 0, 2]), np.linspace(0.5, 2, 12)
    truth = np.linalg.lstsq(
        np.vstack([Dense.matrix, np.diag(damping)]), np.vstack([data, np.zeros((12, 3))])
    )[0]
    assert np.allclose(cgls(Dense(), data, damping[:, None], 1e-10, 100).x, truth)
