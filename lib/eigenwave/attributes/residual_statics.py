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

_PILOT_TRACES = 100
_LAGS = 33
_SWEEPS = 4
_SMOOTHING = 10.0
_LEAST_EVIDENCE = 0.1
# Removing the long waves moves a static off its bound by about a tenth. A few stations reach it on
# any line, at the ends, where their fold is low.
_NEAR_LIMIT, _MANY = 0.9, 0.1
_SETTLED = 0.015
"""Of a period."""


def residual_statics(
    traces: Traces,
    attributes: Section,
    max_shift: float | None = None,
    iterations: int = 4,
    time: Range | None = None,
    operator: Choice = "hyperbolic",
) -> Traces:
    """The corrected traces. `max_shift` bounds each station's static, by default at half a period.

    Statics that vary more slowly than the spread look like structure, and are left.
    """
    traces = matched(traces, attributes)
    setup = setup_for(attributes, traces)
    limit, stations = (
        max_shift or setup.period / 2,
        [station_numbers(traces, end) for end in ("source", "receiver")],
    )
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

    quick = Strategy(rescan=False, optimiser=Spg(0.05, 4), operator=operator, unbias=False)
    places = traces["source_x"], traces["receiver_x"]
    longest = max(np.abs(traces.offset[traces.live]).max() / 3, 2 * setup.aperture.mean())
    lags = np.linspace(-2 * limit, 2 * limit, _LAGS)
    statics, corrected = [np.zeros(number.max() + 1) for number in stations], traces
    for iteration in range(iterations):
        if iteration:
            with silenced():
                attributes = refine(corrected, attributes, strategy=quick)
        # Attributes bend to fit the statics. Long smoothing hands that part back.
        steady = smooth(attributes, _SMOOTHING, 2.0, adaptive=False, stride=1)
        predictor = Predictor(
            steady, setup.aperture, setup.max_offset, strength, operator, _PILOT_TRACES, True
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
        delays, statics = [s - w for s, w in zip(statics, wanted, strict=True)], wanted
        corrected = with_statics(traces, *(s[n] for s, n in zip(statics, stations, strict=True)))
        change = float(np.std(delays[0][stations[0]] + delays[1][stations[1]]))
        log.info("pass %d moved the traces by %.3g ms rms", iteration + 1, 1000 * change)
        if change < _SETTLED * setup.period:
            break
    _warn_of_limit(np.concatenate(statics), limit)
    return corrected


def _warn_of_limit(statics: Array, limit: float) -> None:
    if (share := np.mean(np.abs(statics) > _NEAR_LIMIT * limit)) > _MANY:
        log.warning(
            "the statics of %.0f%% of the stations reach max_shift=%.3g s, and the true ones may "
            "be larger; raise it, or apply field statics first",
            100 * share,
            limit,
        )


def _short_waves(statics: Array, station: Array, x: Array, width: float) -> Array:
    """Less a Gaussian running mean, which looks like structure to the data, and would drift."""
    fold = np.bincount(station)
    at = np.bincount(station, x) / fold
    weights = (fold * np.exp(-(((at - centre) / width) ** 2) / 2) for centre in at)
    return np.asarray(statics - [np.average(statics, weights=weight) for weight in weights])


def _correlate(traces: Traces, lags: Array, rows: Array, pilots: Array) -> dict[str, Array]:
    """Normalised, and high at the lag by which a trace is later than its pilot."""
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
    size = np.sqrt(np.sum(np.square(samples, dtype=float), axis=1, keepdims=True))
    return np.asarray(samples / np.where(size > 0, size, 1), np.float32)


def _station_delays(
    correlation: Array, lags: Array, stations: list[Array], statics: list[Array], limit: float
) -> list[Array]:
    """Sources and receivers in turn take the peak of their traces' summed correlations, in which
    one trace's skipped cycle does no harm."""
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
    """Each station's correlations, read so many lags further on."""
    summed = np.zeros((station.max() + 1, _LAGS))
    for rows in batches(correlation.shape):
        place = np.clip(np.arange(_LAGS) + shift[rows, None], 0, _LAGS - 1.001)
        left, right = (correlation[rows[:, None], place.astype(int) + k] for k in (0, 1))
        for lag, moved in enumerate((left + (right - left) * (place % 1)).T):
            summed[:, lag] += np.bincount(station[rows], moved, len(summed))
    return summed
