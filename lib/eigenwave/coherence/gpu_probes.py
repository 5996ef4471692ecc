"""Runs a routine at many samples on a GPU, with a `Probe` for each thread.

Neighbouring threads take neighbouring samples, so that they read neighbouring places of the same
trace. Those that share an ellipse share one aperture, which a first kernel selects for them all.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.cuda.declaring import GpuKernel, Kept, PerThread, like
from eigenwave.backends.cuda.launching import Launches, bytes_of, in_pieces
from eigenwave.backends.lanes import LANES, aligned
from eigenwave.coherence.aperture import EXTENT, Aperture, Candidates, Ellipse, fill_aperture
from eigenwave.coherence.in_runs import (
    MOST_COEFFICIENTS,
    MOST_ROWS,
    ON_A_GPU,
    SHORT,
    WITH_SHORT_WINDOWS,
)
from eigenwave.coherence.semblance import Probe
from eigenwave.data.arrays import Array
from eigenwave.errors import InputError


class _ApertureArrays(NamedTuple):
    """The arrays of `Aperture`, for many apertures along their first axis."""

    extent: Array
    entry: Array
    start: Array
    weight: Array
    layout: Array


def launch(
    body: Callable[..., object],
    probe: Probe,
    samples: Array,
    arguments: tuple[Any, ...],
    lists: bool,
    items: Array | None,
    centres: Array | None,
) -> None:
    """Run `body` with a thread for each item. See `sampling.at_each_on_gpu` for the arguments."""
    if len(probe.derivatives) > MOST_COEFFICIENTS or len(probe.candidates.geometry) > MOST_ROWS:
        raise InputError(
            f"device=cuda takes operators of up to {MOST_COEFFICIENTS} coefficients, and "
            f"{MOST_ROWS} rows of geometry"
        )
    items = np.arange(len(samples)) if items is None else items
    if not len(items):
        return
    extents, numbers = _ellipses(probe, samples[items], None if centres is None else centres[items])
    capacity = min(probe.candidates.most(), probe.ellipse.most) + LANES
    # All the traces inside the ellipse are listed, before they are thinned.
    lists_of_one = probe.aperture.entry, aligned(capacity, dtype=np.int32), aligned(capacity)
    one = (*lists_of_one, aligned(len(probe.aperture.layout), capacity))
    shared = _shared(probe, len(one[-1][0]) if lists else 0)
    marked = (*shared.windows, shared.scratch, *arguments)
    own = sum(bytes_of(each.value) for each in marked if isinstance(each, PerThread))
    kernel = _kernel_of(body, probe.buffer.width <= SHORT)

    def work(gpu: Launches, piece: slice) -> None:
        number = numbers[piece]
        used = extents[number[0] : number[-1] + 1]
        apertures = _ApertureArrays(gpu.copied(used), *gpu.zeros(len(used), one))
        gpu.launch(_SELECT, len(used), apertures, shared.candidates, shared.ellipse)
        threads = items[piece], number - number[0]
        gpu.launch(kernel, len(number), *threads, shared, apertures, arguments)

    in_pieces(len(items), own + bytes_of(one) * len(extents) / len(items), work)


def _ellipses(probe: Probe, samples: Array, centres: Array | None) -> tuple[Array, Array]:
    """An `EXTENT` for each run of samples with the same ellipse, and each sample's index into
    them."""
    ellipse, (position, moment) = probe.ellipse, np.divmod(samples, len(probe.time))
    size = moment if len(ellipse.half_width) == len(probe.time) else samples
    columns = {
        "position": position,
        "half_width": ellipse.half_width[size],
        "half_offset": ellipse.half_offset[size],
    }
    if centres is not None:
        columns["centre_dx"], columns["centre_h"] = centres.T
    new = np.append(True, np.any([each[1:] != each[:-1] for each in columns.values()], axis=0))
    extents = np.zeros(np.count_nonzero(new), EXTENT)
    for name, values in columns.items():
        extents[name] = values[new]
    return extents, np.cumsum(new) - 1


def _shared(probe: Probe, listed: int) -> Any:
    """The probe as all threads get it, with its arrays marked as `Kept` or `PerThread`.

    Each thread's lists have room for `listed` traces. The aperture and the ellipse's semi-axes are
    left out, since a thread takes them from its entry of `_ApertureArrays`.
    """
    windows, nothing = probe.windows, np.zeros(0)
    lists = (PerThread(np.empty(listed, array.dtype)) for array in windows[:3])
    parts: dict[str, Any] = {
        "buffer": Kept(probe.buffer),
        "candidates": Kept(probe.candidates),
        "ellipse": probe.ellipse._replace(half_width=nothing, half_offset=nothing),
        "aperture": 0,
        "windows": like(windows, [*lists, *map(PerThread, windows[3:5]), *windows[5:]]),
        "derivatives": nothing,
        "scratch": PerThread(np.empty(listed, np.float32)),
    }
    return probe._replace(**parts)


@inlined
def _aperture(apertures: _ApertureArrays, k: int) -> Aperture:
    extent, entry, start, weight, layout = apertures
    rows = layout[k]
    return Aperture(
        extent[k : k + 1],
        entry[k],
        start[k],
        weight[k],
        rows,
        rows[-4],
        rows[-3],
        rows[-2],
        rows[-1],
    )


def _select(k: int, apertures: _ApertureArrays, candidates: Candidates, ellipse: Ellipse) -> None:
    fill_aperture(_aperture(apertures, k), candidates, ellipse)


_SELECT = GpuKernel(_select)


@cache
def _kernel_of(body: Callable[..., object], is_short: bool) -> GpuKernel:
    def run(
        thread: int,
        items: Array,
        numbers: Array,
        shared: Probe,
        apertures: _ApertureArrays,
        arguments: tuple[Any, ...],
    ) -> None:
        buffer, candidates, ellipse, formula, time, v0, _, windows, derivatives, scratch = shared
        aperture = _aperture(apertures, numbers[thread])
        probe = Probe(
            buffer, candidates, ellipse, formula, time, v0, aperture, windows, derivatives, scratch
        )
        body(probe, items[thread], *arguments)

    return GpuKernel(run, WITH_SHORT_WINDOWS if is_short else ON_A_GPU)
