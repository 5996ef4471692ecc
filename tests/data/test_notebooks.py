"""Datasets at a prompt: what they print and show, their arithmetic, and xarray."""

import base64
import io
import operator
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from matplotlib.image import imread

import eigenwave as ew
from eigenwave.data.arrays import Rows

RELEASED = sorted((Path(__file__).parents[1] / "released/1").glob("*.h5"))
EVERY_KIND = pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.stem)
TIME = 0.004 * np.arange(50)


def traces(seed=0):
    data = np.random.default_rng(seed).uniform(1, 2, (6, 50))
    words = {"headers/fldr": np.array([1, 1, 1, 2, 2, 2], "i4"), "headers/offset": np.arange(6)}
    source, receiver = np.repeat([0, 50], 3), 100 + 25 * np.arange(6)
    return ew.Traces.along_x(data, TIME, source, receiver).with_arrays(**words)


def section():
    data = traces()["data"]
    return ew.Section({"data": data, "x": 25.0 * np.arange(6), "time": TIME, "event2/beta": -data})


def unreadable(rows):
    raise AssertionError("samples were read")


def test_a_dataset_prints_its_kind_shape_axes_and_arrays_without_reading_samples():
    text = repr(traces().with_arrays(data=Rows((6, 50), unreadable)))
    assert text.startswith("Traces (trace: 6, time: 50), a dataset of kind traces")
    assert re.search(r"time +50 +0 to 0.196 s, every 0.004", text)
    assert re.search(r"data\(trace, time\) +float32 +Amplitude: on disk", text)
    assert re.search(r"offset\(trace\) +float64 +Offset \(m\): 100 to 175", text)
    assert "Header words\n  fldr offset" in text


@EVERY_KIND
def test_every_kind_prints_and_shows_a_small_picture(file):
    dataset = ew.load(file, lazy=True)
    assert all(
        name.removeprefix("headers/") in str(dataset) for name in dataset.arrays if "/" not in name
    )
    png = base64.b64decode(re.search('base64,([^"]+)', dataset._repr_html_())[1])
    dots = imread(io.BytesIO(png))
    assert dots.shape[0] < 400
    assert dots.shape[1] < 700
    assert dots[40:-60, 80:-20].std() > 0.02


def test_the_picture_has_early_times_at_the_top():
    data = np.zeros((6, 50), "f4")
    data[:, :10], data[:, 40:] = 1, -1
    grey = imread(io.BytesIO(section().with_arrays(data=data)._repr_png_()))[..., 0]
    column = grey[:, grey.shape[1] // 2]
    assert column[20:45].max() < 0.1
    assert column[90:170] == pytest.approx(0.5, abs=0.02)


def test_users_text_stays_text_and_a_dataset_with_nothing_to_draw_still_shows():
    about = {"name": ew.Quantity(("name",), "1", "<b>")}
    page = ew.Curves({"name": np.array(["<script>"])}, extras=about)._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<img" not in page
    assert "trace: 0" in traces().take("trace", np.arange(0))._repr_html_()


@pytest.mark.parametrize(
    "combine",
    [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow, np.maximum],
)
def test_arithmetic_is_that_of_the_samples_and_keeps_the_headers(combine):
    a, b, gain = traces(), traces(1), 1 + TIME
    for other, values in ((b, b["data"]), (2, 2), (np.float64(2), 2), (gain, gain), ([[2]] * 6, 2)):
        for result, expected in (
            (combine(a, other), combine(a["data"], values)),
            (combine(other, a), combine(values, a["data"])),
        ):
            assert (type(result), result["data"].dtype) == (ew.Traces, np.float32)
            np.testing.assert_allclose(result["data"], expected, rtol=1e-5, atol=1e-6)
            assert all(np.array_equal(result[n], a[n]) for n in a.arrays if n != "data")
    assert np.array_equal(a["data"], traces()["data"])


def test_signs_sums_and_other_kinds():
    a = section().with_arrays(noise=np.ones((6, 50), "f4"))
    assert np.array_equal(abs(-a)["data"], (+a)["data"])
    assert np.allclose((sum([a, a, a]) / 3)["data"], a["data"])
    assert "noise" not in 2 * a
    for file, name in (("model", "velocity"), ("spectrum", "semblance"), ("horizons", "t0")):
        dataset = ew.load(RELEASED[0].with_stem(file))
        half = dataset / 2
        np.testing.assert_array_equal(half[name], dataset[name] / 2)
        assert np.array_equal(half["x"], dataset["x"])
    about = {name: ew.Quantity(("n",), "1", name) for name in ("n", "count")}
    curves = ew.Curves({"n": np.arange(2), "count": np.array([1, 2])}, extras=about) ** -1
    assert (list(curves["n"]), list(curves["count"])) == ([0, 1], [1, 0.5])


def test_samples_on_disk_stay_there(tmp_path):
    assert isinstance((2 * traces().with_arrays(data=Rows((6, 50), unreadable))).data, Rows)
    ew.save(traces(), tmp_path / "a.h5")
    gain = np.ones(50)
    result = ew.load(tmp_path / "a.h5", lazy=True) * gain - traces(1)
    gain[:] = 0
    assert np.array_equal(result["data"], traces()["data"] - traces(1)["data"])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (section(), "of kind traces and the second of kind section"),
        (traces().take("trace", np.arange(5)), "has 6 traces and the second has 5"),
        (traces().take("trace", np.arange(6)[::-1]), "trace 1 has source_x 0 m .* and 50 m"),
        (traces().take("time", np.arange(40)), r"50 values of time \(0 s to 0.196 s\)"),
        (traces().with_arrays(time=TIME + 0.002), "value 1 of time is 0 s .* and 0.002 s"),
        (np.ones(6), r"does not fit data\(trace: 6, time: 50\); .* array\[:, None\]"),
        (np.ones((2, 6, 50)), "does not fit"),
        (1j, "real numbers"),
    ],
)
def test_what_does_not_line_up_is_refused(other, cause):
    with pytest.raises(ew.InputError, match=cause):
        traces() - other


