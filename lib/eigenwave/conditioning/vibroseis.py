"""Vibroseis records, correlated with their sweep: c(τ) = Σ trace(t + τ) pilot(t) / Σ pilot(t)²."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.fourier import fast_length
from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.sorting import key_values, turns_in_groups
from eigenwave.conditioning.sweeps import Law, VibratorSweep
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.dataset import Seismic
from eigenwave.data.functions import rounded
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.notes import chose, log

# SEG-Y's codes: `trid` of a sweep, `corr` of a correlated trace, and `styp` of each law.
_SWEEP_TRACE, _CORRELATED = 6, 2
_LAWS: dict[int, Law] = {0: "linear", 1: "linear", 3: "exponential"}
# A recorded pilot has ended once all but this share of its energy has passed. That leaves out the
# last half of its taper, and the noise of a usual pilot channel.
_LAST_ENERGY = 1e-3
# A pilot whose peak is over this many times its rms gives a warning. For a sweep the ratio is about
# 1.4, and for a seismic trace far more.
_STEADY = 3.5


class _Pilots(NamedTuple):
    """The pilot sweeps that the traces are correlated with."""

    samples: Callable[[Array], Array]
    """Given some rows of the traces, it returns a pilot for each, or one for them all."""
    start: float
    """The time of a pilot's first sample."""
    length: int
    """The number of samples in a pilot."""
    lasting: int
    """The number of those up to the end of the sweep."""


def correlate(
    traces: Traces,
    sweep: VibratorSweep | Seismic | int | None = None,
    length: float | None = None,
) -> Traces:
    """Correlate vibroseis records with their sweep, and return the correlated traces.

    `sweep` is a `VibratorSweep`, a dataset whose first trace is the pilot, or the number of the
    channel that holds the pilot in each record. Pilot channels are left out of the result. By
    default the pilots are the traces that the headers mark as sweeps, or else the sweep is made
    from its description in the headers.

    The result is `length` seconds long, by default the listening time. A reflection keeps its
    amplitude, as the peak of a zero-phase wavelet.
    """
    axis = traces.axis
    if "headers/corr" in traces and np.all(traces["headers/corr"][traces.live] == _CORRELATED):
        log.warning("the header word corr says that the traces are correlated already")
    traces, pilots = _with_pilots(traces, sweep)
    count = _output_count(axis.count, pilots.lasting, axis.interval, length)
    # Nothing wraps around into the lags that are kept.
    size = fast_length(max(axis.count, pilots.length + count))
    source = traces.data

    def correlated(rows: Array) -> Array:
        pilot = finite(pilots.samples(rows)).astype(float)
        pilot /= np.maximum(np.sum(pilot**2, axis=1, keepdims=True), np.finfo(float).tiny)
        parts = []
        for part in batches((len(rows), size)):
            spectra = np.fft.rfft(finite(source[rows[part]]), size)
            own = pilot[part] if len(pilot) > 1 else pilot
            spectra *= np.fft.rfft(own.astype(np.float32), size).conj()
            parts.append(np.fft.irfft(spectra, size)[:, :count].copy())
        return np.concatenate(parts) if parts else np.zeros((0, count))

    data = Rows((len(source), count), correlated)
    arrays = {
        "data": data if isinstance(source, Rows) else np.asarray(data),
        "time": axis.origin - pilots.start + axis.interval * np.arange(count),
        "headers/corr": np.full(len(source), _CORRELATED, np.int16),
    }
    return traces.take("time", np.arange(count)).with_arrays(**arrays)


def _output_count(recorded: int, lasting: int, interval: float, length: float | None) -> int:
    listening = (recorded - lasting) * interval
    if length is None:
        if recorded - lasting < 1:
            raise InputError(
                f"the sweep lasts {(lasting - 1) * interval:g} s and the records only "
                f"{(recorded - 1) * interval:g} s, so they seem to be correlated already; if they "
                "are not, give length="
            )
        chose("length", rounded(listening, 9), "the records' length less the sweep's")
        return recorded - lasting + 1
    count = round(length / interval) + 1
    if not 2 <= count <= recorded:
        raise InputError(
            f"length={length:g} must lie between a sample and the records' "
            f"{(recorded - 1) * interval:g} s; it is in seconds"
        )
    if length > listening + interval:
        log.info("after %g s, the correlation has only the start of the sweep", max(listening, 0))
    return count


