import h5py
import numpy as np
import pytest

import eigenwave as ew
from eigenwave.data.arrays import Rows, batches

SAMPLES = np.random.default_rng(0).normal(size=(2500, 1000))


def section(data):
    return ew.Section({"data": data, "time": np.arange(1000) * 0.004, "x": np.arange(2500.0)})


def test_the_bytes_depend_neither_on_the_threads_nor_on_where_the_samples_are(tmp_path):
    assert len(batches(SAMPLES.shape)) > 2
    files = set()
    for threads, data in ((1, SAMPLES), (3, Rows(SAMPLES.shape, SAMPLES.__getitem__))):
        with ew.running(threads=threads):
            ew.save(section(data), tmp_path / "a.h5")
        files.add((tmp_path / "a.h5").read_bytes())
        with h5py.File(tmp_path / "a.h5") as file:
            assert np.array_equal(file["data"], SAMPLES.astype(np.float32))
    assert len(files) == 1


def test_rows_of_another_length_leave_no_file(tmp_path):
    with pytest.raises(ValueError, match="rows of shape"):
        ew.save(section(Rows(SAMPLES.shape, lambda rows: SAMPLES[rows, 1:])), tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())
