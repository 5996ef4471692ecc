"""Importing 2 GB of SEG-Y, beside reading it with segyio and writing it with h5py."""

import sys
from pathlib import Path

import numpy as np

from measuring import measure, report

TRACES, SAMPLES, CHANNELS = 320_000, 1501, 200
BASELINE = f"""
import h5py, segyio
with segyio.open("large.sgy", ignore_geometry=True) as file, h5py.File("large.h5", "w") as out:
    data = out.create_dataset("data", ({TRACES}, {SAMPLES}), "f4")
    for first in range(0, {TRACES}, 2000):
        data[first : first + 2000] = file.trace.raw[first : first + 2000]
    for word in (9, 37, 73, 81):
        out[str(word)] = file.attributes(word)[:]
"""


def main() -> None:
    Path("baseline.py").write_text(BASELINE)
    for name, code in (("IBM", 1), ("IEEE", 5)):
        _write(code)
        theirs = measure(f"{sys.executable} baseline.py", 2)
        ours = measure("ew-import large.sgy out=large.h5", 2)
        report(f"segyio and h5py, {name} samples", theirs)
        report(f"ew-import, {name} samples", ours, f"{ours.wall / theirs.wall:.2f} times as long")
    for file in Path().glob("large.*"):
        file.unlink()


def _write(code: int) -> None:
    """One shot from segyio, repeated along the line."""
    import segyio

    noise = np.random.default_rng(0).standard_normal((CHANNELS, SAMPLES), np.float32)
    segyio.tools.from_array2D("large.sgy", noise, format=code)
    content = Path("large.sgy").read_bytes()
    shot = np.frombuffer(content[3600:], ">i4").reshape(CHANNELS, -1).copy()
    shot[:, 9] = offset = 25 * np.arange(1, CHANNELS + 1)
    with Path("large.sgy").open("wb") as file:
        file.write(content[:3600])
        for number in range(TRACES // CHANNELS):
            shot[:, 2], shot[:, 18], shot[:, 20] = number + 1, 50 * number, 50 * number + offset
            file.write(shot.tobytes())
