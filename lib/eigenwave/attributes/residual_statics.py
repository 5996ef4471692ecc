"""Surface-consistent residual statics, from correlation with CRS pilot traces."""

from functools import partial

import numpy as np
import scipy.fft

from eigenwave.attributes.partial_stack import Predictor, setup_for
from eigenwave.attributes.smoothing import smooth
from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.statics import with_statics
from eigenwave.crs.refinement import Strategy, refine
from eigenwave.data.arrays import Array, batches
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.geometry.gathers import station_numbers
from eigenwave.moveout.choice import Choice
from eigenwave.notes import log, silenced
from eigenwave.search.optimisers import Spg

# A pilot is the mean of at most this many traces. More would lower its noise, at more cost.
_PILOT_TRACES = 100
# Correlations are kept at this many lags, out to twice `max_shift` either way. By default they then
# lie a sixteenth of a period apart, which is close enough to fit a parabola to a peak.
_LAGS = 33
# In each pass, the sources and then the receivers are solved for this many times.
_SWEEPS = 4
# The attributes are smoothed over this half-width, in apertures, and with this tolerance, in
# radians. Both exceed the defaults of `smooth`, so that the wiggles of statics are smoothed over.
_SMOOTHING_APERTURES, _SMOOTHING_TOLERANCE = 10.0, 2.0
# A station is moved only if its correlation peak exceeds this share of the median peak.
_LEAST_EVIDENCE = 0.1
# A warning is given if more than `_WARNING_SHARE` of the statics exceed `_NEAR_LIMIT` of their
# bound. Removing the long waves moves a static off its bound by about a tenth, and on any line a
# few stations reach the bound at the ends, where their fold is low.
_NEAR_LIMIT, _WARNING_SHARE = 0.9, 0.1
# The passes end once the last one moved the traces by less than this share of a period, rms.
_SETTLED = 0.015


def residual_statics(
    traces: Traces,
    attributes: Section,
    max_shift: float | None = None,
    iterations: int = 4,
    time: Range | None = None,
    operator: Choice = "hyperbolic",
) -> Traces:
    """Find surface-consistent residual statics, and return the traces corrected by them.

    Each trace is correlated with a pilot, which is stacked from its neighbours along the operators
    of the section `attributes`. `max_shift` bounds each station's static, in seconds, by default at
    half a period. `iterations` is the most passes, each with new pilots. `time` limits the
    zero-offset times of the events to use, in seconds, and `operator` chooses the traveltime
    formula.

    The result stores its delays as `source_static` and `receiver_static`. Statics that vary more
    slowly than the spread look like structure, and are left.
    """
    traces = matched(traces, attributes)
    setup = setup_for(attributes, traces)
    limit = max_shift or setup.period / 2
    stations = [station_numbers(traces, end) for end in ("source", "receiver")]
    if limit > np.ptp(traces.time) / 8:
        raise InputError(f"max_shift={limit:g} is too long for these traces; it is in seconds")
    if min(np.median(np.bincount(number)[number]) for number in stations) < 3:
        raise InputError(
            "sources or receivers hardly repeat, so their statics cannot be told apart"
        )
    used = setup.time > 0 if time is None else time.contains(setup.time)

    def strength(p: Array, semblance: Array, reliable: Array) -> Array:
        # Before the statics are removed, the best events may not stand above noise.
        best = semblance > np.quantile(semblance, 0.9, axis=(0, 2), keepdims=True)
        return np.asarray(semblance * used * (reliable | best))

    quick = Strategy(
        rescan=False, optimiser=Spg(tolerance=0.05, evaluations=4), operator=operator, unbias=False
    )
    places = traces["source_x"], traces["receiver_x"]
    longest = max(np.abs(traces.offset[traces.live]).max() / 3, 2 * setup.aperture.mean())
    lags = np.linspace(-2 * limit, 2 * limit, _LAGS)
    statics = [np.zeros(number.max() + 1) for number in stations]
    corrected = traces
    for iteration in range(iterations):
        if iteration:
            with silenced():
                attributes = refine(corrected, attributes, strategy=quick)
        # The search bends the attributes to fit the statics, which would hide them from the pilots.
        # Long smoothing takes that part out again.
        steady = smooth(
            attributes, _SMOOTHING_APERTURES, _SMOOTHING_TOLERANCE, adaptive=False, stride=1
        )
        predictor = Predictor(
            steady,
            setup.aperture,
            setup.max_offset,
            strength,
            operator,
            most=_PILOT_TRACES,
            leave_out=True,
        )
        found = predictor.run(
            corrected, corrected, "pilot traces", partial(_correlate, corrected, lags)
        )
        correlation = np.asarray(found["correlation"]) * traces.live[:, None]
        delays = _station_delays(correlation, lags, stations, statics, limit)
        wanted = [
            _short_waves(s - d, n, x, longest)
            for s, d, n, x in zip(statics, delays, stations, places, strict=True)
        ]
        delays = [s - w for s, w in zip(statics, wanted, strict=True)]
        statics = wanted
        corrected = with_statics(traces, *(s[n] for s, n in zip(statics, stations, strict=True)))
        change = float(np.std(delays[0][stations[0]] + delays[1][stations[1]]))
        log.info("pass %d moved the traces by %.3g ms rms", iteration + 1, 1000 * change)
        if change < _SETTLED * setup.period:
            break
    _warn_of_limit(np.concatenate(statics), limit)
    return corrected


