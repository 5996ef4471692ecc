"""Datasets as self-contained HDF5 files. `docs/datasets.md` describes the format."""

import io
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eigenwave.data.arrays import Array, Rows, batches, read_rows, runs, texts
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.files import Original
from eigenwave.data.kinds import KINDS, Image
from eigenwave.data.quantities import HEADERS, LATER_NAMES, Quantity
from eigenwave.data.staging import check_unprotected
from eigenwave.errors import InputError
from eigenwave.notes import log

FORMAT_VERSION = 1
# An array may be at most this many times as large as its file, which is about what gzip can reach
# on zeros. A larger size comes from damage, and must not take all the memory.
_MOST_EXPANSION = 1100
# Reading a damaged file may raise any of these.
_DAMAGE = (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError)
_FOREIGN_ENDINGS = {".sgy": "SEG-Y", ".segy": "SEG-Y", ".seg": "SEG-Y", ".su": "SU", ".rsf": "RSF"}
# HDF5 keeps strings in global heaps. These are a heap's signature, and the bytes in the header of
# the heap and of each object in it.
_HEAP, _HEAP_HEADER = b"GCOL\x01", 16
_TEXT_IN_MEMORY = h5py.h5t.py_create(h5py.string_dtype())


def check_dataset_name(path: Path) -> None:
    """Refuse to overwrite a protected or foreign file, and warn of a misleading suffix."""
    check_unprotected(path)
    if (meant := _FOREIGN_ENDINGS.get(path.suffix.lower())) is None:
        return
    if path.is_file() and path.stat().st_size and not h5py.is_hdf5(path):
        raise InputError(
            f"{path} is not a dataset, and would be lost; end the output's name in .h5, or write "
            f"{meant} with ew-export"
        )
    log.warning("%s will be HDF5, whatever its name says; ew-export writes %s", path, meant)


@dataclass(frozen=True)
class Portion:
    """Some rows of an array, and their byte offset in a file that `lay_out` has prepared."""

    array: Array | Rows
    rows: Array
    dtype: np.dtype[Any]
    offset: int

    def write(self, path: Path) -> None:
        """Write the rows without HDF5, whose lock would make threads take turns."""
        values = np.ascontiguousarray(self.array[self.rows], self.dtype)
        if values.shape != (wanted := (len(self.rows), *self.array.shape[1:])):
            raise ValueError(f"rows of shape {wanted} were asked for, but {values.shape} came")
        with path.open("r+b") as stream:
            stream.seek(self.offset)
            stream.write(values.data)


def lay_out(dataset: Dataset, path: Path) -> list[Portion]:
    """Write all but the large arrays to `path`, in a fixed order so that the bytes repeat. The file
    is whole once the portions are written too, in any order."""
    portions: list[Portion] = []
    # The layout of HDF5 1.8 has checksums, without which a damaged length takes gigabytes.
    with path.open("w+b") as stream, h5py.File(stream, "w", libver=("v108", "v108")) as file:
        file.attrs["format"] = "eigenwave"
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["kind"] = dataset.kind
        file.attrs["history"] = json.dumps(dataset.history)
        for name, value in sorted(dataset.settings.items()):
            file.attrs[name] = float(value)
        if dataset.texts:
            file.attrs["texts"] = json.dumps(dict(dataset.texts), sort_keys=True)
        sizes = dataset.sizes()
        numbered = {dim: np.arange(size) for dim, size in sizes.items()}
        arrays: dict[str, Array | Rows] = {**numbered, **dataset.arrays}
        # Traces are numbered by their place in this file, whatever they were selected from.
        arrays.update({dim: numbered[dim] for dim in sizes if dim == "trace"})
        for name in sorted(arrays, key=lambda name: (name not in sizes, name)):
            known = name in dataset.arrays or name in dataset.schema
            quantity = dataset.quantity(name) if known else Quantity((name,), "1", name)
            stored, unwritten = _create_array(file, name, arrays[name])
            portions += unwritten
            stored.attrs["units"] = quantity.units
            stored.attrs["long_name"] = quantity.label
            if name in sizes:
                stored.make_scale(name)
            else:
                for axis, dim in zip(stored.dims, quantity.dims, strict=True):
                    axis.attach_scale(file[dim])
    return portions


def _create_array(
    file: h5py.File, name: str, array: Array | Rows
) -> tuple[h5py.Dataset, list[Portion]]:
    if array.dtype.kind in "UO":
        array = np.char.encode(texts(np.asarray(array)))
    dtype = np.float32 if name == "data" else array.dtype
    stored = file.create_dataset(name, array.shape, dtype, track_times=False)
    if not stored.size:
        return stored, []
    if not isinstance(array, Rows) and name != "data":
        stored[...] = array
        return stored, []
    # HDF5 gives an array its place in the file when the first element is written.
    stored[(0,) * array.ndim] = 0
    start, row_bytes = stored.id.get_offset(), stored.nbytes // len(array)
    return stored, [
        Portion(array, rows, stored.dtype, start + int(rows[0]) * row_bytes)
        for rows in batches(array.shape)
    ]


