"""Compact summaries of results, from which the size and place of a change can be told.

Each tile of an array is summed with a few fixed patterns of random signs. Whatever its shape, a
change moves those sums by about its own norm, so a shifted event shows though no mean has moved.
"""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.data import comparison, hdf5
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.comparison import TILES, Change, Moments
from eigenwave.data.dataset import Dataset
from eigenwave.errors import InputError
from eigenwave.flow.naming import TABLES
from eigenwave.flow.table_sketches import (
    NUMBER,
    cell_changes,
    cell_names,
    kept,
    locked_table,
    number_changes,
)
from eigenwave.formats.results import ResultTable
from eigenwave.formats.segy.reading import read_traces
from eigenwave.notes import silenced

Sketch = dict[str, Any]

# The constants here are part of the lock's format. Each tile is summed under this many sign
# patterns. More would estimate a change more closely, but make the lock longer.
_PATTERNS = 3
# The sums are stored as integers, in this many units to the array's rms. One unit is then a
# twentieth of the tightest usual tolerance, 0.1%.
_UNITS_PER_RMS = 20_000
# A text with up to this many numbers keeps them all. A longer one is sketched by column.
_MOST_NUMBERS = 1000
# In a wider text, further columns wrap round and join the first ones.
_MOST_COLUMNS = 32
# A table with up to this many cells keeps them all.
_MOST_CELLS = 5000
_COLUMN = "column: "
# `export` fills these groups of header words, but older locks were made with them blank.
_FILLED_LATER = (("cdp",), ("cdpt",), ("nhs",), ("gdel", "sdel"))


def open_result(path: Path) -> Dataset | None:
    """Open a dataset, or a SEG-Y or SU file, lazily. None for any other file."""
    if hdf5.is_dataset(path):
        return hdf5.load(path, lazy=True)
    if path.suffix.lower() in (".sgy", ".segy", ".su"):
        try:
            with silenced():
                return read_traces(path, lazy=True)
        except InputError:
            pass  # it is then summarised as any other file
    return None


def sketch_result(path: Path, dataset: Dataset | None, as_text: bool = False) -> dict[str, Sketch]:
    """The sketches of a result, by the name of the array or column.

    Header words and the wording of a text get only a digest, so they must stay exactly as they are.
    `as_text` sketches a table like any other text, which is how older locks hold tables.
    """
    if dataset is not None:
        names = comparison.names_to_compare(dataset)
        words = [name for name in names if name.startswith("headers/")]
        sketches = {
            name: {"shape": list(dataset.arrays[name].shape)}
            | _sketch(comparison.comparable(dataset, name))
            for name in names
            if name not in words
        }
        return sketches | ({"headers": _words_digest(dataset)} if words else {})
    if path.suffix.lower() in TABLES:
        table = None if as_text else locked_table(path)
        return _columns(table) if table else _text(path.read_text("utf-8", "replace"))
    return {"content": {"shape": [path.stat().st_size], **_digest(path.read_bytes())}}


def _words_digest(dataset: Dataset, blank: Sequence[str] = ()) -> Sketch:
    """One digest of all the dataset's header words, taking the `blank` ones as zero."""
    parts = []
    for name in comparison.names_to_compare(dataset):
        if (word := name.removeprefix("headers/")) != name:
            values = np.zeros(len(dataset[name])) if word in blank else dataset[name]
            parts.append(name.encode() + values.astype("<f8").tobytes())
    return _digest(b"".join(parts))


def _were_blank(old: Sketch, dataset: Dataset | None, path: Path | None) -> bool:
    """Whether an exported file differs from the locked one only in words that were blank then."""
    if dataset is None or path is None or hdf5.is_dataset(path):
        return False
    choices = product(*(((), group) for group in _FILLED_LATER))
    return any(old == _words_digest(dataset, sum(choice, ())) for choice in choices)


def has_columns(sketches: dict[str, Sketch]) -> bool:
    return any(name.startswith(_COLUMN) for name in sketches)


def _columns(table: ResultTable) -> dict[str, Sketch]:
    """A small table keeps every cell. In a large one, each column of numbers is a vector."""
    sketches: dict[str, Sketch] = {}
    for name in table.columns:
        cells = table.column(name)
        if len(table.rows) * len(table.columns) <= _MOST_CELLS:
            sketch: Sketch = {"cells": [kept(cell) for cell in cells]}
        elif table.is_numeric(name):
            sketch = _sketch(np.array(cells, float)[:, None])
        else:
            sketch = _digest(repr(cells).encode())
        sketches[_COLUMN + name] = {"shape": [len(cells)], **sketch}
    return sketches | (_text("\n".join(table.notes)) if table.notes else {})


