"""The samples of many recorders' files on one time axis, read as they are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.shifts import common_axis, shifted
from eigenwave.data.arrays import Array, batches
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.files import Original
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.formats.recorders.contents import TraceTable
from eigenwave.notes import log
from eigenwave.runtime.blocks import run_blocks

# A longer trace is a continuous record and not a shot, and is refused.
_MOST_SAMPLES = 10_000_000
# Padding all traces to the longest may enlarge the data by at most this factor, so that one wrong
# length cannot fill the memory. Very small sets of traces are allowed more.
_MOST_PADDING = 20
# Sample intervals that differ by more than this factor are refused. Recorders' intervals span a
# factor of some hundreds, but those of one survey much less.
_MOST_RESAMPLING = 64
# No seismograph has a longer sample interval than this, in seconds. A longer one gets a warning
# that it may be in milliseconds.
_SLOWEST = 0.05


@dataclass(frozen=True)
class FieldSamples:
    """A function from the rows of traces to their samples, in millivolts on the common `axis`."""

    files: Sequence[Original]
    file_of: Array
    """For each trace, its place in `files`."""
    table: TraceTable
    axis: TimeAxis

    def __call__(self, rows: Array) -> Array:
        return self._read(rows)[0]

    def nonzero_traces(self) -> Array:
        """Which traces hold anything but zeros. This reads them all, and warns of NaN samples."""

        def scan(rows: Array) -> tuple[Array, Array]:
            samples, bad = self._read(rows)
            return np.asarray(samples.any(axis=1)), bad

        blocks = batches((len(self.table), self.axis.count))
        filled, bad = map(np.concatenate, zip(*run_blocks(scan, blocks, "reading"), strict=True))
        if bad.any():
            log.warning(
                "%d samples are NaN or infinite, first in trace %d, and are set to zero",
                *(bad.sum(), np.argmax(bad > 0) + 1),
            )
        return np.asarray(filled)

    def _read(self, rows: Array) -> tuple[Array, Array]:
        """The samples, and how many of each trace's were not finite."""
        table = self.table
        # Traces of the same file, length, interval and coding are decoded together.
        alike: dict[tuple[object, ...], list[int]] = {}
        columns = (self.file_of, table.count, table.interval, table.coding)
        for place, key in enumerate(zip(*(c[rows].tolist() for c in columns), strict=True)):
            alike.setdefault(key, []).append(place)
        result = np.zeros((len(rows), self.axis.count), np.float32)
        bad = np.zeros(len(rows), int)
        for places in alike.values():
            group = rows[places]
            if table.count[group[0]]:
                samples = self._in_millivolts(group)
                if (cleaned := finite(samples)) is not samples:
                    bad[places] = np.sum(~np.isfinite(samples), axis=1)
                result[places] = self._on_axis(cleaned, group)
        return result, bad

    def _in_millivolts(self, rows: Array) -> Array:
        coding, count = self.table.coding[rows[0]], int(self.table.count[rows[0]])
        raw = np.empty((len(rows), coding.bytes_for(count)), np.uint8)
        with self.files[self.file_of[rows[0]]].reading() as path, path.open("rb", 0) as file:
            for start, trace in zip(self.table.start[rows].tolist(), raw, strict=True):
                file.seek(start)
                file.readinto(trace.data)
        with np.errstate(over="ignore", invalid="ignore"):
            samples = coding.decode(raw)[:, :count] * self.table.scale[rows, None]
            return np.asarray(samples, np.float32)

    def _on_axis(self, samples: Array, rows: Array) -> Array:
        """Resample and shift traces of one sample interval onto the common axis."""
        axis, interval = self.axis, self.table.interval[rows[0]]
        if interval != axis.interval and (samples.shape[1] - 1) * interval >= axis.interval:
            from eigenwave.conditioning.resampling import resample

            # An auxiliary trace may be far longer than the axis, so only the part that reaches the
            # axis is resampled, with a margin of 50 samples for the filter's tails.
            last = axis.origin + axis.interval * (axis.count + 50) - self.table.delay[rows].min()
            samples = samples[:, : max(int(last / interval), 2 * _MOST_RESAMPLING)]
            nowhere, time = np.zeros(len(rows)), interval * np.arange(samples.shape[1])
            traces = Traces.along_x(samples, time, nowhere, nowhere)
            samples = resample(traces, axis.interval)["data"]
        # The shift is in samples. It is rounded so that a whole number of them is exactly whole.
        shift = ((self.table.delay[rows] - axis.origin) / axis.interval).round(4)
        if shift.any() or samples.shape[1] != axis.count:
            return shifted(samples, shift.clip(-(2**31), 2**31), axis.count)
        return samples


