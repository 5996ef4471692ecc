"""The f-k dip filter."""

from typing import Literal

import numpy as np
import scipy.fft

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.gathers import gathers_of, in_blocks, usual_step
from eigenwave.geometry.strays import without_strays
from eigenwave.notes import log
from eigenwave.runtime.blocks import collect

# A gather with fewer live traces than this cannot resolve dips, and is left as it is.
_LEAST_TRACES = 4
# The spatial transform is a dense matrix, so its size is limited. A gather that needs more
# wavenumbers than this probably has a wrong offset.
_MOST_WAVENUMBERS = 8192
# Against wrap-around, the spatial transform spans twice the gather and this many steps more.
_EXTRA_STEPS = 17
# Traces that lie more than this many usual steps apart have a gap between them.
_GAP_STEPS = 1.5
# A source gather holds several shots if over this share of its traces repeat an offset.
_REPEATED_OFFSETS = 0.1
# Whole gathers are filtered in blocks of about this many traces. It changes no result.
_BLOCK_TRACES = 500


def dip_filter(
    traces: Traces,
    velocity: float,
    taper: float = 0.25,
    side: Literal["both", "positive", "negative"] = "both",
    gather: Literal["source", "receiver", "cmp"] = "source",
) -> Traces:
    """Remove slow linear events from each gather by an f-k filter, and return the filtered traces.

    Events with an apparent velocity below `velocity`, in m/s, are removed, and those above (1 +
    `taper`) times it are kept. `side` is the sign of the slopes dt/d(offset) to remove, and
    `gather` the kind of gather that is filtered.

    The noise is estimated at the traces' true offsets and then subtracted, so gaps and uneven
    spacing do not harm the events that are kept.
    """
    traces = without_strays(traces)
    gathers, live, axis = gathers_of(traces, gather), traces.live, traces.axis
    if gather == "source":
        gathers = [record for rows in gathers for record in _records(traces, rows)]
    steps = [
        usual_step(traces.offset[rows]) if live[rows].sum() >= _LEAST_TRACES else 0.0
        for rows in gathers
    ]
    if not any(steps):
        raise InputError(
            f"no {gather} gather has {_LEAST_TRACES} live traces at different offsets; give the "
            "traces their geometry, or choose another gather="
        )
    if not all(steps):
        log.warning("%d gathers have too few traces, and are left as they are", steps.count(0))
    padded = scipy.fft.next_fast_len(int(1.5 * axis.count), real=True)
    frequency = np.maximum(scipy.fft.rfftfreq(padded, axis.interval), 1e-9)

    def filtered(rows: Array) -> Array:
        samples, offset = finite(traces.data[rows]), traces.offset[rows]
        step, used = usual_step(offset), live[rows]
        if not step or used.sum() < _LEAST_TRACES:
            return samples
        x = offset[used]
        count = 2 * round(np.ptp(x) / step) + _EXTRA_STEPS
        if count > _MOST_WAVENUMBERS:
            raise InputError(
                f"a gather spans {np.ptp(x):g} m at steps of {step:g} m; check offsets"
            )
        wavenumber = scipy.fft.fftfreq(count, step)
        slowness = -wavenumber[:, None] / frequency
        slowness = {"both": np.abs(slowness), "positive": slowness, "negative": -slowness}[side]
        fastest = 1 / (velocity * (1 + taper))
        ramp = np.clip((slowness - fastest) / (1 / velocity - fastest + 1e-30), 0, 1)
        rejected = (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)
        # A trace is weighted by the offsets halfway to its neighbours. A gap, or the end of the
        # gather, counts as one usual step.
        gaps = np.minimum(np.diff(x, prepend=-np.inf, append=np.inf), _GAP_STEPS * step)
        gaps[gaps == _GAP_STEPS * step] = step
        share = ((gaps[1:] + gaps[:-1]) / (2 * step * count)).astype(np.float32)
        # In single precision the products would round differently on each kind of processor.
        waves = np.exp(2j * np.pi * np.outer(x - x[0], wavenumber))
        spectrum = (waves.conj().T * share) @ scipy.fft.rfft(samples[used], padded)
        noise = scipy.fft.irfft(waves @ (rejected * spectrum), padded)[:, : axis.count]
        samples[used] -= noise * unmuted(samples[used])
        return samples

    def work(block: list[Array]) -> dict[str, Array]:
        return {"data": np.concatenate([filtered(rows) for rows in block])}

    order = np.concatenate(gathers)
    found = collect(work, in_blocks(gathers, _BLOCK_TRACES), "filtering")
    return traces.take("trace", order).with_arrays(**found).take("trace", np.argsort(order))


def _records(traces: Traces, rows: Array) -> list[Array]:
    """Split a source gather into field records if it holds several shots fired at one place. Each
    shot has its own noise, and must be filtered by itself."""
    repeated = np.mean(np.diff(traces.offset[rows], prepend=np.inf) == 0) > _REPEATED_OFFSETS
    if not repeated or "headers/fldr" not in traces:
        return [rows]
    record = traces["headers/fldr"][rows]
    return [rows[record == number] for number in np.unique(record)]
