"""Normal moveout: the sample at t0 is read from t = √(t0² + offset² / v(t0)²), and back again."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lanes import LANES, aligned, load, total
from eigenwave.conditioning.mutes import live_range
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.conditioning.spectra import samples_in
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Surface, Varying, rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import NMO_ARRAYS
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions
from eigenwave.geometry.line import check_geometry, check_times
from eigenwave.notes import chose, log

# The sinc has one tap in each lane. With this window, and tabulated at this many fractions of a
# sample, it errs by less than 0.2% up to three quarters of the Nyquist frequency.
_KAISER, _FRACTIONS = 6.2, 2048
_BEFORE = LANES // 2 - 1
"""The taps before the sample that precedes the wanted time."""
_LARGEST = float(np.finfo(np.float32).max)
# The mute cuts through first breaks, and a ramp of a wavelet's length keeps that edge out of the
# stack. On the East Texas line this is about the 25 samples that Seismic Unix takes.
_TAPER_PERIODS = 1.25
# Relief that delays a reflection by fewer samples than this does a stack little harm.
_HARMLESS_SAMPLES = 4


def nmo(
    traces: Traces,
    velocity: Surface | Varying | None = None,
    stretch: float = 0.5,
    inverse: bool = False,
    taper: float | None = None,
    scale: bool = False,
) -> Traces:
    """Flatten reflections, or with `inverse` restore their moveout; by default, with the velocities
    that corrected them.

    Samples are muted where a wavelet grows by more than `stretch` of its length, and fade in over
    `taper` seconds, by default about a wavelet's length. `scale` divides amplitudes by that growth.
    The inverse mutes the same samples, undoes `scale`, and has no taper.
    """
    check_times(traces)
    check_geometry(traces)
    x, functions = _functions(traces, velocity, inverse)
    if not inverse:
        _warn_of_state(traces, float(functions.min()))
    axis, sincs = traces.axis, _sincs()
    place = np.interp(np.nan_to_num(traces.midpoint), x, np.arange(len(x)))
    distance = np.nan_to_num(np.abs(traces.offset), posinf=0) / axis.interval
    if taper is None and not inverse:
        taper = rounded(samples_in(_TAPER_PERIODS, traces) * axis.interval, 9)
        chose("taper", taper, f"{_TAPER_PERIODS:g} dominant periods")
    rules = 1 / (1 + stretch), 0.0 if inverse else (taper or 0.0) / axis.interval, scale, inverse
    speeds = np.vstack([functions, functions[-1]]).astype(float)

    def corrected(samples: Array, rows: Array) -> Array:
        samples = np.ascontiguousarray(samples, np.float32)
        result, live = np.empty_like(samples), np.column_stack(live_range(samples))
        scratch = np.zeros(axis.count + 2 * LANES, np.float32), np.zeros((4, axis.count))
        moveout = speeds, place[rows], distance[rows], axis.origin / axis.interval
        _correct(samples, live, moveout, rules, sincs, scratch, result)
        return result

    moved = traces.map_rows(corrected)
    arrays = {n: a for n, a in moved.arrays.items() if n not in NMO_ARRAYS or n in traces.extras}
    settings = {name: value for name, value in traces.settings.items() if name != "nmo"}
    if not inverse:
        settings["nmo"] = 1.0
        if not set(NMO_ARRAYS) & set(traces.extras):
            arrays |= {"nmo_x": x, "nmo_velocity": functions}
    return replace(moved, arrays=arrays, settings=settings)


def applied_velocities(traces: Traces) -> tuple[Array, Array] | None:
    """The positions of the velocity functions that corrected these traces, and those functions."""
    if all(name in traces.arrays and name not in traces.extras for name in NMO_ARRAYS):
        return traces["nmo_x"], traces["nmo_velocity"]
    return None


def _functions(
    traces: Traces, velocity: Surface | Varying | None, inverse: bool
) -> tuple[Array, Array]:
    if velocity is None:
        if not inverse or (applied := applied_velocities(traces)) is None:
            raise InputError("give velocity=, the stacking velocity in m/s")
        return applied
    check_positions("velocity", velocity, traces)
    surface = Surface.of(velocity)
    x = np.array(surface.x, float)
    functions = surface(x, traces.time).astype(np.float32)
    if not np.all(functions >= SLOWEST_SOUND):
        raise InputError(f"the stacking velocity falls to {functions.min():g}; give it in m/s")
    return x, functions


def _warn_of_state(traces: Traces, slowest: float) -> None:
    if traces.settings.get("nmo"):
        log.warning("the traces are corrected already; inverse=yes would undo that first")
    if "headers/tstat" in traces and traces["headers/tstat"].any():
        return
    depth = (traces["source_z"] + traces["receiver_z"])[traces.live]
    if (delay := np.ptp(depth) / slowest) > _HARMLESS_SAMPLES * traces.axis.interval:
        log.warning(
            "the stations' relief shifts reflections by up to %.3g s, which NMO leaves as it is; "
            "bring the traces to a flat datum first, with ew-statics",
            delay,
        )


@cache
def _sincs() -> Array:
    """The taps for each fraction of a sample, end to end."""
    lag = np.arange(LANES) - _BEFORE - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
    taps = kaiser_sinc(lag, LANES / 2, _KAISER).round(12)
    table = aligned(taps.size)
    table[: taps.size] = (taps / taps.sum(axis=1, keepdims=True)).ravel()
    return table


@kernel
def _correct(
    samples: Array,
    live: Array,
    moveout: tuple[Array, Array, Array, float],
    rules: tuple[float, float, bool, bool],
    sincs: Array,
    scratch: tuple[Array, Array],
    result: Array,
) -> None:
    """All times are in samples. `live` has each trace's first and last sample that is not muted."""
    speeds, place, distance, origin = moveout
    least_rate, taper, scale, inverse = rules
    padded, work = scratch
    arrival, weight, source, factor = work[0], work[1], work[2], work[3]
    for row in range(len(samples)):
        trace, left = samples[row], int(place[row])
        for k in range(len(trace)):
            padded[np.uintp(k + _BEFORE)] = trace[k] if abs(trace[k]) <= _LARGEST else 0
        share = place[row] - left
        _arrivals(speeds[left], speeds[left + 1], share, distance[row], origin, arrival)
        _weights(arrival, least_rate, taper, scale, weight)
        if inverse:
            _inverted(arrival, weight, scale, source, factor)
            _read(padded, live[row], source, factor, sincs, result[row])
        else:
            _read(padded, live[row], arrival, weight, sincs, result[row])


