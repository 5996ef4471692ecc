import numpy as np
import pytest

from eigenwave.backends.compiling import kernel, routine
from eigenwave.optimisers.newton import newton, newton_work
from eigenwave.optimisers.problem import Stop, empty_state
from eigenwave.optimisers.spg import spg, spg_work


@routine
def rosenbrock(visited, x, gradient):
    visited[0] = max(visited[0], x[0])
    gradient[0] = -400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0])
    gradient[1] = 200 * (x[1] - x[0] ** 2)
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


@kernel
def by_spg(visited, state, stop, work):
    return spg(rosenbrock, visited, state, 1e-3, stop, work)[0]


@kernel
def by_newton(visited, state, hessian, stop, work):
    value = rosenbrock(visited, state.x, state.gradient)
    return newton(rosenbrock, visited, state, value, hessian, stop, work)[0]


@pytest.mark.parametrize("method", ["spg", "newton"])
@pytest.mark.parametrize("bound", [2.0, 0.5])
def test_the_minimum_is_found_without_leaving_the_box(method, bound):
    state = empty_state(2)
    state.x[:], state.lower[:], state.upper[:] = (-0.5, 1), -2, (bound, 2)
    visited, stop = np.full(1, -np.inf), Stop(1e-10, 2000)
    if method == "spg":
        by_spg(visited, state, stop, spg_work(2))
    else:
        by_newton(visited, state, 300 * np.eye(2), stop, newton_work(2))
    assert np.allclose(state.x, [min(bound, 1), min(bound, 1) ** 2], atol=1e-4)
    assert visited[0] <= bound + 1e-12
