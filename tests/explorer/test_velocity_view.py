"""Editing a guide, a mute and bad traces beside a spectrum, in a browser."""

import numpy as np
import pytest
from pytest import approx

import eigenwave as ew
from eigenwave.data.files import File
from eigenwave.formats.velocities import read_guide


def points(screen, plot):
    return list(zip(*(screen.column(f"{plot} points", axis) for axis in "xy"), strict=True))


def corrected(screen):
    return screen.picture("corrected values")[0]


@pytest.fixture
def gather(screen, flow):
    """The CMP at 1000 m, which is what the view is then turned to."""
    screen.tab("Velocities")
    screen.type("velocity cmps", "1")
    screen.click("velocity strip", 1000, 0)
    return ew.run("sort", ew.run("window", flow / "gathers.h5", x=1000), key="offset")


def by_the_programs(gather, guide, mute=((100, 0.05), (500, 0.2))):
    muted = ew.mute(gather, np.interp(gather.offset, *np.transpose(mute)))
    speeds, times = np.transpose(guide)
    return ew.nmo(muted, ew.Curve(tuple(times), tuple(speeds)))["data"]


def test_the_spectrum_peaks_at_the_true_velocity_beside_the_flows_guide(screen, gather):
    values, velocity, time = screen.picture("spectrum values")
    # The floor lies 380 m down in 1500 m/s, and is nearly level there.
    assert velocity[values[:, np.abs(time - 0.507).argmin()].argmax()] == approx(1500, abs=25)
    assert points(screen, "spectrum") == [(1450, 0.2), (1600, 0.7)]
    assert points(screen, "recorded") == [(100, 0.05), (500, 0.2)]
    assert np.allclose(
        corrected(screen), by_the_programs(gather, points(screen, "spectrum")), atol=1e-6
    )


def test_the_gather_follows_as_points_are_added_moved_deleted_and_undone(screen, gather):
    states = [points(screen, "spectrum")]

    def changed():
        states.append(points(screen, "spectrum"))
        assert np.allclose(corrected(screen), by_the_programs(gather, states[-1]), atol=1e-6)
        return states[-1]

    screen.click("spectrum", 1800, 0.5)
    assert changed()[1] == (approx(1800, abs=8), approx(0.5, abs=0.003))
    screen.drag("spectrum", states[-1][1], (1300, 0.45), release=False)
    screen.until(lambda: points(screen, "spectrum")[1][0] < 1310)
    assert np.allclose(
        corrected(screen), by_the_programs(gather, points(screen, "spectrum")), atol=1e-6
    )
    screen.page.mouse.up()
    screen.settle()
    assert changed()[1] == (approx(1300, abs=8), approx(0.45, abs=0.003))
    screen.click("spectrum", *states[-1][0], shift=True)
    assert changed() == states[-2][1:]
    for earlier in states[-2::-1]:
        screen.key("Control+z")
        assert changed() == earlier
    screen.press("velocity redo")
    assert points(screen, "spectrum") == states[1]


def test_a_mute_cuts_the_gather_and_the_spectrum(screen, gather):
    before = screen.picture("spectrum values")[0]
    screen.drag("recorded", (500, 0.2), (300, 0.7))
    mute = points(screen, "recorded")
    assert mute[1] == (approx(300, abs=3), approx(0.7, abs=0.003))
    wanted = by_the_programs(gather, points(screen, "spectrum"), mute)
    assert np.allclose(corrected(screen), wanted, atol=1e-6)
    assert not wanted[3:, :130].any()
    assert not np.allclose(screen.picture("spectrum values")[0], before, atol=0.05)


def test_saved_tables_rerun_just_what_they_affect(screen, gather, flow):
    screen.click("spectrum", 1520, 0.5)
    here = points(screen, "spectrum")
    screen.click("velocity strip", 700, 0)
    screen.drag("spectrum", here[1], (1700, 0.5))
    there, before = points(screen, "spectrum"), flow.read("guide.csv")
    assert screen.column("velocity strip picked", "x").tolist() == [700, 1000]

    screen.press("velocity save guide")
    assert screen.text("velocity question").startswith("guide.csv exists")
    screen.press("velocity keep")
    assert flow.read("guide.csv") == before
    screen.press("velocity save guide")
    screen.press("velocity replace")
    guide = read_guide(File(flow / "guide.csv"))
    assert guide.x == (700, 1000)
    assert [list(zip(c.values, c.at, strict=True)) for c in guide.curves] == [there, here]
    assert list(flow.build("cmp", "filtered")) == ["cmp.h5"]

    screen.click("recorded", 300, 0.3)
    screen.click("corrected", 2, 0.4)
    for part in ("mute", "bad"):
        screen.press(f"velocity save {part}")
        screen.press("velocity replace")
    assert list(flow.build("gathers", "filtered")) == ["gathers.h5"]
    saved = ew.run("sort", ew.run("window", flow / "gathers.h5", x=700), key="offset")
    assert saved.live.tolist() == [True, False, True, True, True, True]
    assert not saved["data"][2, :72].any() and saved["data"][2, 80]


def test_a_new_table_says_how_to_use_it_and_none_is_saved_elsewhere(screen, gather, flow):
    (flow / "away.csv").symlink_to(flow.folder.parent / "outside.csv")
    for name in (
        "../outside.csv",
        str(flow.folder.parent / "outside.csv"),
        "away.csv",
        "SConstruct",
        ".eigenwave/a.csv",
    ):
        screen.type("velocity guide file", name)
        screen.press("velocity save guide")
        assert screen.text("message").startswith("Error: ")
    assert not (flow.folder.parent / "outside.csv").exists()
    screen.type("velocity guide file", "new guide.csv")
    screen.press("velocity save guide")
    assert "To use it, give guide=" in screen.text("message")
    assert read_guide(File(flow / "new guide.csv")).curves == (ew.Curve((0.2, 0.7), (1450, 1600)),)
