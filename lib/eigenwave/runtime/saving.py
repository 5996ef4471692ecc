"""A dataset written to a file by all threads, each of which computes or reads its own rows."""

from collections import deque
from pathlib import Path

from eigenwave.data.dataset import Dataset
from eigenwave.data.hdf5 import check_dataset_name, lay_out
from eigenwave.data.staging import staged
from eigenwave.runtime.blocks import run_blocks


def save(dataset: Dataset, path: str | Path) -> None:
    """Write a dataset to the HDF5 file `path`, which `load` reads back. An existing file is
    replaced only once the new one is whole."""
    check_dataset_name(Path(path))
    with staged(Path(path)) as temporary:
        write(dataset, temporary)


def write(dataset: Dataset, path: Path) -> None:
    """Write straight to `path`."""
    if portions := lay_out(dataset, path):
        deque(run_blocks(lambda portion: portion.write(path), portions, "writing"), maxlen=0)
