"""Header words, tables, curves and views of a survey, read off their dots."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import eigenwave
from eigenwave import Curves, InputError, Quantity, Traces
from seeing import BLUE, GREEN, ORANGE, look, one, ticks

TIME = 0.004 * np.arange(250)
SWEEP = """ratio,method,error (degrees),evaluations
20,powell,0.2,31
20,simplex,0.5,62
2,powell,2,35
2,simplex,5,70
5,powell,0.8,33
5,simplex,2,66
"""


@pytest.fixture
def line():
    shot, channel = np.divmod(np.arange(24), 6)
    source, receiver = 100.0 * shot, 100.0 * (shot + channel + 1)
    data = np.tile(np.sin(2 * np.pi * 30 * TIME), (24, 1))
    return Traces.along_x(data, TIME, source, receiver).with_arrays(
        receiver_static=receiver / 1e4,
        source_static=-0.02 + source / 1e4,
        receiver_z=-receiver / 10,
        source_z=np.full(24, 5.0),
        **{"headers/fldr": shot + 1, "headers/gstat": (receiver / 50).astype("i2")},
    )


@pytest.fixture
def table(ew):
    def write(text=SWEEP, name="sweep.csv"):
        Path(name).write_text(text, "utf-8")
        return name

    return write


def curves(**arrays):
    """Each is given as its axes, its units and its values."""
    extras = {
        name: Quantity(tuple(d.split()), u, name.title()) for name, (d, u, _) in arrays.items()
    }
    return Curves({name: np.array(each[2]) for name, each in arrays.items()}, extras=extras)


@pytest.mark.parametrize(
    "asked",
    [
        {"x": "receiver_x", "y": "gstat"},
        {"x": "receiver_x", "y": "headers/gstat"},
        {"key": "receiver_x", "field": "gstat"},
        {"x": "Receiver_X", "y": "GSTAT"},
    ],
)
def test_a_header_word_by_station_is_one_curve(line, asked):
    panel = one(line, **asked)
    x, y = panel.points(panel.coloured(BLUE))
    assert y == approx(x / 50, abs=0.3)
    assert (x.min(), x.max()) == approx((100, 900), abs=10)
    assert panel.labels == ("Receiver position (m)", "gstat")
    assert not panel.runs_down
    assert len(panel.axes.lines[0].get_xdata()) == 9


def test_both_statics_share_a_panel_each_at_its_own_stations(line):
    figure = look(line, x="source_x,receiver_x", y="source_static,receiver_static")
    (panel,) = figure.panels
    assert panel.shows(BLUE, [0, 300], [-0.02, 0.01])
    assert panel.shows(ORANGE, [100, 900], [0.01, 0.09])
    assert panel.labels == ("Position (m)", "Delay applied (s)")
    assert figure.names == ["Delay applied for the source", "Delay applied for the receiver"]


def test_headers_that_are_no_function_of_each_other_are_not_joined(line):
    panel = one(line, x="receiver_x", y="fldr")
    assert panel.shows(BLUE, line["receiver_x"], line["fldr"])
    assert panel.points(panel.coloured(BLUE))[1].round(0) == approx(
        panel.points(panel.coloured(BLUE))[1], abs=0.06
    )
    figure = look(line, x="receiver_x", y="offset", series="fldr")
    assert figure.names == ["fldr 1", "fldr 2", "fldr 3", "fldr 4"]
    assert figure.panels[0].shows(GREEN, [300, 550, 800], [100, 350, 600])


def test_depths_run_down(line):
    panel = one(line, x="receiver_x", y="receiver_z")
    assert panel.runs_down
    assert panel.shows(BLUE, [100, 900], [-10, -90])


def test_the_views_of_a_survey(line):
    panel = one(line, style="elevation")
    assert not panel.runs_down
    assert panel.shows(BLUE, [100, 900], [10, 90])
    assert panel.shows(ORANGE, [0, 300], [-5, -5])

    panel = one(line.with_arrays(receiver_north=line["receiver_x"] / 4), style="map")
    assert panel.labels == ("Easting (m)", "Northing (m)")
    assert not panel.runs_down
    assert panel.shows(BLUE, [100, 900], [25, 225])

    panel = one(line.with_arrays(live=np.arange(24) != 8), style="chart", dpi=120)
    assert panel.centre(panel.coloured(ORANGE)) == approx((400, 100), abs=3)

    panel = one(line.take("trace", np.r_[:18, 23]), style="fold")
    x, fold = panel.points(panel.coloured("#1f77b4"))
    midpoints, counts = np.unique(line.midpoint[np.r_[:18, 23]], return_counts=True)
    assert [fold[np.abs(x - at) < 10].max() for at in midpoints] == approx(counts, abs=0.05)


def test_power_spectra_peak_at_their_frequencies_under_their_names(line):
    other = line.with_arrays(data=np.tile(np.sin(2 * np.pi * 70 * TIME), (24, 1)))
    figure = look(line, other, style="spectrum", layout="overlay", labels=["raw", "shifted"])
    (panel,) = figure.panels
    assert figure.names == ["raw", "shifted"]
    for colour, frequency in ((BLUE, 30), (ORANGE, 70)):
        x, y = panel.points(panel.coloured(colour, 0.3))
        assert (x[y.argmax()], y.max()) == approx((frequency, 0), abs=1.5)
    assert one(line, style="spectrum", log="x").axes.get_xscale() == "log"


def test_a_table_is_drawn_with_no_parameter(table):
    figure = look(table())
    errors, evaluations = figure.panels
    assert figure.names == ["powell", "simplex"]
    assert [errors.labels, evaluations.labels[1]] == [("ratio", "error (degrees)"), "evaluations"]
    # Halfway between two rows, the line shows that they were put in order.
    assert errors.shows(BLUE, [2, 3.5, 5, 20], [2, 1.4, 0.8, 0.2])
    assert errors.shows(ORANGE, [2, 5, 20], [5, 2, 0.5])
    assert evaluations.shows(ORANGE, [2, 5, 20], [70, 66, 62])
    markers = [each.get_marker() for each in figure.legends[0].legend_handles]
    assert markers == [each.get_marker() for each in errors.axes.lines] == ["o", "s"]


def test_a_power_law_is_straight_on_log_axes(table):
    panel = one(table(), x="ratio", y="error", series="method", log="xy", markers=False)
    rows, columns = np.nonzero(panel.coloured(BLUE))
    assert np.corrcoef(rows, columns)[0, 1] > 0.999
    x, y = panel.points(panel.coloured(BLUE))
    assert x * y == approx(np.full(len(x), 4), rel=0.03)


def test_points_that_a_log_axis_cannot_show_are_told_of(table, caplog):
    one(table("noise,error\n0,1\n1,2\n10,3\n"), log="x")
    assert "leaves out 1 points" in caplog.text


def test_a_word_among_results_is_left_out_and_told_of(table, caplog):
    panel = one(table("noise,error\n1,2.5\n2,failed\n3,0.5\n"))
    assert "error has 'failed' in row 2" in caplog.text
    assert panel.shows(BLUE, [1, 3], [2.5, 0.5])


def test_names_stand_along_an_axis_in_their_order(table):
    names = ["Powell", "$5 or $6", "_tight", "Nelder-Mead"]
    text = "method,cost\n" + "".join(f"{n},{c}\n" for n, c in zip(names, (3, 1, 4, 2), strict=True))
    panel = one(table(text))
    below = ticks(panel.axes.xaxis)
    assert [name.replace("\\", "") for name in below.values()] == names
    dots = panel.coloured(BLUE)
    read = [panel.y[dots[:, np.abs(panel.across - at).argmin()]].mean() for at in below]
    assert read == approx([3, 1, 4, 2], abs=0.03)
    figure = look("sweep.csv", x="cost", y="cost", series="method")
    assert [name.replace("\\", "").strip("\u200b") for name in figure.names] == names


@pytest.mark.parametrize(
    ("text", "x", "ys", "names"),
    [
        ("time,v\n0.1234567,1500\n0.4567891,1700\n", "time", ["v"], []),
        ("method,s,n\na,0.5,7\nb,0.25,9\n", "method", ["s", "n"], []),
        ("name,s,n\na,0.5,7\nb,0.25,9\n", "name", ["s", "n"], []),
        ("name,ratio,e\nr-2,2,7\nr-5,5,9\n", "ratio", ["e"], []),
        ("name,ratio,e,n\nr-2,2,7,1\nr-5,5,9,1\n", "ratio", ["e"], []),
        ("m,ratio,e\na,2,1\na,5,2\nb,2,3\nb,5,4\n", "ratio", ["e"], ["a", "b"]),
        ("m,ratio,e\na,2,1\na,5,2\nb,2,3\n", "ratio", ["e"], ["a", "b"]),
        ("ratio,reflector,e\n2,1,1\n2,2,1\n2,3,2\n5,1,3\n5,2,4\n5,3,5\n", "ratio", ["e"],
         ["reflector 1", "reflector 2", "reflector 3"]),
        ("ratio,reach,e\n2,,1\n5,,2\n2,4,3\n5,4,4\n", "ratio", ["e"], ["reach 4", "reach: none"]),
        ("e\n0.5\n0.25\n", "Table row", ["e"], []),
        ("m,e\na,0.5\n", "m", ["e"], []),
        ('[{"ratio": 2, "e": 1, "history": "a"}, {"ratio": 5, "e": null, "history": "b"}]',
         "ratio", ["e"], []),
    ],
)  # fmt: skip
def test_the_columns_that_a_table_shows_by_default(table, text, x, ys, names):
    figure = eigenwave.run("plot", table(text))
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes] == [(x, y) for y in ys]
    assert [each.get_text() for legend in figure.legends for each in legend.get_texts()] == names


def test_a_series_has_one_colour_in_every_panel(table):
    other = table("ratio,method,error (degrees)\n2,simplex,1\n5,simplex,3\n", "other.csv")
    figure = look(table(), other, x="ratio", y="error", series="method")
    assert [panel.title for panel in figure.panels] == ["sweep", "other"]
    assert figure.panels[1].shows(ORANGE, [2, 5], [1, 3])


def test_curves_over_each_other_are_all_in_view_under_their_names(table):
    files = table("t,v\n1,1\n2,2\n", "early.csv"), table("t,v\n5,9\n6,7\n", "late.csv")
    figure = look(*files, layout="overlay")
    assert figure.names == ["early", "late"]
    assert figure.panels[0].shows(BLUE, [1, 2], [1, 2])
    assert figure.panels[0].shows(ORANGE, [5, 6], [9, 7])


@pytest.mark.parametrize("flipped", [False, True])
def test_an_axis_of_names_gives_named_series(ew, flipped):
    names, error = [f"way é{k}" for k in range(8)], np.arange(8)[:, None] + [0.0, 0.5, 0.2]
    dataset = curves(
        way=("way", "1", names),
        width=("width", "m", [10, 20, 40]),
        error=("width way", "ms", error.T) if flipped else ("way width", "ms", error),
    )
    eigenwave.save(dataset, "ways.h5")
    figure = look("ways.h5")
    (panel,) = figure.panels
    assert (figure.names, panel.labels) == (names, ("Width (m)", "Error (ms)"))
    assert panel.shows(GREEN, [10, 20, 40], error[2])
    assert len({(line.get_color(), line.get_marker()) for line in panel.axes.lines}) == 8
    figure = look(dataset, x="way")
    assert figure.names == ["Width 10 m", "Width 20 m", "Width 40 m"]
    assert list(ticks(figure.panels[0].axes.xaxis).values()) == names


def test_legends_markers_and_labels_can_be_set(table):
    asked = {"y": "error", "xlabel": "S/N", "ylabel": "Error", "limits": "0:10"}
    figure = look(table(), legend=["P", "NM"], style="points", **asked)
    (panel,) = figure.panels
    assert (figure.names, panel.labels) == (["P", "NM"], ("S/N", "Error"))
    assert panel.y[0] == approx(10, abs=0.2)
    assert panel.shows(BLUE, 5, 0.8)
    assert not panel.shows(BLUE, 12.5, 0.5)
    assert look(table(), legend=False, **asked).names == []


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"y": "eror"}, "no column eror; it has ratio, method, error, evaluations. Did you mean"),
        ({"x": "method", "log": "x"}, "the x axis has names"),
        ({"y": "error", "log": "y", "limits": "0:5"}, "above zero"),
        ({"y": "error", "legend": "a,b,c"}, "3 names for 2 series"),
        ({"x": "ratio,error", "y": "error,ratio,evaluations"}, "2 names for the 3"),
        ({"style": "wiggle"}, "does not suit a table"),
    ],
)
def test_mistakes_with_a_table_are_named(table, asked, cause):
    with pytest.raises(InputError, match=cause):
        look(table(), **asked)


def test_other_mistakes_are_named(ew, line, table):
    for asked, cause in (
        ({"x": "offset"}, "needs y="),
        ({"x": "offset", "y": "gstt"}, "Did you mean gstat"),
        ({"x": "time", "y": "offset"}, "share their axes"),
        ({"style": "spectrum", "log": "y"}, "logarithmic already"),
    ):
        with pytest.raises(InputError, match=cause):
            look(line, **asked)
    with pytest.raises(InputError, match="named by field="):
        look(line, line, y="gstat", layout="difference")
    assert "no numbers to draw" in ew.refuses("plot " + table("a,b\nx,y\nz,w\n") + " out=a.png")
    eigenwave.run("export", line, out="line.sgy")
    assert "ew-import" in ew.refuses("plot line.sgy out=a.png")
