"""Paging through gathers, in a browser."""

import numpy as np
import pytest
from matplotlib.image import imread

import eigenwave as ew
from lines import correlation


def gather(line, word, value):
    rows = np.flatnonzero(np.isclose(line[word], value))
    return line.take("trace", rows[np.lexsort((line.midpoint[rows], line.offset[rows]))])


def shown(screen):
    return screen.picture("gather values")[0]


@pytest.fixture
def line(screen, flow):
    screen.tab("Gathers")
    screen.choose("gather gain", "None")
    return ew.load(flow / "line.h5")


def test_the_keys_page_through_every_kind_of_gather(screen, line):
    kinds = {
        "Shots": "source_x",
        "Receivers": "receiver_x",
        "CMPs": "midpoint",
        "Offsets": "offset",
    }
    for sorting, word in kinds.items():
        screen.choose("gather sorting", sorting)
        values = np.unique(line[word])
        for key, place in (("Home", 0), ("Shift+ArrowRight", 10), ("ArrowLeft", 9), ("End", -1)):
            screen.key(key)
            wanted = gather(line, word, values[place])
            assert np.array_equal(shown(screen), wanted["data"])
        assert np.array_equal(
            screen.column("gather strip sources", "x"), np.unique(wanted["source_x"])
        )
        assert np.array_equal(
            screen.column("gather strip midpoints", "x"), np.unique(wanted.midpoint)
        )


def test_a_gather_is_found_by_its_number_or_by_its_place(screen, line):
    screen.type("gather number", "5")
    assert np.array_equal(shown(screen), gather(line, "source_x", 600)["data"])
    screen.click("gather strip", 1105, 0)
    assert screen.title("gather") == "line.h5: Shot (fldr) 15, 12 traces"


def test_gain_band_and_nmo_are_those_of_the_programs(screen, line, flow):
    screen.type("gather number", "7")
    screen.choose("gather gain", "Automatic")
    for name, text in {"window": "0.3", "low": "10", "high": "35", "clip": "90"}.items():
        screen.type(f"gather {name}", text)
    screen.choose("gather nmo", "guide.csv")
    wanted = ew.gain(ew.bandpass(gather(line, "fldr", 7), 10, 35), agc=0.3)
    wanted = ew.run("nmo", wanted, velocity=flow / "guide.csv")["data"]
    assert np.allclose(shown(screen), wanted, atol=1e-5)
    clip = np.percentile(np.abs(wanted[np.abs(wanted) > 1e-6 * np.abs(wanted).max()]), 90)
    assert screen.get("gather values colours", "high") == pytest.approx(clip, rel=1e-3)


def test_wiggles_swing_to_the_right_with_the_samples(screen, line):
    screen.type("gather number", "7")
    screen.key("w")
    x = screen.column("gather wiggles", "x").astype(float).reshape(12, -1)[:, 1:-2]
    assert correlation(x - np.arange(1, 13)[:, None], gather(line, "fldr", 7)["data"]) > 0.98


def test_on_the_screen_time_runs_down_and_peaks_are_black(explore, tmp_path):
    data = np.zeros((10, 101), np.float32)
    data[1, 15:26], data[7, 75:86] = 1, -1
    time, offset = 0.004 * np.arange(101), 50.0 * np.arange(10)
    ew.save(ew.Traces.along_x(data, time, 0 * offset, offset), tmp_path / "shot.h5")
    screen = explore(tmp_path / "shot.h5")
    screen.choose("gather gain", "None")
    screen.page.screenshot(path=tmp_path / "page.png")
    dots = imread(tmp_path / "page.png")[..., :3].mean(axis=2)
    places = (screen.dot("gather", *at) for at in ((2, 0.08), (8, 0.32), (2, 0.32)))
    (_, early), (_, late), _ = places = list(places)
    assert early < late
    assert [dots[round(y), round(x)] for x, y in places] == pytest.approx([0, 1, 0.55], abs=0.1)


def test_a_trace_tells_its_headers_and_its_samples(screen, line):
    screen.type("gather number", "7")
    screen.click("gather", 4, 0.4)
    row = np.flatnonzero((line["fldr"] == 7) & (line.offset == 200))[0]
    headers = screen.rows("headers")
    assert headers["Trace"] == (str(row + 1),)
    assert headers["receiver_x"] == ("900 m",) and headers["fldr"] == ("7",)
    said = screen.point("gather", 4, 0.5)
    assert "Offset: 200 m" in said and "Time: 0.5 s" in said
    assert f"Amplitude: {line['data'][row, 125]:.5g}" in said


def test_a_bad_trace_is_marked_saved_and_killed_by_the_next_build(screen, line, flow):
    screen.type("gather number", "3")
    assert screen.column("gather bad", "left").tolist() == [3.5]
    screen.key("ArrowRight")
    screen.click("gather", 9, 0.4)
    screen.key("k")
    assert screen.column("gather bad", "left").tolist() == [8.5]
    screen.press("gather save bad")
    screen.press("gather replace")
    assert "the next ew build takes up" in screen.text("message")
    assert list(flow.build("gathers", "filtered")) == ["gathers.h5"]
    dead = ~ew.load(flow / "gathers.h5").live
    assert list(zip(line["fldr"][dead], line.offset[dead], strict=True)) == [(3, 200), (4, 450)]


def test_mistakes_are_told_in_plain_words(screen, line):
    before = shown(screen)
    screen.type("gather low", "ten")
    assert screen.text("message").startswith("Error: Low cut (Hz): 'ten' is not a number")
    screen.type("gather low", "900")
    assert "Nyquist" in screen.text("message")
    assert np.array_equal(shown(screen), before)
    screen.type("gather low", "")
    assert screen.text("message") == ""
