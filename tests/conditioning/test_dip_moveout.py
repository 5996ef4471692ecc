import numpy as np
import pytest

import eigenwave as ew
from eigenwave.backends.choice import using
from eigenwave.backends.lanes import aligned
from eigenwave.conditioning.dip_moveout import DipMoveout
from lines import ricker

pytestmark = pytest.mark.kernels

AXIS, X = ew.TimeAxis(0, 0.004, 501), 12.5 * np.arange(-80, 81)


def corrected(section, reach, h):
    padded = aligned(*section.shape)
    padded[:, : AXIS.count] = section
    DipMoveout(AXIS, 12.5, 0.04, np.full(AXIS.count, reach)).correct(padded[None], np.array([h]))
    return padded[:, : AXIS.count]


def plane_after_nmo(slope, h):
    """In a constant velocity, t² = t0² − a² h² exactly."""
    t0 = 1.2 + slope * X[:, None]
    return ricker(AXIS.values() - np.sqrt(t0**2 - (slope * h) ** 2)).astype(np.float32)


@pytest.mark.parametrize("slope", [0, 3e-4, -5e-4])
def test_a_plane_of_any_dip_moves_to_its_zero_offset_time(slope):
    moved = corrected(plane_after_nmo(slope, 600), 600.0, 600.0)
    inside = np.abs(X) < 400
    true = plane_after_nmo(slope, 0)[inside]
    # The wavelet is stretched by up to 4%, which a phase shift leaves as it is.
    assert np.linalg.norm(moved[inside] - true) < 0.08 * np.linalg.norm(true)


def test_a_spike_spreads_no_further_than_the_reach():
    section = np.zeros((len(X), 501), np.float32)
    section[80] = ricker(AXIS.values() - 1.0)
    moved = corrected(section, 100.0, 600.0)
    assert np.sum(moved[np.abs(X) > 150] ** 2) < 0.03 * np.sum(moved**2)


def test_the_python_back_end_agrees():
    axis, found = ew.TimeAxis(0, 0.008, 30), {}
    for backend in ("cpu", "python"):
        found[backend] = section = aligned(1, 9, axis.count)
        section[0, 4, : axis.count] = ricker(axis.values() - 0.15)
        with using(backend):
            DipMoveout(axis, 12.5, 0.05, np.full(axis.count, 40.0)).correct(
                section, np.array([90.0])
            )
    assert np.abs(found["cpu"][0, 2]).max() > 0.01
    assert found["cpu"] == pytest.approx(found["python"], abs=1e-5)