@inlined
def _arrivals(
    before: Array, after: Array, share: float, distance: float, origin: float, arrival: Array
) -> None:
    """Where each zero-offset sample lies on the trace. Nothing arrives before the shot, so all such
    samples get one time, and are muted as stretched without end."""
    count = len(before)
    for k in range(count):
        t0, lag = max(origin + k, 0.0), distance / (before[k] + share * (after[k] - before[k]))
        arrival[k] = math.sqrt(t0 * t0 + lag * lag) - origin
    if distance == 0:
        for k in range(count):
            arrival[k] = k


@inlined
def _weights(arrival: Array, least_rate: float, taper: float, scale: bool, weight: Array) -> None:
    """A wavelet grows by the factor dt0 / dt, which is one over the `rate` of the arrivals."""
    count = len(arrival)
    for k in range(count - 1):
        rate = arrival[np.uintp(k + 1)] - arrival[k]
        weight[np.uintp(k + 1)] = (rate if scale else 1.0) if rate >= least_rate else 0.0
    weight[0] = weight[1]
    if taper > 1:
        since = taper
        for k in range(count):
            since = since + 1 if weight[k] > 0 else 0.0
            if since < taper:
                weight[k] *= since / taper


@inlined
def _inverted(arrival: Array, weight: Array, scale: bool, source: Array, factor: Array) -> None:
    """The zero-offset time of each recorded sample. Where curves cross, the deepest one holds."""
    count = len(arrival)
    for k in range(count):
        factor[k] = 0
    for k in range(1, count):
        if weight[k] > 0:
            rate = arrival[k] - arrival[k - 1]
            for sample in range(math.ceil(arrival[k - 1]), min(int(arrival[k]) + 1, count)):
                source[sample] = k + (sample - arrival[k]) / rate
                factor[sample] = 1 / rate if scale else 1.0


@inlined
def _read(
    padded: Array, live: Array, place: Array, weight: Array, sincs: Array, result: Array
) -> None:
    """What would be read from a mute, or from beyond the record, is muted."""
    first, last = max(live[0] - 0.5, 0.0), live[1] + 0.5
    for k in range(len(result)):
        if weight[k] > 0 and first <= place[k] <= last:
            steps = int(place[k] * _FRACTIONS + 0.5)
            taps = load(sincs, steps % _FRACTIONS * LANES)
            result[k] = total(load(padded, steps // _FRACTIONS) * taps) * np.float32(weight[k])
        else:
            result[k] = 0