def _warn_of_limit(statics: Array, limit: float) -> None:
    if (share := np.mean(np.abs(statics) > _NEAR_LIMIT * limit)) > _WARNING_SHARE:
        log.warning(
            "the statics of %.0f%% of the stations reach max_shift=%.3g s, and the true ones may "
            "be larger; raise it, or apply field statics first",
            100 * share,
            limit,
        )


def _short_waves(statics: Array, station: Array, x: Array, width: float) -> Array:
    """The stations' statics less their Gaussian running mean, of standard deviation `width` metres.

    The data cannot tell that mean from structure, so it would drift from pass to pass. `station`
    and `x` give each trace's station and its position.
    """
    fold = np.bincount(station)
    at = np.bincount(station, x) / fold
    weights = (fold * np.exp(-(((at - centre) / width) ** 2) / 2) for centre in at)
    return np.asarray(statics - [np.average(statics, weights=weight) for weight in weights])


def _correlate(traces: Traces, lags: Array, rows: Array, pilots: Array) -> dict[str, Array]:
    """The normalised correlation of the traces `rows` with their pilots, on (trace, lag). It peaks
    at the lag by which a trace is later than its pilot."""
    axis, samples = traces.axis, finite(traces.data[rows]) if len(rows) else pilots
    count = scipy.fft.next_fast_len(axis.count + int(lags[-1] / axis.interval) + 1, real=True)
    own, pilot = (
        scipy.fft.rfft(_unit(values), count) for values in (samples * (pilots != 0), pilots)
    )
    phase = 2 * np.pi * np.outer(scipy.fft.rfftfreq(count, axis.interval), lags)
    # In double precision, BLAS's order of summing does not show in the result.
    cross = own.astype(complex) * pilot.conj()
    summed = cross.real @ np.cos(phase) - cross.imag @ np.sin(phase)
    return {"correlation": (summed * 2 / count).astype(np.float32)}


def _unit(samples: Array) -> Array:
    """The traces, each scaled to unit energy."""
    size = np.sqrt(np.sum(np.square(samples, dtype=float), axis=1, keepdims=True))
    return np.asarray(samples / np.where(size > 0, size, 1), np.float32)


def _station_delays(
    correlation: Array, lags: Array, stations: list[Array], statics: list[Array], limit: float
) -> list[Array]:
    """The remaining delay of each source and of each receiver, in seconds.

    Sources and receivers in turn take the peak of their traces' summed correlations, in which one
    trace's skipped cycle does no harm. Each station's total static stays within `limit`.
    """
    delays, step = [np.zeros(len(static)) for static in statics], lags[1] - lags[0]
    for turn in range(2 * _SWEEPS):
        mine, other = turn % 2, 1 - turn % 2
        summed = _summed(correlation, delays[other][stations[other]] / step, stations[mine])
        allowed = np.abs(lags - statics[mine][:, None]) <= limit
        top = np.where(allowed, summed, -np.inf).argmax(axis=1).clip(1, len(lags) - 2)
        before, peak, after = (summed[np.arange(len(top)), top + k] for k in (-1, 0, 1))
        bend = np.maximum(2 * peak - before - after, 1e-12)
        # A station with few good traces, as at the line's ends, is better left alone.
        known = peak > _LEAST_EVIDENCE * max(np.median(peak[stations[mine]]), 0)
        delay = known * (lags[top] + step * np.clip((after - before) / (2 * bend), -1, 1))
        delay -= np.mean(delay[stations[mine]]) * known
        delays[mine] = np.clip(delay, statics[mine] - limit, statics[mine] + limit)
    return delays


def _summed(correlation: Array, shift: Array, station: Array) -> Array:
    """The sum of each station's correlations, on (station, lag). Each trace's is read `shift` lags
    further on, which takes out the delay at the trace's other end."""
    summed = np.zeros((station.max() + 1, _LAGS))
    for rows in batches(correlation.shape):
        place = np.clip(np.arange(_LAGS) + shift[rows, None], 0, _LAGS - 1.001)
        left, right = (correlation[rows[:, None], place.astype(int) + k] for k in (0, 1))
        for lag, moved in enumerate((left + (right - left) * (place % 1)).T):
            summed[:, lag] += np.bincount(station[rows], moved, len(summed))
    return summed