class _HeapCheckedFile(io.FileIO):
    """A file that keeps HDF5 from hanging. HDF5 loops for ever on a damaged heap of strings in
    which an object has no length. So such a heap is handed over with its signature spoilt, which
    HDF5 does refuse."""

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = 0
        # One read gives at most 2 GB.
        while count < len(view) and (more := super().readinto(view[count:])):
            count += more
        if view[: len(_HEAP)] == _HEAP and not self._heap_ends(start):
            view[0] = 0
        self.seek(start + count)
        return count

    def _heap_ends(self, start: int) -> bool:
        """Whether a walk over the objects of the heap at byte `start` reaches the heap's end."""
        self.seek(start + 8)
        at, end = start + _HEAP_HEADER, start + int.from_bytes(self.read(8), "little")
        while at + _HEAP_HEADER <= end:
            self.seek(at)
            header = self.read(_HEAP_HEADER)
            size = int.from_bytes(header[8:], "little")
            # Object zero is the free space, whose size counts its header.
            step = _HEAP_HEADER + size + -size % 8 if any(header[:2]) else size
            if not 0 < step <= end - at:
                return False
            at += step
        return True


def is_dataset(path: Path) -> bool:
    """Whether a file claims to be a dataset, or is HDF5 too damaged to tell."""
    try:
        with _HeapCheckedFile(path) as guarded, h5py.File(guarded, "r") as file:
            return bool(_plain(file.attrs.get("format")) == "eigenwave")
    except _DAMAGE:
        return bool(h5py.is_hdf5(path))


@dataclass(frozen=True)
class Summary:
    """What a file tells of its dataset without any array being read."""

    kind: str
    shape: tuple[int, ...]
    """The shape of the main array, if the kind has one."""
    names: frozenset[str]
    history: tuple[Mapping[str, Any], ...]


def summary(path: Path) -> Summary:
    try:
        with _HeapCheckedFile(path) as guarded, h5py.File(guarded, "r") as file:
            kind, history = KINDS[_plain(file.attrs["kind"])], file.attrs.get("history", "[]")
            shape = file[kind.required[0]].shape if kind.required else ()
            steps = tuple(map(dict, json.loads(_plain(history))))
            if _plain(file.attrs["format"]) == "eigenwave":
                return Summary(kind.kind, shape, frozenset(file), steps)
    except _DAMAGE:
        pass
    raise InputError(
        f"{path} is not an Eigenwave dataset, or is damaged; if it is SEG-Y, SU, SEG-2 or SEG-D, "
        "convert it with ew-import"
    )


def load(path: str | Path, *, lazy: bool = False, name: str | None = None) -> Dataset:
    """Read the dataset in an HDF5 file, and return it as its own kind, such as `Traces`.

    With `lazy`, the samples and attributes stay on disk until they are indexed. Errors call the
    file `name`, if that is given.
    """
    original = Original.of(Path(path))
    with original.reading():
        return _load(Path(path), original, lazy, name or str(path))


def _load(path: Path, original: Original, lazy: bool, name: str) -> Dataset:
    with path.open("rb") as stream:
        empty = not stream.read(1)
    if empty:
        raise InputError(
            f"{name} is empty; the program that should have written it may have failed"
        )
    if not h5py.is_hdf5(path):
        raise InputError(
            f"{name} is not an Eigenwave dataset; if it is SEG-Y, SU, SEG-2 or SEG-D, convert it "
            "with ew-import"
        )
    try:
        with _HeapCheckedFile(path) as guarded, h5py.File(guarded, "r") as file:
            return _read(file, original, lazy)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}); make it again") from error


