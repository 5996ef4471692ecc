"""Velocity grids from text, .npy, raw floats and SEG-Y."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.kinds import Model, Traces
from eigenwave.data.quantities import FOOT
from eigenwave.data.speeds import FASTEST_SOUND, SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.formats import widths
from eigenwave.formats.cells import (
    cells_of,
    decimal_mark,
    find_delimiter,
    is_number,
    number_of,
    numbered_lines,
    uncommented,
)
from eigenwave.formats.segy.depth_axes import StatedGrid, stated_grid
from eigenwave.formats.segy.reading import Options, read_traces
from eigenwave.formats.segy.samples import format_code
from eigenwave.formats.segy.trace_codes import InDepthError
from eigenwave.notes import log, silenced

# A grid is read into memory whole, so a file of more bytes than this is refused.
_LARGEST_FILE = 1_000_000_000


@dataclass(frozen=True)
class Sampling:
    """The shape and spacing of a grid, in metres, which the user gives for a file of bare numbers.
    One of `nx` and `nz` is enough, since the file's size gives the other."""

    nx: int | None = None
    nz: int | None = None
    dx: float | None = None
    dz: float | None = None
    """If only one of `dx` and `dz` is given, a velocity grid takes it for both."""
    x0: float | None = None
    z0: float | None = None
    fastest: Literal["z", "x"] | None = None
    """The axis along which the numbers run; by default z, unless the counts say otherwise."""


def is_npy(file: File) -> bool:
    with file.path.open("rb") as stream:
        return stream.read(6) == b"\x93NUMPY"


def read_grid(file: File, sampling: Sampling, options: Options = Options()) -> Model:
    if not 0 < file.path.stat().st_size <= _LARGEST_FILE:
        raise InputError(
            f"it is empty or over {_LARGEST_FILE // 10**6} MB, so no 2-D velocity grid"
        )
    values, unit = _numbers(file, options), FOOT if options.feet else 1.0
    if values is None:
        return _from_traces(file, _as_traces(file, options, not sampling.dx), sampling, options)
    if not (sampling.nx or sampling.nz) and (model := _from_points(values, unit)):
        return model
    return _on_grid(shaped(values, sampling), sampling, unit)


def _on_grid(values: Array, sampling: Sampling, unit: float) -> Model:
    dx, dz = sampling.dx or sampling.dz, sampling.dz or sampling.dx
    if dx is None or dz is None:
        raise InputError("a velocity grid needs its spacing; give dx= and dz=, in metres")
    x = (sampling.x0 or 0.0) + dx * np.arange(len(values))
    z = (sampling.z0 or 0.0) + dz * np.arange(values.shape[1])
    return as_model(values, x, z, unit)


def _numbers(file: File, options: Options) -> Array | None:
    """The numbers of a raw, .npy or text file, or None if the file may be SEG-Y or SU."""
    # Raw floats are tried first. That is safe, since text and headers always hold some bytes that
    # make no plausible velocity.
    raw = None if options.hints.container else _raw_floats(file.path.read_bytes(), options)
    return listed_numbers(file) if raw is None else raw


def listed_numbers(file: File) -> Array | None:
    """The numbers in a .npy or text file, or None for any other file."""
    if is_npy(file):
        try:
            return np.array(np.load(file.path, mmap_mode="r", allow_pickle=False), float).squeeze()
        except (ValueError, TypeError, SyntaxError, EOFError) as error:
            raise InputError(f"it is damaged, or not an array of numbers ({error})") from error
    content = file.path.read_bytes()
    # Text has no control characters but white space, unless it starts with UTF-16's mark.
    if content[:2] in (b"\xff\xfe", b"\xfe\xff") or not re.search(rb"[\0-\x08\x0e-\x19]", content):
        return _from_text(file)
    return None


def _raw_floats(content: bytes, options: Options) -> Array | None:
    """The bytes as floats of the first size and byte order that make every one a velocity."""
    for size in [8] if options.hints.format == format_code("float64") else [4, 8]:
        if len(content) % size:
            continue
        for endian in options.hints.endian or "<>":
            values = np.frombuffer(content, f"{endian}f{size}")
            with np.errstate(invalid="ignore"):
                if _may_be_velocities(values):
                    log.info("raw floats, %s-endian", "big" if endian == ">" else "little")
                    return values
    return None


def _may_be_velocities(values: Array) -> bool:
    """The limits are wide, since the values may be in km/s or in ft/s as well as in m/s."""
    return bool(np.all((values > 0.01) & (values < 3 * FASTEST_SOUND)))


def read_traces_or_model(file: File, options: Options) -> Traces | Model:
    """A SEG-Y or SU file is a model if it says that it is in depth, and holds velocities."""
    try:
        return read_traces(file, options, lazy=True)
    except InDepthError:
        if file.path.stat().st_size > _LARGEST_FILE:
            raise
        traces = _as_traces(file, options, placed=True)
        if not _may_be_velocities(traces["data"]):
            raise
    return _from_traces(file, traces, Sampling(), options)


def _as_traces(file: File, options: Options, placed: bool) -> Traces:
    """Read a SEG-Y or SU grid as traces, on a dummy time axis. `placed` is whether their
    coordinates will be used; if not, the coordinate scalar is ignored."""
    scalco = options.scalco if placed else 1
    try:
        with silenced():
            return read_traces(file, replace(options, dt=1e-3, t0=0.0, scalco=scalco))
    except InputError as error:
        if options.hints.container:
            raise
        cause = str(error).removeprefix(f"{file}: ")
        raise InputError(
            f"it is not text or .npy, nor raw velocities, which are all positive; as SEG-Y, {cause}"
        ) from error


