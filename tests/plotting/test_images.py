"""What images and wiggles show, read off their dots."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pytest import approx

import eigenwave as ew
from seeing import BLUE, ORANGE, Seen, look, one

X, TIME = 1000 + 25.0 * np.arange(41), 0.2 + 0.004 * np.arange(201)
# Neither lies on a middle line, so a mirrored picture puts them elsewhere.
PEAK, TROUGH = (1200, 0.4), (1700, 0.85)


def spot(x, time):
    return np.exp(-(((X[:, None] - x) / 50) ** 2) - ((TIME - time) / 0.03) ** 2).astype("f4")


SECTION = ew.Section({"data": spot(*PEAK) - spot(*TROUGH), "x": X, "time": TIME})
SHOT = ew.Traces.along_x(SECTION["data"], TIME, 0 * X, X)


def near(x, time):
    return approx(x, abs=10), approx(time, abs=0.006)


def horizons(t0, **more):
    return ew.Horizons({name: a[None, None] for name, a in {"t0": t0, **more}.items()} | {"x": X})


@pytest.mark.parametrize(
    ("dataset", "across"),
    [
        (SECTION, "Position along the line (m)"),
        (SECTION.take("x", np.arange(41)[::-1]), "Position along the line (m)"),
        (SECTION.take("x", np.r_[:14, 14:22:4, 22:41]), "Position along the line (m)"),
        (SHOT, "Offset (m)"),
        (SHOT.take("trace", np.random.default_rng(0).permutation(41)), "Offset (m)"),
        (ew.Traces.along_x(SECTION["data"], TIME, X - 50, X + 50), "Midpoint (m)"),
    ],
    ids=["section", "reversed", "uneven", "shot", "shuffled", "common offset"],
)
def test_a_peak_is_black_and_a_trough_white_each_in_its_place(dataset, across):
    figure = look(dataset, clip=1)
    (panel,), (bar,) = figure.panels, figure.bars
    assert panel.runs_down
    assert panel.x[0] < panel.x[-1]
    assert panel.centre(panel.grey < 0.25) == near(*PEAK)
    assert panel.centre(panel.grey > 0.75) == near(*TROUGH)
    assert panel.labels == (across, "Time (s)")
    assert bar.labels[1] == "Amplitude"
    assert bar.value_of(panel.at(1250, 0.4)) == approx(np.exp(-1), abs=0.07)


def test_a_gap_in_the_spread_is_masked_and_a_missing_trace_is_not():
    black = SHOT.with_arrays(data=np.ones_like(SHOT["data"]))
    panel = one(black.take("trace", np.r_[:5, 6:20, 28:41]), clip=1)
    # The traces at 1475 m and 1700 m stand beside the gap.
    assert panel.x[panel.grey[0] > 0.5][[0, -1]] == approx([1487.5, 1687.5], abs=5)


@pytest.mark.parametrize(
    ("limits", "ends"),
    [("-2:2", "neither"), ("-2:0.5", "max"), ("-0.5:2", "min"), ("0:0.5", "both")],
)
def test_a_colour_bar_is_pointed_at_the_ends_where_it_saturates(limits, ends):
    assert one(SECTION, limits=limits).axes.images[0].colorbar.extend == ends


def test_the_default_clip_shows_events_beside_a_spike():
    spiked = SECTION["data"].copy()
    spiked[35, 20] = 1e4
    panel = one(SECTION.with_arrays(data=spiked))
    assert panel.at(*PEAK).mean() < 0.1
    assert panel.at(*TROUGH).mean() > 0.9


def test_wiggles_swing_right_and_are_filled_where_they_are_positive():
    data = np.zeros((5, 201), "f4")
    data[1], data[3] = spot(*PEAK)[8], -spot(*TROUGH)[28]
    panel = one(ew.Section({"data": data, "x": X[::10], "time": TIME}), style="wiggle", clip=2)
    assert panel.runs_down
    assert panel.at(1250 + 60, 0.4).mean() < 0.1
    assert panel.at(1250 - 60, 0.4).mean() > 0.9
    assert panel.at(1750 - 60, 0.85).mean() > 0.9
    # Half the clip is half a trace spacing.
    x, time = panel.points((panel.grey < 0.9) & (np.abs(panel.x - 1640) < 20))
    assert (x.min(), time.mean()) == near(1750 - 125, 0.85)


def test_an_attribute_is_read_off_its_bar_and_hidden_where_semblance_is_low():
    good = (spot(*PEAK) > 0.2) | (spot(*TROUGH) > 0.2)
    section = SECTION.with_arrays(beta=np.sign(SECTION["data"]) * 12, semblance=0.9 * good)
    figure = look(section, field="beta", limits="-20:20")
    (panel,), (bar,) = figure.panels, figure.bars
    assert bar.labels[1] == "Emergence angle β (degrees)"
    assert [bar.value_of(panel.at(*at)) for at in (PEAK, TROUGH)] == approx([12, -12], abs=0.5)
    assert panel.centre(panel.dots[..., 0] > panel.dots[..., 2] + 0.2) == near(*PEAK)
    assert panel.at(1200, 0.8) == approx([0.62] * 3, abs=0.01)


def test_a_model_has_depth_downward_and_no_colour_above_the_ground():
    z = 10.0 * np.arange(61)
    velocity = np.where(z > 200 + 0.2 * (X[:, None] - 1000), 3000.0, 2000.0)
    figure = look(ew.Model({"velocity": velocity, "x": X, "z": z, "surface": 0.1 * (X - 1000)}))
    (panel,), (bar,) = figure.panels, figure.bars
    assert panel.runs_down
    assert (panel.labels[1], bar.labels[1]) == ("Depth (m)", "Velocity (m/s)")
    read = [bar.value_of(panel.at(*at)) for at in ((1100, 190), (1100, 250), (1900, 350))]
    assert read == approx([2000, 3000, 2000], abs=30)
    assert panel.at(1900, 40) == approx([1, 1, 1])
    assert panel.shows(ORANGE, [1300, 1800], [30, 80])


def test_a_spectrum_shows_its_peak_its_picks_the_guide_and_the_corridor():
    velocity = np.linspace(1500, 3500, 41)
    guide = (1800 + 1000 * TIME)[None]
    arrays = {
        "semblance": spot(1700, 0.85).T[None],  # at 2900 m/s
        "v_nmo": guide + 100,
        "pick_semblance": 1.0 * (np.abs(TIME - 0.6) < 0.02)[None],
        "guide": guide,
        "vmin": 0.85 * guide,
        "vmax": 1.15 * guide,
    }
    extras = {name: ew.Quantity(("x", "time"), "m/s", name) for name in ("guide", "vmin", "vmax")}
    spectrum = ew.Spectrum(arrays | {"x": X[:1], "time": TIME, "velocity": velocity}, extras=extras)
    legend = one(spectrum).axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Guide", "Corridor", "Picks"]
    panel = one(spectrum, legend=False)
    assert panel.runs_down
    assert (panel.title, *panel.labels) == ("CMP at 1000 m", "Stacking velocity (m/s)", "Time (s)")
    assert panel.centre(panel.dots[..., 0] > 0.8) == near(2900, 0.85)
    assert panel.centre(panel.coloured("#00E5FF")) == near(2500, 0.6)
    at, time = panel.points(panel.coloured("#7CFC00", 0.3))
    assert set(np.round(at / (1800 + 1000 * time) / 0.05)) == {17, 20, 23}


def test_a_guided_scan_hands_its_guide_and_corridor_to_the_figure():
    offset = 25.0 * np.arange(24)
    data = np.exp(-(((TIME - np.hypot(0.5, offset[:, None] / 2000)) / 0.01) ** 2))
    spectrum = ew.Output()
    gather = ew.Traces.along_x(data, TIME, -offset / 2, offset / 2)
    ew.run("q-scan", gather, v0=1500, guide=2100, corridor=0.2, spectrum=spectrum)
    panel = one(spectrum.dataset, legend=False)
    at, _ = panel.points(panel.coloured("#7CFC00", 0.3))
    assert set(np.round(at / 105)) == {16, 20, 24}


def test_panels_keep_their_order_and_share_one_scale():
    figure = look(SECTION, -0.5 * SECTION, layout="difference", clip=2, labels=["A", "B"])
    (bar,) = figure.bars
    assert [panel.title for panel in figure.panels] == ["A", "B", "Difference"]
    read = [bar.value_of(panel.at(*PEAK)) for panel in figure.panels]
    assert read == approx([1, -0.5, 1.5], abs=0.1)
    assert np.all(np.diff([panel.across[0] for panel in figure.panels]) > 0)


def test_a_panel_too_weak_for_the_shared_scale_is_told_of_and_can_have_its_own(caplog):
    assert np.ptp(look(SECTION, 1e-6 * SECTION).panels[1].grey) < 0.02
    assert "panel 2 is too weak" in caplog.text
    assert look(SECTION, 1e-6 * SECTION, scale="each").panels[1].at(*PEAK).mean() < 0.1


@pytest.mark.parametrize("as_overlay", [False, True])
def test_true_times_lie_over_the_section(as_overlay):
    t0 = 0.3 + 0.0002 * (X - 1000)
    truth = horizons(t0, beta=0 * X)
    panel = one(SECTION, truth, layout="overlay") if as_overlay else one(SECTION, truth=truth)
    x, time = panel.points(panel.dots[..., 2] > panel.dots[..., 0] + 0.2)
    assert time == approx(0.3 + 0.0002 * (x - 1000), abs=0.006)
    assert np.ptp(x) > 900
    assert panel.at(*TROUGH).mean() > 0.9


def test_horizons_run_down_in_time_and_estimates_stand_beside_them():
    truth = horizons(0.3 + 0.0002 * (X - 1000), beta=(X - 1000) / 100)
    panel = one(truth)
    assert panel.runs_down
    assert panel.shows(BLUE, [1100, 1800], [0.32, 0.46])
    section = SECTION.with_arrays(beta=np.full((41, 201), 3.0))
    panel = one(section, truth=truth, field="beta", dpi=150)
    assert not panel.runs_down
    assert panel.shows(BLUE, [1100, 1800, 1800], [1, 8, 3])


def test_split_halves_are_shown_with_their_agreement():
    halves = {"odd": spot(*PEAK), "even": spot(*TROUGH), "agreement": spot(*PEAK)}
    odd, even, agreement = look(SECTION.with_arrays(**halves), clip=1).panels
    assert (odd.title, odd.centre(odd.grey < 0.25)) == ("Odd shots", near(*PEAK))
    assert (even.title, even.centre(even.grey < 0.25)) == ("Even shots", near(*TROUGH))
    assert agreement.centre(agreement.dots[..., 1] > 0.6) == near(*PEAK)


def test_a_map_among_curves_is_an_image_on_its_own_axes():
    extras = {
        "a": ew.Quantity(("a",), "m", "A"),
        "b": ew.Quantity(("b",), "s", "B"),
        "fit": ew.Quantity(("a", "b"), "1", "Fit"),
    }
    curves = ew.Curves({"a": X, "b": TIME, "fit": spot(*PEAK)}, extras=extras)
    panel = one(curves, limits="0:1")
    assert panel.labels == ("A (m)", "B (s)")
    assert panel.centre(panel.dots[..., 1] > 0.6) == near(*PEAK)
    unnumbered = replace(curves, arrays={"fit": curves["fit"]})
    panel = one(unnumbered, limits="0:1")
    assert panel.centre(panel.dots[..., 1] > 0.6) == approx((9, 51), abs=1)


def test_a_callers_axes_show_the_same():
    canvas = FigureCanvasAgg(figure := Figure())
    ew.draw(axes := figure.subplots(), SECTION, ew.Style(clip=1, xlabel="Cost in $ and $"))
    canvas.draw()
    panel = Seen(axes, np.asarray(canvas.buffer_rgba())[..., :3] / 255)
    assert panel.centre(panel.grey < 0.25) == near(*PEAK)
    assert panel.labels[0] == r"Cost in \$ and \$"