def on_one_axis(
    table: TraceTable, seismic: Array, dt: float | None, t0: float | None
) -> tuple[TraceTable, TimeAxis]:
    """The table with an interval and a delay for every trace, and a time axis that spans the
    `seismic` traces at their commonest interval. `dt` and `t0` overrule the headers."""
    if not (seismic := seismic & (table.count > 0)).any():
        seismic = table.count > 0
    if not seismic.any():
        raise InputError("the traces have no samples; check the recorder's files")
    intervals = np.full(len(table), dt) if dt else table.interval
    interval, intervals = _intervals(intervals, seismic, checked=not dt)
    delay = table.delay if t0 is None else np.full(len(table), t0)
    # These are the traces' lengths after resampling. The 1e-6 keeps rounding from losing a sample.
    lengths = np.floor((table.count - 1) * intervals / interval + 1e-6) + 1
    longest, spread = int(lengths[seismic].max()), np.ptp(delay[seismic]) / interval
    if longest > _MOST_SAMPLES:
        raise InputError(
            f"a trace has {longest:,} samples, over the limit of {_MOST_SAMPLES:,}; have a "
            "continuous record cut into shots"
        )
    if longest * len(table) > _MOST_PADDING * max(table.count.sum(), 10_000):
        raise InputError(
            f"the traces have {table.count.min()} to {longest} samples, and padding would make "
            f"them over {_MOST_PADDING} times as large; import the long ones by themselves"
        )
    if np.abs(delay[seismic]).max() > 1e9 * interval:
        raise InputError(f"a delay of {np.abs(delay[seismic]).max():g} s is junk; give t0=")
    time, shift = common_axis(delay[seismic], interval, longest)
    count = int(np.ceil(shift + lengths[seismic]).max()) if spread else longest
    axis = TimeAxis(float(time[0]), interval, count)
    if (shortest := lengths[seismic].min()) < longest:
        log.warning("some traces have as few as %d samples, and are padded", shortest)
    first = ((delay - axis.origin) / interval).round(4)
    if cut := np.count_nonzero(~seismic & ((first < 0) | (first + lengths > count + 1))):
        log.warning("%d auxiliary or dead traces are cut to the times of the seismic ones", cut)
    if t0 is None and axis.origin + interval * count <= 0:
        log.warning(
            "with a delay of %g s the traces end before the shot; if milliseconds were meant, "
            "give t0=%g",
            *(axis.origin, axis.origin / 1000),
        )
    return replace(table, interval=intervals, delay=delay), axis


def _intervals(stated: Array, seismic: Array, checked: bool) -> tuple[float, Array]:
    """The commonest sample interval of the seismic traces, and the interval of each trace. With
    `checked`, an interval that looks like milliseconds gets a warning."""
    usable = (stated >= 1e-12) & (stated < 1e3)
    if not (usable & seismic).any():
        raise InputError("the headers state no usable sample interval; give dt=, in seconds")
    values, counts = np.unique(stated[usable & seismic], return_counts=True)
    interval = float(values[counts.argmax()])
    if lacking := np.count_nonzero(seismic & ~usable):
        log.warning("%d traces lack the sample interval; the others say %g s", lacking, interval)
    stated = np.where(usable & ~np.isclose(stated, interval, 1e-6, 0), stated, interval)
    if np.any(wild := np.abs(np.log(stated / interval)) > np.log(_MOST_RESAMPLING)):
        raise InputError(
            f"the traces are sampled at {interval:g} and at {stated[wild][0]:g} s, too far apart "
            "to resample; import such files by themselves, or give dt= if a header is wrong"
        )
    if np.any(other := stated != interval):
        (log.warning if (other & seismic).any() else log.info)(
            "%d traces have another sample interval, such as %g s, and are resampled to %g s",
            *(other.sum(), stated[other][0], interval),
        )
    if checked and interval > _SLOWEST:
        log.warning(
            "the sample interval is %g s; if milliseconds were meant, give dt=%g",
            *(interval, interval / 1000),
        )
    return interval, stated
