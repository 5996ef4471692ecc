"""Compact summaries of results, from which the size and place of a change can be told.

Each tile of an array is summed with a few fixed patterns of random signs. Whatever its shape, a
change moves those sums by about its own norm, so a shifted event shows though no mean has moved.
"""

import hashlib
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.data import comparison, hdf5
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.comparison import TILES, Change, Moments
from eigenwave.data.dataset import Dataset
from eigenwave.errors import InputError
from eigenwave.flow.naming import TABLES
from eigenwave.formats.reading import read_traces
from eigenwave.notes import silenced

Sketch = dict[str, Any]

_PATTERNS = 3
_STEPS = 20_000
_MOST_KEPT, _MOST_COLUMNS = 1000, 32
# Beside a table's largest number, one this much smaller is rounding error.
_NOTHING = 1e-13
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d{1,2}(?!\d))?")


def open_result(path: Path) -> Dataset | None:
    if hdf5.is_dataset(path):
        return hdf5.load(path, lazy=True)
    if path.suffix.lower() in (".sgy", ".segy", ".su"):
        try:
            with silenced():
                return read_traces(path, lazy=True)
        except InputError:
            pass  # it is then summarised as any other file
    return None


def sketch_result(path: Path, dataset: Dataset | None) -> dict[str, Sketch]:
    """By array. Header words and the words of a text must stay exactly as they are."""
    if dataset is not None:
        names = comparison.names_to_compare(dataset)
        words = [name for name in names if name.startswith("headers/")]
        sketches = {
            name: {"shape": list(dataset.arrays[name].shape)}
            | _sketch(comparison.comparable(dataset, name))
            for name in names
            if name not in words
        }
        content = b"".join(n.encode() + dataset[n].astype("<f8").tobytes() for n in words)
        return sketches | ({"headers": _digest(content)} if words else {})
    if path.suffix.lower() in TABLES:
        return _table(path.read_text("utf-8", "replace"))
    return {"content": {"shape": [path.stat().st_size], **_digest(path.read_bytes())}}


def _table(text: str) -> dict[str, Sketch]:
    """Its numbers are of many sizes, so they are kept as written, or else column by column."""
    wording = {"wording": _digest(" ".join(_NUMBER.sub(" ", text).split()).encode())}
    rows = [_NUMBER.findall(line) for line in text.splitlines()]
    numbers = [number for row in rows for number in row]
    if len(numbers) <= _MOST_KEPT:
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
    kept = scaled.T[: TILES**2 if width > 1 else 1]
    return {"mean": mean, "rms": rms, "sums": np.rint(_STEPS * kept).astype(int).ravel().tolist()}


def _scrambled(index: Array) -> Array:
    """SplitMix64. NumPy's generators may change between versions, and a lock must outlive them."""
    bits = (index.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray((bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB))


def changes(
    then: dict[str, Sketch], now: dict[str, Sketch], dataset: Dataset | None, loose: bool = False
) -> Iterator[Change]:
    """Arrays that a later version adds to a result are no change to it. If `loose`, neither is a
    step in the last decimal of a table's number, which the smallest change can bring about."""
    for name, old in then.items():
        new = now.get(name)
        if new is None:
            yield Change(name, np.inf, "is gone")
        elif old.get("shape") != new.get("shape"):
            yield Change(name, np.inf, f"has shape {new.get('shape')}, not {old.get('shape')}")
        elif old.get("digest") != new.get("digest"):
            yield Change(name, np.inf, "changed")
        elif "values" in old:
            yield from _entries(old["values"].split(), new["values"].split(), loose)
        elif "mean" in old:
            size, tile = _distance(old, new)
            known = dataset is not None and tile is not None
            yield Change(name, size, comparison.describe_tile(dataset, name, tile) if known else "")  # type: ignore[arg-type]


def _entries(then: list[str], now: list[str], loose: bool) -> Iterator[Change]:
    floor = _NOTHING * max((abs(float(text)) for text in then), default=0)
    for place, texts in enumerate(zip(then, now, strict=True), start=1):
        old, new = map(Decimal, texts)
        digit = min(int(old.as_tuple().exponent), int(new.as_tuple().exponent))
        step = abs(new - old)
        if step > floor and not (loose and digit < 0 and step.scaleb(-digit) <= 1):
            size = float(step / (abs(old) or step))
            yield _Entry(f"number {place}", size, " to ".join(texts))


class _Entry(Change):
    def __str__(self) -> str:
        return f"{self.name} moved by {100 * self.size:.3g}%, from {self.where}"


def _distance(old: Sketch, new: Sketch) -> tuple[float, int | None]:
    rms = old.get("rms", 0.0), new.get("rms", 0.0)
    overall, tile = max(abs(old["mean"] - new["mean"]), abs(rms[0] - rms[1])), None
    if "sums" in old and "sums" in new:
        difference = (np.array(old["sums"]) * rms[0] - np.array(new["sums"]) * rms[1]) / _STEPS
        moved = np.sqrt(np.mean(difference.reshape(-1, _PATTERNS) ** 2, axis=1))
        overall, tile = max(overall, moved.max()), int(moved.argmax())
    return float(overall / (comparison.spread(old["mean"], rms[0]) or overall or 1)), tile
