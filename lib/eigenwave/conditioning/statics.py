"""Field statics: vertical time shifts to a flat datum."""

from dataclasses import replace

import numpy as np

from eigenwave.conditioning.mutes import finite, live_range
from eigenwave.conditioning.shifts import shifted
from eigenwave.conditioning.time_words import as_time_words, seconds_in
from eigenwave.data.arrays import Array, derived
from eigenwave.data.dataset import AnySeismic
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import OF_THE_SPREAD
from eigenwave.errors import InputError
from eigenwave.geometry.scalars import SCALARS, scaled
from eigenwave.geometry.scale import digits_of
from eigenwave.geometry.strays import warn_of_strays
from eigenwave.geometry.surface import along_stations
from eigenwave.notes import log

DEEPEST_SHOT = 500.0
"""The deepest shot hole that is believed, in metres. A larger header word is taken for junk."""

# These arrays of a section hold only for its own datum, and are dropped when that changes.
_OF_THE_OLD_DATUM = ("q", "k_n", "k_nip", "k1", "k2", "k3", "vmin", "vmax", "guide", *OF_THE_SPREAD)


def delayed(dataset: AnySeismic, delay: Array) -> AnySeismic:
    """Each trace moved later by its `delay` in seconds. Mutes move with it."""
    axis = dataset.axis
    if np.abs(delay).max() >= axis.count * axis.interval:
        raise InputError(
            f"a static of {np.abs(delay).max():.3g} s moves a trace off its record; check datum= "
            "(a depth: minus the elevation) and velocity= (in m/s)"
        )

    def moved(samples: Array, rows: Array) -> Array:
        samples, shift = finite(samples), (delay[rows] / axis.interval).round(6)
        first, last = (end[:, None] + shift[:, None] for end in live_range(samples))
        index = np.arange(axis.count)
        return shifted(samples, shift, axis.count) * ((index > first - 1) & (index < last + 1))

    return dataset.map_rows(moved)


def with_statics(traces: Traces, source: Array, receiver: Array) -> Traces:
    """The traces delayed by a source and a receiver static each, in seconds. The statics are also
    added to the arrays `source_static` and `receiver_static`."""
    arrays = {"source_static": source, "receiver_static": receiver}
    arrays = {name: v + traces[name] if name in traces else v for name, v in arrays.items()}
    return delayed(traces, (source + receiver) * traces.live).with_arrays(**arrays)


def mean_surface(dataset: Traces | Section) -> float:
    """The mean depth of the receivers, or of a section's datum. It is rounded to whole metres, or
    on a small line to a thousandth of the spread or less."""
    name = "receiver_z" if isinstance(dataset, Traces) else "z"
    extra = digits_of(dataset)
    if name not in dataset:
        return 0.0
    # Adding zero turns −0.0 into 0.0.
    return round(float(dataset[name].mean()), extra + 2 if extra else 0) + 0.0


def to_datum(traces: Traces, datum: float, velocity: float, uphole: bool = False) -> Traces:
    """Apply elevation statics, and return the traces with their stations on a flat datum.

    `datum` is a depth in metres (minus the elevation), and `velocity` the replacement velocity in
    m/s. With `uphole`, the shots are taken to lie below the weathering, and their uphole times (the
    header word sut) give its delay at the receivers.

    The delays are added to `source_static` and `receiver_static`, in seconds, and are written to
    the header words sstat, gstat and tstat.
    """
    warn_of_strays(traces)
    source = (traces["source_z"] - datum) / velocity
    receiver = (traces["receiver_z"] - datum) / velocity
    if uphole:
        time = _uphole_times(traces)
        known = traces.live & (time > 0)
        ground = along_stations(traces, "receiver", "z", traces["source_x"])
        weathering = time - _hole_depths(traces, ground) / velocity
        shots = traces.with_arrays(live=known, source_static=weathering)
        receiver -= along_stations(shots, "source", "static", traces["receiver_x"])
    total = 1000 * (source + receiver)
    log.info("traces are delayed by %.4g to %.4g ms", total.min(), total.max())
    arrays = dict.fromkeys(("source_z", "receiver_z"), np.full(len(source), float(datum)))
    earlier = seconds_in(traces, "tstat")
    if earlier[traces.live].any() and "source_static" not in traces and np.ptp(total) > 0:
        log.warning("the word tstat says that statics were applied before; these come on top")
    arrays |= as_time_words(traces, sstat=source, gstat=receiver, tstat=earlier + total / 1000)
    return with_statics(traces, source, receiver).with_arrays(**arrays)


def _uphole_times(traces: Traces) -> Array:
    if "headers/sut" not in traces or not np.any(traces["headers/sut"][traces.live] > 0):
        raise InputError("the headers have no uphole times, sut; add them with ew-geometry")
    return seconds_in(traces, "sut")


def _hole_depths(traces: Traces, ground: Array) -> Array:
    """The depth of each shot below the ground. The header word is preferred where it is set, since
    a shot may stand off the line of receivers, whose surface is `ground`."""
    word = hole_words(traces)
    return np.where(word > 0, word, traces["source_z"] - ground)


def hole_words(traces: Traces) -> Array:
    """The shots' depths in metres as the headers give them, and zero where they give none."""
    if "headers/sdepth" not in traces or "headers/scalel" not in traces:
        return np.zeros(len(traces.data))
    word = scaled(traces["headers/sdepth"].astype(float), traces["headers/scalel"])
    word = word * traces.settings.get("header_unit", 1.0)
    sound = (word > 0) & (word <= DEEPEST_SHOT) & np.isin(traces["headers/scalel"], SCALARS)
    return np.where(sound, word, 0)


def section_to_datum(section: Section, datum: float, velocity: float) -> Section:
    """Shift a section vertically from its own datum to a flat one, and return it.

    `datum` is a depth in metres (minus the elevation), and `velocity` the replacement velocity in
    m/s. Attributes move by the nearest whole sample. Curvatures and search limits hold only on the
    old datum, and are left out, as are the arrays of further events.
    """
    delay = 2 * ((section["z"] if "z" in section else np.zeros(len(section.x))) - datum) / velocity
    whole, index = np.rint(delay / section.axis.interval).astype(int), np.arange(len(section.time))

    def nearest(values: Array, shift: Array) -> Array:
        return np.take_along_axis(values, (index - shift[:, None]).clip(0, index[-1]), axis=1)

    arrays = {
        name: derived(nearest, array, whole) if array.ndim == 2 else array
        for name, array in section.arrays.items()
        if name.rpartition("/")[2] not in _OF_THE_OLD_DATUM and not name.startswith("event")
    }
    arrays |= {"data": delayed(section, delay).data, "z": np.full(len(delay), float(datum))}
    return replace(section, arrays=arrays)
