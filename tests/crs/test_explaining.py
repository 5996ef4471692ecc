"""A sample taken apart must add up to that sample again."""

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.crs.explaining import explain_sample
from gradients import Gradient, reflector

GROUND, PLANE = Gradient(2000, 0), reflector(600, 10)


@pytest.mark.parametrize("operator", ["hyperbolic", "multifocusing"])
def test_under_hills_the_traces_add_up_to_the_stack_at_the_true_times(operator):
    midpoints, offsets = np.arange(1000, 2001, 25.0), np.arange(-500, 501, 100.0)
    clean = GROUND.line([PLANE], midpoints, offsets, lambda x: 20 * np.sin(x / 300))
    traces = ew.kill_traces(ew.add_noise(clean, 10), 0.2, seed=1)
    attributes = ew.run("zo-scan", ew.run("q-scan", traces, v0=2000), aperture=150)
    attributes = ew.run("spg-opt", traces, attributes=attributes, operator=operator)
    stack = ew.crs_stack(traces, attributes, operator=operator, method="plain")
    j = stack["data"][20].argmax()
    found = explain_sample(traces, stack, 1504, stack.time[j] + 0.001, operator)

    assert (found.x, found.time, len(found.weights)) == (1500, stack.time[j], stack["fold"][20, j])
    assert found.traces.live.all()
    assert found.semblance == pytest.approx(stack["semblance"][20, j], rel=1e-4)
    ends = ((found.traces[f"{end}_x"], found.traces[f"{end}_z"]) for end in ("source", "receiver"))
    assert np.abs(found.arrivals - GROUND.arrivals(PLANE, *ends)).max() < 0.003
    # The stack reads through a sinc, and the flattened traces linearly, which dims a peak.
    values = found.flattened(np.zeros(1), np.arange(len(found.weights)))[:, 0]
    assert np.average(values, weights=found.weights) == pytest.approx(
        stack["data"][20, j], rel=0.07
    )


def test_an_nmo_stack_is_explained_and_a_migrated_one_refused():
    traces = GROUND.line([reflector(600)], np.arange(1000, 1201, 25.0), np.arange(0, 501, 100.0))
    stack = ew.run("stack", traces, velocity=2000)
    found = explain_sample(traces, stack, 1100, 0.6)
    assert np.allclose(found.arrivals, np.hypot(0.6, np.arange(0, 501, 100) / 2000), atol=1e-5)
    assert found.semblance > max(0.95, found.noise_semblance)
    with pytest.raises(ew.InputError, match="before its migration"):
        explain_sample(traces, ew.run("migrate", stack), 1100, 0.6)
