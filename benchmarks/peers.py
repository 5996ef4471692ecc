"""Other programs on the reference line, each on one thread or on the GPU."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import eigenwave as ew
from measuring import Usage, found, made, measure, report
from reference import CMPS, OFFSETS, SAMPLES, pick_error

_SU_HEADER = 60
_WINDOWS = "-aph 2500 -tau 0.022"
_IPDPS = f"{_WINDOWS} -v 0"
_RANGES = "-a0 -2e-4 -a1 3e-4 -b0 -2e-7 -b1 3e-7 -c0 4e-7 -c1 1.9e-6"


def suvelan(line: str) -> Usage | None:
    """A scan of 100 velocities."""
    if not found("suvelan"):
        return None
    if not Path(su := f"{line}.su").exists():
        # suvelan takes each run of traces with one cdp word for a gather.
        traces = ew.load(line, lazy=True)
        traces = traces.take("trace", traces.live_order())
        cdp = 1 + np.unique(traces.midpoint.round(1), return_inverse=True)[1].astype(np.int32)
        ew.run("export", traces.with_arrays(**{"headers/cdp": cdp}), out=su)
    return measure(f"suvelan nv=100 fv=1400 dv=20 dtratio=1 nsmooth=11 <{su} >scan.su")


def suvelan_picks() -> np.ndarray:
    """Of the last scan, which was of the reference geometry."""
    return 1400 + 20 * _su("scan.su").reshape(CMPS, 100, SAMPLES).argmax(axis=1)


def other_scans(line: str) -> None:
    if found("sfvscan"):
        cube = _cube(line, 60, 30)
        usage = measure(f"sfvscan semblance=y half=n v0=1400 dv=20 nv=100 nb=5 --out=scan <{cube}")
        semblance = np.fromfile("scan", np.float32).reshape(CMPS, 100, SAMPLES)
        report("sfvscan", usage, pick_error(1400 + 20 * semblance.argmax(axis=1)))
    if found("cmp-ocl2"):
        grid = f"-c0 {4 / 3380**2} -c1 {4 / 1394**2} -nc 100 {_IPDPS}"
        measure(f"cmp-ocl2 -i {_from_zero(line, 2)} {grid}")  # compiles its kernels
        usage = measure(f"cmp-ocl2 -i {_from_zero(line, CMPS)} {grid}")
        report("cmp-ocl2", usage, pick_error(2 / np.sqrt(_su("cmp.c.su") + 1e-30)))


def crs_rates(line: str) -> Iterator[tuple[str, float]]:
    """Evaluations in a CPU second, of each public CRS code."""
    grid = f"{_RANGES} -na 5 -nb 5 -nc 5 -apm 150"
    # Eleven CMPs, each with its neighbours within 150 m, make 91 pairs.
    for name in filter(found, ("crs-ocl2", "crs-omp2")):
        usage = measure(f"{name} -i {_from_zero(line, 11)} {grid} {_IPDPS}", 2)
        yield name, 91 * OFFSETS * SAMPLES * 125 / usage.cpu
    if found("sfvfsacrsnh"):
        samples = "om0=5 nm0=1 ot0=1 dt0=0.1 nt0=10 v0=1.4 repeat=1"
        usage = measure(f"sfvfsacrsnh {samples} --out=found <{_cube(line, 0.03, 0.03)}")
        yield "sfvfsacrsnh, 1-sample windows", 10 * 5000 * 100 * 50 / usage.cpu


def cuda_crs_rates(line: str) -> tuple[float, ...] | None:
    """Billions of evaluations a second by the IPDPS CRS code on a GPU, as it reports them itself:
    with its copies to the GPU, and in its kernels alone. A thousand trials fill the card."""
    if not found("crs-cuda"):
        return None
    grid = f"{_RANGES} -na 10 -nb 10 -nc 10 -apm 150 {_WINDOWS}"
    measure(f"crs-cuda -i {_from_zero(line, 60)} {grid} -v 2 >said.txt")
    return tuple(map(float, re.findall(r"Trace/s: ([\d.]+)", Path("said.txt").read_text())))


def _su(file: str) -> np.ndarray:
    return np.fromfile(file, np.float32).reshape(-1, _SU_HEADER + SAMPLES)[:, _SU_HEADER:]


def _cube(line: str, offset: float, midpoint: float) -> str:
    ew.load(line)["data"].tofile("cube.bin")
    axes = (SAMPLES, 0.004), (OFFSETS, offset), (CMPS, midpoint)
    words = (f"n{k}={n} d{k}={d} o{k}=0" for k, (n, d) in enumerate(axes, start=1))
    Path("cube.rsf").write_text(" ".join(words) + " data_format=native_float esize=4 in=cube.bin\n")
    return "cube.rsf"


def _from_zero(line: str, count: int) -> str:
    """The first CMPs as SU, moved to start at zero, as the IPDPS codes assume."""
    part = ew.load(line, lazy=True).take("trace", np.arange(count * OFFSETS))
    ends = (part[name] - part.midpoint[0] for name in ("source_x", "receiver_x"))
    moved = ew.Traces.along_x(part.data, part.time, *ends)
    ew.save(moved.with_arrays(**{"headers/cdp": part["headers/cdp"]}), "part.h5")
    return made(f"first-{count}.su", "ew-export part.h5")