def _from_traces(file: File, traces: Traces, sampling: Sampling, options: Options) -> Model:
    """A model from the file's traces. Their headers give whatever `sampling` leaves open."""
    unit, values = traces.settings["header_unit"], shaped(traces["data"], sampling)
    if unit != 1 and not options.feet:
        log.warning("the binary header says feet, so velocities are read as ft/s; see units=")
    turned = values.shape != traces.data.shape or sampling.fastest == "x"
    stated = StatedGrid() if turned else stated_grid(file.path, traces, sampling.dx, options.hints)
    x, dz = stated.x, sampling.dz or (stated.dz if stated.in_depth or not sampling.dx else None)
    if dz and not sampling.dz and not stated.in_depth:
        warn_of_assumed_depth(dz)
    if sampling.dx or x is None or dz is None:
        z0 = stated.z0 if stated.in_depth and sampling.z0 is None else sampling.z0
        if not (sampling.dx or sampling.dz):
            dz = None
        return _on_grid(values, replace(sampling, dz=dz, z0=z0), unit)
    order = np.argsort(x)
    x = x[order] if sampling.x0 is None else x[order] - x.min() + sampling.x0
    z = (stated.z0 if sampling.z0 is None else sampling.z0) + dz * np.arange(values.shape[1])
    log.info("the headers give a grid of %g by %g m", x[1] - x[0], dz)
    return as_model(values[order], x, z, unit)


def warn_of_assumed_depth(dz: float) -> None:
    log.warning(
        "no trace code says that the file is in depth, but its sample interval is taken as a "
        "step of %g m; give dz= if that is wrong",
        dz,
    )


def _from_text(file: File) -> Array:
    """The numbers of a text file, in rows if those are equally long, or else as one sequence."""
    lines = [(number, uncommented(line)) for number, line in numbered_lines(file)]
    delimiter = find_delimiter([line for _, line in lines])
    rows = [(n, cells) for n, line in lines if any(cells := cells_of(line, delimiter))]
    # The data start at the first row of mostly numbers, so that a row with one bad cell is refused,
    # and not skipped as a title.
    start = next((k for k, (_, r) in enumerate(rows) if 2 * sum(map(is_number, r)) > len(r)), None)
    if start is None:
        raise InputError("it has no rows of numbers; check it")
    if start and [label[:1].lower() for label in rows[start - 1][1]] == ["x", "z", "v"]:
        widths.check_against_header(file, rows[start:], 3, {0, 1, 2}, delimiter)
    widths.check_grid(file, rows[start:], delimiter)
    numbered = [(number, cell) for number, row in rows[start:] for cell in row]
    mark = decimal_mark(file, numbered, delimiter)
    values = np.array([number_of(file, number, cell, mark) for number, cell in numbered])
    even = len({len(row) for _, row in rows[start:]}) == 1
    return values.reshape(len(rows) - start, -1).squeeze() if even else values


def _from_points(values: Array, unit: float) -> Model | None:
    """A model from rows of x, z and velocity, or None unless such rows fill a grid exactly."""
    if values.ndim != 2 or values.shape[1] != 3:
        return None
    (x, column), (z, row) = (np.unique(values[:, k], return_inverse=True) for k in (0, 1))
    filled = len(x) * len(z) == len(values) == len(np.unique(column * len(z) + row))
    if not filled or min(len(x), len(z)) < 2:
        return None
    log.info("the columns are read as x, z and velocity: %d by %d", len(x), len(z))
    velocity = values[np.lexsort((row, column)), 2].reshape(len(x), len(z))
    return as_model(velocity, x * unit, z * unit, unit)


def shaped(values: Array, sampling: Sampling) -> Array:
    """The values as an array on (x, z), in the shape that `sampling` asks for."""
    nx, nz, fastest = sampling.nx, sampling.nz, sampling.fastest
    if values.ndim > 2:
        raise InputError(f"it has shape {values.shape}; give a 2-D grid")
    if values.ndim == 2:
        for name, grid in (("z", values), ("x", values.T)):
            if fastest in (None, name) and (nx or len(grid), nz or grid.shape[1]) == grid.shape:
                log.info("%d positions by %d depths; fastest= can turn it", *grid.shape)
                return grid
    if not (count := nx or nz):
        raise InputError(f"it holds {values.size} numbers in no shape; give nx= or nz=")
    nx, nz = nx or values.size // count, nz or values.size // count
    if nx * nz != values.size:
        raise InputError(f"it holds {values.size} numbers, not {nx} by {nz}; check nx= and nz=")
    return values.reshape(nz, nx).T if fastest == "x" else values.reshape(nx, nz)


def as_model(velocity: Array, x: Array, z: Array, unit: float = 1.0) -> Model:
    """A model from velocities on (x, z). They are multiplied by `unit`, and by 1000 if they look
    like km/s. `x` and `z` are already in metres."""
    if min(velocity.shape) < 2 or not np.all(np.isfinite(velocity) & (velocity > 0)):
        raise InputError("it is not a 2-D grid of positive velocities; check it")
    if velocity.max() < SLOWEST_SOUND:
        log.warning("velocities are below %g, so they are read as km/s", SLOWEST_SOUND)
        velocity = velocity * 1000.0
    elif velocity.min() < SLOWEST_SOUND:
        log.warning("its velocities run from %g to %g; check them", velocity.min(), velocity.max())
    return Model({"velocity": (velocity * unit).astype(np.float32), "x": x, "z": z})


def below_air(model: Model, air: float) -> Model:
    """The model with a `surface` where each column's velocity first differs from `air`. The air
    above that is replaced by the ground's velocity."""
    velocity = model["velocity"]
    ground = np.argmax(~np.isclose(velocity, air), axis=1)
    if not ground.any():
        raise InputError(f"air={air:g}: no column of the grid starts with that velocity; check it")
    return model.with_arrays(surface=model["z"][ground]).without_air()
