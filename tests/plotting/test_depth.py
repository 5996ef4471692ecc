"""Images, models, picks and gathers in depth, read off their dots."""

import numpy as np
from pytest import approx

import eigenwave as ew
from seeing import look, one

X, Z = 1000 + 25.0 * np.arange(41), 5.0 * np.arange(201)


def spot(x, z):
    return np.exp(-(((X[:, None] - x) / 50) ** 2) - ((Z - z) / 30) ** 2).astype("f4")


IMAGE = ew.Image({"data": spot(1200, 250) - spot(1700, 800), "x": X, "z": Z})
PICKS = ew.DepthPicks(
    {
        "x": np.array([1300.0, 1800]),
        "z": np.array([700.0, 300]),
        "dip": np.array([40.0, -40]),
        "residual": np.array([0.004, -0.004]),
    }
)


def test_an_image_has_its_depths_downwards():
    panel = one(IMAGE, clip=1)
    assert panel.runs_down and panel.labels[1] == "Depth (m)"
    assert panel.centre(panel.grey < 0.2) == approx((1200, 250), abs=10)


def test_picks_lie_on_the_image_at_their_dips_in_the_colours_of_their_residuals():
    panel = look(IMAGE, PICKS, layout="overlay", dpi=200).panels[0]
    redness = panel.dots[..., 0] - panel.dots[..., 2]
    for k, sign in enumerate((1, -1)):
        x, z = panel.points(sign * redness > 0.2)
        assert (x.mean(), z.mean()) == approx((PICKS["x"][k], PICKS["z"][k]), abs=5)
        assert sign * np.corrcoef(x, z)[0, 1] > 0.5


def test_a_model_is_blank_where_its_coverage_is_low():
    velocity = 2000 + Z + 0 * X[:, None]
    model = ew.Model({"velocity": velocity, "coverage": 1.0 * (velocity < 2600), "x": X, "z": Z})
    panel = one(model, mask=0.1)
    coloured = np.ptp(panel.dots, axis=2) > 0.1
    assert panel.points(coloured)[1].max() == approx(600, abs=10)


def test_each_gather_stands_at_its_position_with_offsets_growing_to_the_right():
    gathers = np.zeros((3, 9, len(Z)), np.float32)
    gathers[1] = np.exp(-(((Z - 300 - 40 * np.arange(9)[:, None]) / 15) ** 2))
    places = {"x": X[[0, 20, 40]], "z": Z, "offset": 100.0 * np.arange(9)}
    panel = one(ew.Image({"data": gathers.mean(axis=1), "gathers": gathers, **places}), clip=1)
    x, z = panel.points(panel.grey < 0.2)
    assert (x.mean(), z.mean()) == approx((1500, 460), abs=10)
    assert np.corrcoef(x, z)[0, 1] > 0.95