def _with_pilots(
    traces: Traces, sweep: VibratorSweep | Seismic | int | None
) -> tuple[Traces, _Pilots]:
    """The traces without any pilot channels, and their pilots."""
    axis = traces.axis
    if sweep is None:
        if "headers/trid" in traces and (marked := traces["headers/trid"] == _SWEEP_TRACE).any():
            log.info("each record's pilot is its first trace with trid=%d", _SWEEP_TRACE)
            return _from_channels(traces, marked, "trace of a sweep")
        sweep = _from_headers(traces)
    if isinstance(sweep, VibratorSweep):
        if sweep.duration > 2 * axis.count * axis.interval:
            raise InputError(
                f"the sweep lasts {sweep.duration:g} s and the records only "
                f"{(axis.count - 1) * axis.interval:g} s; give its length in seconds, and records "
                "that are not yet correlated"
            )
        wave = sweep.samples(axis.interval)[None]
        return traces, _Pilots(lambda rows: wave, 0.0, wave.size, wave.size)
    if isinstance(sweep, Seismic):
        if not np.isclose(sweep.axis.interval, axis.interval, 1e-6, 0):
            raise InputError(
                f"the sweep is sampled at {sweep.axis.interval:g} s and the traces at "
                f"{axis.interval:g} s; make them alike with ew-resample"
            )
        if len(sweep.data) > 1:
            log.warning("sweep= has %d traces, of which the first is taken", len(sweep.data))
        wave = finite(sweep.data[np.arange(1)])
        lasting = _lasting(wave[0], "the trace of sweep=")
        return traces, _Pilots(lambda rows: wave, sweep.axis.origin, wave.size, lasting)
    marked = _channels(traces) == sweep
    # SEG-D numbers its auxiliary channels from one too. A seismic channel of the same number as the
    # pilot must stay in the result.
    auxiliary = marked & ~traces.live
    record = traces["headers/fldr"] if "headers/fldr" in traces else _records(traces)
    if np.isin(record[marked], record[auxiliary]).all():
        marked = auxiliary
    return _from_channels(traces, marked, f"channel {sweep}")


def _channels(traces: Traces) -> Array:
    """Each trace's channel, from the headers, or else counted from one within each record."""
    if "headers/tracf" in traces and traces["headers/tracf"].any():
        return traces["headers/tracf"]
    return turns_in_groups(_records(traces)) + 1


def _records(traces: Traces) -> Array:
    return np.asarray(np.unique(key_values(traces, "shot"), return_inverse=True)[1])


def _from_channels(traces: Traces, marked: Array, what: str) -> tuple[Traces, _Pilots]:
    """Take the `marked` traces out, and use the first of them in each record as its pilot."""
    # A pilot has no place on the ground, and must not make a record of its own by its coordinates.
    numbered = "headers/fldr" in traces and traces["headers/fldr"].any()
    shot = traces["headers/fldr"] if numbered else _records(traces) + 1
    shots, first = np.unique(shot[marked], return_index=True)
    if (missing := np.setdiff1d(shot, shots)).size:
        raise InputError(
            f"{len(missing)} of the {len(np.unique(shot))} records have no {what}, such as record "
            f"{missing[0]}; check the pilot's channel with ew-plot, or describe the sweep"
        )
    if marked.all():
        raise InputError(f"every trace is a {what}, so there is nothing to correlate")
    stated = traces["headers/dt"] if "headers/dt" in traces else np.zeros(len(marked))
    usual = np.median(stated[~marked])
    if usual and (odd := stated[marked & (stated != usual) & (stated > 0)]).size:
        raise InputError(
            f"the {what} was sampled at {odd[0]} µs and the records at {usual:g} µs; describe the "
            "sweep, or give a resampled pilot as sweep="
        )
    rows, source = np.flatnonzero(marked)[first], traces.data
    lasting = [
        _lasting(finite(source[np.array([row])][0]), f"the {what} of record {number}")
        for row, number in zip(rows, shots, strict=True)
    ]
    kept = np.flatnonzero(~marked)
    own = rows[np.searchsorted(shots, shot[kept])]

    def samples(wanted: Array) -> Array:
        needed, which = np.unique(own[wanted], return_inverse=True)
        return source[needed] if len(needed) == 1 else source[needed][which]

    pilots = _Pilots(samples, traces.axis.origin, len(traces.time), int(np.median(lasting)))
    return traces.take("trace", kept), pilots


def _lasting(pilot: Array, name: str) -> int:
    """The number of samples up to the end of a recorded sweep."""
    energy = np.cumsum(np.square(pilot, dtype=float))
    if not energy[-1]:
        raise InputError(f"{name} is all zeros; choose another pilot, or describe the sweep")
    count = int(np.searchsorted(energy, (1 - _LAST_ENERGY) * energy[-1])) + 1
    if np.abs(pilot).max() > _STEADY * np.sqrt(energy[-1] / count):
        log.warning("%s has no steady amplitude, so it may not be a sweep; plot it", name)
    return count


def _from_headers(traces: Traces) -> VibratorSweep:
    def word(name: str) -> float:
        values = np.unique(traces[name][traces.live]) if name in traces else np.zeros(1)
        if len(values) > 1:
            raise InputError(f"the traces have several sweeps, by {name}; window each by itself")
        return float(values[0]) if len(values) else 0.0

    if not word("slen") or word("sfs") == word("sfe"):
        raise InputError(
            "the headers neither mark a pilot nor describe the sweep; give sweep=, as the pilot's "
            "channel, as first Hz:last Hz:seconds, or as a dataset"
        )
    if (law := _LAWS.get(int(word("styp")))) is None:
        raise InputError("by styp, the sweep is neither linear nor exponential; give its pilot")
    sweep = VibratorSweep(word("sfs"), word("sfe"), word("slen") / 1000, law)
    chose("sweep", f"{sweep.start:g}:{sweep.end:g}:{sweep.duration:g}", f"{law}, by the headers")
    tapers = word("stas") / 1000, word("stae") / 1000
    return replace(sweep, tapers=tapers) if any(tapers) else sweep
