"""The operators against the exact times of a circular reflector."""

import numpy as np
import pytest

from eigenwave.moveout.attributes import Attributes, by_attributes, to_coefficients
from eigenwave.moveout.choice import MOVEOUTS, operator_of
from eigenwave.moveout.common_offset import common_offset, to_offset_attributes
from eigenwave.moveout.diffraction import DIFFRACTION
from eigenwave.moveout.operator import evaluate

V, BETA = 2000.0, np.radians(25)
DX, H = np.meshgrid(np.linspace(-400, 400, 17), np.linspace(0, 800, 17))
DZ, HZ = 60 * np.sin(DX / 150), 40 * np.cos(DX / 90) * H / 800
TABLE = {
    0: (48.1, 0, 0, 0),
    500: (41.9, 5.4, 1.2, 3.3),
    3000: (21.7, 11.6, 3.0, 6.5),
    1e8: (0, 16.8, 0, 0),
}
NAMES = ("hyperbolic", "paraxial", "multifocusing", "nonhyperbolic")


def coefficients(beta=25.0, k_n=4e-4, k_nip=1e-3):
    return to_coefficients(Attributes(*map(np.array, (beta, k_n, k_nip))), 1.0, V)


def exact(radius, dz=0 * DZ, hz=0 * HZ):
    along = np.linspace(-1500, 1500, 6001)[:, None, None] / max(radius, 1000)
    point = 1j * (1000 + radius) * np.exp(1j * BETA) - 1j * radius * np.exp(1j * (BETA + along))
    ends = (DX + side * H + 1j * (dz + side * hz) for side in (-1, 1))
    return sum(np.abs(point - end) for end in ends).min(axis=0) / V


@pytest.mark.parametrize("radius", TABLE)
def test_the_errors_for_a_circle(radius):
    p = coefficients(k_n=1 / (1000 + radius))
    times = [evaluate(MOVEOUTS[name].compiled(), (DX, H), 1, V, p)[0] for name in NAMES]
    assert 1000 * np.abs(times - exact(radius)).max(axis=(1, 2)) == pytest.approx(
        TABLE[radius], abs=0.06
    )


def test_the_double_square_root_is_exact_for_a_diffractor():
    p = np.array([coefficients()[0], 0, 4 / V**2])
    assert np.allclose(evaluate(DIFFRACTION.compiled(), (DX, H), 1, V, p)[0], exact(0), atol=1e-6)


@pytest.mark.parametrize("name", ["hyperbolic", "multifocusing", "nonhyperbolic"])
def test_a_plane_is_exact_under_relief(name):
    times = evaluate(MOVEOUTS[name].compiled(True), (DX, H, DZ, HZ), 1, V, coefficients(k_n=0))[0]
    assert np.allclose(times, exact(1e8, DZ, HZ), atol=2e-5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("curvatures", [(4e-4, 1e-3), (0, 1e-3), (0, 0)])
def test_there_are_no_singular_points(name, curvatures):
    nudges = np.array([-1e-3, 0, 1e-3])[:, None]
    places = np.array([0, 300, -300, 0]) + nudges, np.array([300, 300, 300, 0])
    times, slopes = evaluate(MOVEOUTS[name].compiled(), places, 1, V, coefficients(25, *curvatures))
    assert np.ptp(times, axis=0).max() < 3e-6
    assert np.allclose(slopes[:, 0], slopes[:, 1], rtol=1e-3, atol=1)


def assert_derivatives(operator, places, p, steps):
    slopes = evaluate(operator, places, 1, V, p)[1]
    for slope, step in zip(slopes, np.diag(steps), strict=True):
        late, early = (evaluate(operator, places, 1, V, p + sign * step)[0] for sign in (1, -1))
        assert np.allclose(slope * 2 * step.sum(), late - early, atol=2e-6, rtol=2e-3)


@pytest.mark.parametrize(
    "moveout", [*MOVEOUTS.values(), DIFFRACTION], ids=[*MOVEOUTS, "diffraction"]
)
@pytest.mark.parametrize("relief", [False, True])
def test_derivatives_match_finite_differences(moveout, relief):
    assert_derivatives(
        moveout.compiled(relief), (DX, H, DZ, HZ), coefficients(), [4e-6, 1e-8, 1e-8]
    )


def test_derivatives_by_the_attributes():
    operator, here = MOVEOUTS["multifocusing"].compiled(), np.array([25, 4e-4, 1e-3])
    slopes = by_attributes(
        evaluate(operator, (DX, H), 1, V, coefficients())[1], coefficients(), 1, V
    )
    for slope, step in zip(slopes, np.diag([0.2, 1e-5, 1e-5]), strict=True):
        late, early = (
            evaluate(operator, (DX, H), 1, V, coefficients(*here + s * step))[0] for s in (1, -1)
        )
        assert np.allclose(slope * 2 * step.sum(), late - early, atol=2e-6, rtol=2e-3)


def test_the_common_offset_operator_is_the_papers():
    p, v_g = np.array([1e-4, 2e-7, 8e-7, 4e-4, -1e-7]), 1200
    assert_derivatives(
        common_offset(800, True, 1).formula(False), (DX, H - 400), p, [4e-6, 1e-8, 1e-8, 4e-6, 1e-8]
    )
    beta_s, beta_g, k1, k2, k3 = to_offset_attributes(p, np.array(1.0), V, v_g)
    (p_s, c_s), (p_g, c_g) = (
        (np.sin(b) / v, np.cos(b) ** 2 / v)
        for b, v in ((np.radians(beta_s), V), (np.radians(beta_g), v_g))
    )
    square = (1 + (p_g + p_s) * DX + (p_g - p_s) * H) ** 2 + (
        (4 * k1 - 3 * k3) * c_g - k2 * c_s
    ) * DX**2
    square += (k3 * c_g - k2 * c_s) * H**2 + 2 * (k3 * c_g + k2 * c_s) * H * DX
    assert np.allclose(
        evaluate(common_offset(800, True, 1).formula(False), (DX, H), 1, V, p)[0], np.sqrt(square)
    )


def test_a_users_file_is_an_operator_and_its_edits_count(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def time(dx, h, t0, v0, a, b, c):\n    return t0 + a * dx + c * h * h / 2\n")
    times, slopes = evaluate(operator_of(file).formula(False), (DX, H), 1, V, p := coefficients())
    assert np.allclose(times, 1 + p[0] * DX + p[2] * H**2 / 2)
    assert np.allclose(slopes[2], H**2 / 2, atol=50)
    file.write_text("def time(dx, h, t0, v0, a, b, c):\n    return 'never'\n")
    with pytest.raises(ValueError, match="must define time"):
        operator_of(file)
