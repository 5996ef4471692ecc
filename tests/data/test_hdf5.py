import h5py
import numpy as np
import pytest
import xarray

import eigenwave as ew
from lines import folded


@pytest.mark.parametrize("which", [0, 2, 3], ids=["traces", "section", "horizons"])
def test_xarray_reads_every_array_with_its_axes_and_units(tmp_path, which):
    dataset = folded(7)[which]
    ew.save(dataset, tmp_path / "saved.h5")
    with xarray.open_dataset(
        tmp_path / "saved.h5", engine="h5netcdf", decode_timedelta=False
    ) as opened:
        assert opened.attrs["kind"] == dataset.kind
        for name in (name for name in dataset.arrays if "/" not in name):
            assert np.array_equal(opened[name], dataset[name], equal_nan=True)
            assert opened[name].dims == dataset.quantity(name).dims
            assert opened[name].attrs["units"] == dataset.quantity(name).units


def test_rows_on_disk_are_read_in_any_order(tmp_path):
    traces, rows = folded(7)[0], np.array([9, 3, 4, 5, 3, 700])
    ew.save(traces, tmp_path / "saved.h5")
    assert np.array_equal(ew.load(tmp_path / "saved.h5", lazy=True).data[rows], traces.data[rows])


def test_saving_over_a_file_that_is_being_read_harms_no_reader(tmp_path):
    _, cmp, initial, _ = folded(7)
    ew.save(cmp, tmp_path / "saved.h5")
    with h5py.File(tmp_path / "saved.h5") as reader:
        ew.save(initial, tmp_path / "saved.h5")
        assert np.array_equal(reader["data"], cmp["data"])


def test_a_later_format_is_refused_by_name(tmp_path):
    ew.save(folded(7)[1], tmp_path / "saved.h5")
    with h5py.File(tmp_path / "saved.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ew.InputError, match="format version 99; upgrade"):
        ew.load(tmp_path / "saved.h5")


def test_a_change_is_placed_along_an_axis_of_names():
    extras = {
        "name": ew.Quantity(("name",), "1", "Name"),
        "y": ew.Quantity(("name", "x"), "1", "y"),
    }
    one = ew.Curves({"name": np.array(["a", "b"], "S"), "y": np.eye(2)}, extras=extras)
    assert "most at name 2 to 2" in str(ew.compare(one, one.with_arrays(y=np.diag([1, 2])))[0])


def test_rows_on_disk_are_indexed_as_those_in_memory_are(tmp_path):
    samples = np.arange(120, dtype=np.float32).reshape(40, 3)
    x = np.arange(40.0)
    ew.save(ew.Traces.along_x(samples, np.arange(3) / 250, x, x), tmp_path / "a.h5")
    lazy = ew.load(tmp_path / "a.h5", lazy=True)
    for index in (-1, -40, np.array([-1, 0, -17]), x % 3 == 0):
        np.testing.assert_array_equal(lazy.data[index], samples[index])
    np.testing.assert_array_equal(lazy.take("trace", np.array([-2]))["data"], samples[[-2]])
    for index in (40, -41, np.array([39, 40]), np.array([-41])):
        with pytest.raises(IndexError):
            lazy.data[index]
