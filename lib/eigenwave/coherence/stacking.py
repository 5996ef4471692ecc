"""The stack along given operators, with the semblance and fold of the live traces."""

import numpy as np

from eigenwave.coherence.semblance import SILENCE, Probe, aim, follow
from eigenwave.coherence.windows import sum_windows
from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import kernel
from eigenwave.execution.lanes import LANES, load_like, total, zeros

_TAPS = 8
_PHASES = 128
_FULL_FOLD = 4


def _sinc_table() -> Array:
    """Kaiser-windowed sinc: linear interpolation would dim the stack's high frequencies."""
    lag = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(lag) * np.i0(5 * np.sqrt(1 - (2 * lag / _TAPS) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32).ravel()


_SINC = _sinc_table()


def stack(probe: Probe, p: Array) -> dict[str, Array]:
    """`data`, `semblance` and `fold` of an output trace, for coefficients `p[sample]`."""
    data, semblance, fold = np.zeros((3, len(p)), np.float32)
    _stack(probe, p, _SINC, data, semblance, fold)
    # So few traces are coherent by chance: semblance is brought down to zero at a fold of one.
    semblance *= np.clip((fold - 1) / (_FULL_FOLD - 1), 0, 1)
    return {"data": data, "semblance": semblance, "fold": fold}


@kernel
def _stack(probe: Probe, p: Array, sinc: Array, data: Array, semblance: Array, fold: Array) -> None:
    pool, aperture, windows, weight = probe.pool, probe.aperture, probe.windows, probe.scratch
    first_tap = pool.width // 2 - (_TAPS // 2 - 1)
    for sample in range(len(p)):
        follow(probe, aim(probe, sample), p[sample])
        count = aperture.extent[0].count
        amplitude = zeros(_TAPS)
        live = 0
        live_weight = timeless_weight = 0.0
        for i in range(count):
            time, trace = windows.times[i], np.uintp(aperture.trace[i])
            if pool.first[trace] <= time <= pool.last[trace]:
                weight[i] = aperture.weight[i]
                live, live_weight = live + 1, live_weight + weight[i]
                taps = load_like(sinc, _TAPS * int(windows.fraction[i] * _PHASES + 0.5), amplitude)
                values = load_like(pool.samples, windows.start[i] + first_tap, amplitude)
                amplitude = amplitude + weight[i] * taps * values
            else:
                weight[i] = 0
                if np.isnan(time):
                    timeless_weight += aperture.weight[i]
        if live:
            for i in range(count, count + LANES):
                weight[i] = 0
            coherent, energy = sum_windows(pool, windows, weight, count)
            counted = live_weight + timeless_weight
            semblance[sample] = min(coherent / (counted * (energy + SILENCE * counted)), 1.0)
            data[sample] = total(amplitude) * pool.scale / live_weight
            fold[sample] = live