def _text(text: str) -> dict[str, Sketch]:
    """Sketch a text. Its wording gets a digest. Its numbers may differ widely in size, so they are
    kept as written, or if there are too many, sketched column by column."""
    wording = {"wording": _digest(" ".join(NUMBER.sub(" ", text).split()).encode())}
    rows = [NUMBER.findall(line) for line in text.splitlines()]
    numbers = [number for row in rows for number in row]
    if len(numbers) <= _MOST_NUMBERS:
        return wording | {"numbers": {"shape": [len(numbers)], "values": " ".join(numbers)}}
    columns: dict[str, list[float]] = {}
    for row in rows:
        for place, number in enumerate(row):
            columns.setdefault(f"column {place % _MOST_COLUMNS + 1}", []).append(float(number))
    return wording | {
        name: {"shape": [len(values)], **_sketch(np.array(values)[:, None])}
        for name, values in columns.items()
    }


def _digest(content: bytes) -> Sketch:
    return {"digest": hashlib.sha256(content).hexdigest()[:16]}


def _sketch(matrix: Array | Rows) -> Sketch:
    """The mean of a matrix, its rms about the mean, and the signed sums of its tiles.

    A constant matrix has only its mean.
    """
    sums, signs, counts = np.zeros((_PATTERNS, TILES**2)), np.zeros((_PATTERNS, TILES**2)), 0
    moments, width = Moments(), matrix.shape[1]
    for rows, values, tiles in comparison.tiled(matrix):
        tile, bits = tiles.ravel(), _scrambled((rows[:, None] * width + np.arange(width)).ravel())
        for pattern in range(_PATTERNS):
            sign = 1.0 - 2.0 * (bits >> np.uint64(63 - pattern) & np.uint64(1))
            sums[pattern] += np.bincount(tile, sign * values.ravel(), TILES**2)
            signs[pattern] += np.bincount(tile, sign, TILES**2)
        counts += np.bincount(tile, minlength=TILES**2)  # type: ignore[assignment]
        moments.add(values)
    mean, rms = float(f"{moments.mean:.10g}"), float(f"{moments.deviation:.6g}")
    if comparison.spread(mean, rms) != rms or not rms:
        return {"mean": mean}
    scaled = (sums - moments.mean * signs) / np.sqrt(np.maximum(counts, 1)) / rms
    tiles = scaled.T[: TILES**2 if width > 1 else 1]
    return {
        "mean": mean,
        "rms": rms,
        "sums": np.rint(_UNITS_PER_RMS * tiles).astype(int).ravel().tolist(),
    }


def _scrambled(index: Array) -> Array:
    """Pseudo-random bits for each index, by SplitMix64. NumPy's generators may change between
    versions, and a lock must outlive them."""
    bits = (index.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray((bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB))


def changes(
    then: dict[str, Sketch],
    now: dict[str, Sketch],
    dataset: Dataset | None,
    loose: bool = False,
    path: Path | None = None,
) -> Iterator[Change]:
    """The changes from a result's locked sketches, `then`, to its present ones.

    Arrays that only `now` has are ignored, since a later version may add some. If `loose`, so is a
    step of one in a number's last written decimal, which the smallest change can bring about.
    `path` is the result's file, from which a changed number gets its row and column.
    """
    table = locked_table(path) if path and has_columns(now) else None
    for name, old in then.items():
        new = now.get(name)
        if new is None:
            yield Change(name, np.inf, "is gone")
        elif table and name.startswith(_COLUMN) and old["shape"] != new["shape"]:
            yield Change("the table", np.inf, f"has {len(table.rows)} rows, not {old['shape'][0]}")
            return
        elif old.get("shape") != new.get("shape"):
            yield Change(name, np.inf, f"has shape {new.get('shape')}, not {old.get('shape')}")
        elif old.get("digest") != new.get("digest"):
            if not (name == "headers" and _were_blank(old, dataset, path)):
                yield Change(name, np.inf, "changed")
        elif "cells" in old and table:
            yield from cell_changes(old["cells"], table, name.removeprefix(_COLUMN), loose)
        elif "values" in old:
            texts = old["values"].split(), new["values"].split()
            names = [f"number {place + 1}" for place in range(len(texts[0]))]
            names = cell_names(path, names) if path and not table else names
            yield from number_changes(*texts, names, loose)
        elif "mean" in old:
            size, tile = _distance(old, new)
            known = dataset is not None and tile is not None
            yield Change(name, size, comparison.describe_tile(dataset, name, tile) if known else "")  # type: ignore[arg-type]


def _distance(old: Sketch, new: Sketch) -> tuple[float, int | None]:
    """Estimate how far an array has moved, as a share of its old rms, and in which tile most."""
    rms = old.get("rms", 0.0), new.get("rms", 0.0)
    overall, tile = max(abs(old["mean"] - new["mean"]), abs(rms[0] - rms[1])), None
    if "sums" in old and "sums" in new:
        difference = (
            np.array(old["sums"]) * rms[0] - np.array(new["sums"]) * rms[1]
        ) / _UNITS_PER_RMS
        moved = np.sqrt(np.mean(difference.reshape(-1, _PATTERNS) ** 2, axis=1))
        overall, tile = max(overall, moved.max()), int(moved.argmax())
    return float(overall / (comparison.spread(old["mean"], rms[0]) or overall or 1)), tile