def test_positions_may_differ_by_rounding_but_not_by_half_a_bin():
    a = section()
    assert not (a - a.with_arrays(x=a.x + 0.01))["data"].any()
    with pytest.raises(ew.InputError, match="value 1 of x"):
        a - a.with_arrays(x=a.x + 12.5)
    shot = traces().take("trace", np.arange(3))
    assert not (shot - shot.with_arrays(source_x=shot["source_x"] + 0.01))["data"].any()
    about = {name: ew.Quantity(("way",), "1", name) for name in ("way", "cost")}
    curves = ew.Curves({"way": np.array([b"a", b"b"]), "cost": np.ones(2)}, extras=about)
    assert not (curves - curves.with_arrays(way=np.array(["a", "b"])))["cost"].any()
    with pytest.raises(ew.InputError, match=r"value 2 of way is 'b' .* and 'c'"):
        curves - curves.with_arrays(way=np.array([b"a", b"c"]))


def test_what_is_no_number_is_a_type_error():
    for wrong in (lambda a: a + "1", lambda a: a * None, np.add.reduce):
        with pytest.raises(TypeError):
            wrong(traces())


def saved(dataset, file):
    ew.save(dataset, file)
    return file.read_bytes()


@pytest.mark.parametrize(
    "given", [*RELEASED, traces(), section()], ids=lambda g: getattr(g, "stem", "made")
)
def test_a_trip_through_xarray_and_netcdf_loses_nothing(tmp_path, given):
    dataset = ew.load(given, lazy=True) if isinstance(given, Path) else given
    there = dataset.to_xarray()
    there.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    stored = xarray.load_dataset(tmp_path / "a.nc", engine="h5netcdf")
    before = saved(dataset, tmp_path / "before.h5")
    for back in (ew.from_xarray(there), type(dataset).from_xarray(there), ew.from_xarray(stored)):
        assert type(back) is type(dataset)
        assert all(back.quantity(name) == dataset.quantity(name) for name in dataset.arrays)
        assert saved(back, tmp_path / "after.h5") == before


def test_xarray_selects_by_header_words_and_its_results_come_back():
    line = traces()
    there = line.to_xarray()
    assert (there.time.units, there.offset.units) == ("s", "m")
    assert there["data"].groupby("fldr").mean().shape == (2, 50)
    shot = ew.from_xarray((2 * there.where(there.fldr == 2, drop=True)).transpose("time", "trace"))
    assert np.array_equal(shot["data"], 2 * line["data"][3:])
    assert (list(shot["headers/fldr"]), list(shot["headers/offset"])) == ([2, 2, 2], [3, 4, 5])
    assert list(ew.from_xarray(there["data"].isel(trace=4))["receiver_x"]) == [200]
    assert ew.from_xarray(section().to_xarray().sel(x=50))["event2/beta"].shape == (1, 50)
    there["data"] *= 0
    assert line["data"].all()


def test_others_arrays_become_datasets_unless_their_axes_or_units_are_wrong():
    axes = {"time": TIME, "x": 25.0 * np.arange(6)}
    array = xarray.DataArray(section()["data"].T.astype(float), axes)
    assert not ew.compare(
        ew.from_xarray(array), replace(section(), arrays=axes | {"data": section()["data"]})
    )
    assert isinstance(ew.from_xarray(array.rename("velocity").rename(time="z")), ew.Model)
    with pytest.raises(ew.InputError, match=r"must be on \(x, time\)"):
        ew.Section.from_xarray(array.rename(time="t"))
    array["time"].attrs["units"] = "ms"
    with pytest.raises(ew.InputError, match="time is in ms"):
        ew.from_xarray(array)
    with pytest.raises(ew.InputError, match="takes xarray's"):
        ew.from_xarray(np.ones(3))