def _read(file: h5py.File, original: Original, lazy: bool) -> Dataset:
    attrs = {key: _plain(value) for key, value in file.attrs.items()}
    if attrs.pop("format", None) != "eigenwave":
        raise InputError("it is HDF5, but not an Eigenwave dataset; write one with eigenwave.save")
    version = int(attrs.pop("format_version", FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise InputError(f"it has format version {version}; upgrade Eigenwave to read it")
    if (kind := KINDS.get(attrs.pop("kind", None))) is None:
        raise InputError(f"its kind is none of {', '.join(KINDS)}; upgrade Eigenwave to read it")
    history = json.loads(attrs.pop("history", "[]"))
    if not (isinstance(history, list) and all(isinstance(step, dict) for step in history)):
        raise InputError("its history is not a list of steps; make it again")
    # A user may have stored a number of their own under this name.
    words = json.loads(attrs.pop("texts")) if isinstance(attrs.get("texts"), str) else {}
    if not (isinstance(words, dict) and all(isinstance(text, str) for text in words.values())):
        raise InputError("its texts are not a table of names and texts; make it again")

    arrays: dict[str, Array | Rows] = {}
    extras: dict[str, Quantity] = {}
    size = original.path.stat().st_size

    def visit(name: str, stored: h5py.Dataset) -> None:
        if name not in kind.schema or (
            name in LATER_NAMES
            and _describe(name, stored, kind) != replace(kind.schema[name], signed=False)
        ):
            extras[name] = _describe(name, stored, kind)
        shape, dtype = stored.shape, stored.dtype
        if math.prod(shape) * dtype.itemsize > _MOST_EXPANSION * size:
            raise InputError(f"its array {name} is far larger than the file; make it again")
        on_disk = lazy and (
            (len(shape) == 2 and issubclass(kind, Seismic)) or (len(shape) > 1 and kind is Image)
        )
        if on_disk and (name == "data" or dtype == np.float32):
            arrays[name] = _rows(original, stored)
        elif dtype.kind in "iuf":
            stored.id.read(h5py.h5s.ALL, h5py.h5s.ALL, values := np.zeros(shape, dtype))
            arrays[name] = values
        else:
            arrays[name] = np.asarray(stored[()])

    # A line has a hundred header words, which h5py's upper layer takes twice as long to read.
    def found(name: bytes, about: Any) -> None:
        if about.type == h5py.h5o.TYPE_DATASET:
            visit(name.decode(), h5py.Dataset(h5py.h5d.open(file.id, name), readonly=True))

    h5py.h5o.visit(file.id, found, info=True)
    settings = {key: float(value) for key, value in attrs.items() if isinstance(value, int | float)}
    return kind(arrays, settings, extras=extras, texts=words).with_history(tuple(history))


def _plain(value: Any) -> Any:
    """An HDF5 attribute's value as a plain Python one."""
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, str):
        value.encode()  # raises if it is damaged, which would otherwise stop a later write
    return value.item() if isinstance(value, np.generic) else value


def _describe(name: str, stored: h5py.Dataset, kind: type[Dataset]) -> Quantity:
    if stored.is_scale:
        dims: tuple[str, ...] = (name,)
    elif name.startswith(HEADERS) and kind.header_axis == "trace":
        dims = ("trace",)
    else:
        dims = tuple(
            axis[0].name.lstrip("/") if len(axis) else f"{name.replace('/', '_')}_axis{number}"
            for number, axis in enumerate(stored.dims)
        )
    return Quantity(dims, _text(stored, "units", "1"), _text(stored, "long_name", name))


def _text(stored: h5py.Dataset, key: str, default: str) -> str:
    """A text attribute. Those that we wrote are read through h5py's low-level API, which is
    quicker."""
    if not h5py.h5a.exists(stored.id, key.encode()):
        return default
    attribute = h5py.h5a.open(stored.id, key.encode())
    kind = attribute.get_type()
    if attribute.shape != () or kind.get_class() != h5py.h5t.STRING or not kind.is_variable_str():
        return str(_plain(stored.attrs[key]))
    attribute.read(value := np.zeros((), h5py.string_dtype()), _TEXT_IN_MEMORY)
    return str(_plain(value[()]))


def _rows(original: Original, stored: h5py.Dataset) -> Rows:
    """A stored array as lazy rows. Contiguous float32 is read without HDF5, whose lock would make
    threads take turns."""
    offset = stored.id.get_offset()
    if offset is not None and stored.dtype == np.float32:
        return Rows(stored.shape, partial(_read_plain, original, offset, stored.shape[1:]))
    return Rows(stored.shape, partial(_read_chunked, original, stored.name))


def _read_plain(original: Original, offset: int, shape: tuple[int, ...], rows: Array) -> Array:
    order = None if (rows[1:] >= rows[:-1]).all() else np.argsort(rows, kind="stable")
    block = np.empty((len(rows), *shape), np.float32)
    with original.reading() as path, io.FileIO(path) as file:
        if not read_rows(file.fileno(), offset, rows if order is None else rows[order], block):
            raise InputError(f"{path} is cut short; make it again")
    return block if order is None else block[np.argsort(order)]


def _read_chunked(original: Original, name: str, rows: Array) -> Array:
    wanted, place = np.unique(rows, return_inverse=True)
    with original.reading() as path, h5py.File(path, "r", locking=False) as file:
        data = file[name]
        block = np.empty((len(wanted), *data.shape[1:]), np.float32)
        for part, first in runs(wanted):
            block[part] = data[first : first + part.stop - part.start]
    return np.asarray(block[place])
