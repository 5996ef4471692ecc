"""The stack along given operators, with the semblance and fold of the live traces."""

from typing import NamedTuple

import numpy as np

from eigenwave.coherence.aperture import FIRST, LAST
from eigenwave.coherence.semblance import SILENCE, Probe, aim, follow
from eigenwave.coherence.windows import sum_windows
from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import inlined, kernel
from eigenwave.execution.lanes import LANES, if_above, load, load_like, store, total, zeros

_TAPS = 8
_PHASES = 128
_FULL_FOLD = 4


def _sinc_table() -> Array:
    """Kaiser-windowed sinc: linear interpolation would dim the stack's high frequencies."""
    lag = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(lag) * np.i0(5 * np.sqrt(1 - (2 * lag / _TAPS) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32).ravel()


_SINC = _sinc_table()


class Stack(NamedTuple):
    """An output trace."""

    data: Array
    semblance: Array
    fold: Array
    effective_fold: Array
    """(Σw)² / Σw² of the live traces."""


def stack(probe: Probe, p: Array, where: Array | None = None) -> Stack:
    """Along the coefficients `p[sample]`. It is zero outside `where`."""
    result = Stack(*np.zeros((len(Stack._fields), len(p)), np.float32))
    samples = np.arange(len(p)) if where is None else np.flatnonzero(where)
    _stack(probe, samples, np.ascontiguousarray(p, float), _SINC, result)
    # So few traces are coherent by chance: semblance is brought down to zero at a fold of one.
    result.semblance[:] *= np.clip((result.fold - 1) / (_FULL_FOLD - 1), 0, 1)
    return result


@inlined
def weigh_live(probe: Probe) -> tuple[float, float, float, float]:
    """Put in `probe.scratch` the weights of the traces that are live at their times. Returns their
    number, Σw and Σw², and Σw of the traces that have no time."""
    aperture = probe.aperture
    number = weights = squares = timeless = zeros(LANES)
    for i in range(0, aperture.extent[0].count, LANES):
        time, full = load(probe.windows.times, i), load(aperture.weight, i)
        weight = if_above(time, load(aperture.layout[FIRST], i), full, 0.0)
        weight = if_above(time, load(aperture.layout[LAST], i), 0.0, weight)
        store(probe.scratch, i, weight)
        number = number + if_above(weight, 0.0, 1.0, 0.0)
        weights, squares = weights + weight, squares + weight * weight
        timeless = timeless + if_above(time, -np.inf, 0.0, full)
    return total(number), total(weights), total(squares), total(timeless)


@kernel
def _stack(probe: Probe, samples: Array, p: Array, sinc: Array, result: Stack) -> None:
    pool, windows, weight = probe.pool, probe.windows, probe.scratch
    first_tap = pool.width // 2 - (_TAPS // 2 - 1)
    for sample in samples:
        follow(probe, aim(probe, sample), p[sample])
        count = probe.aperture.extent[0].count
        live, weights, squares, timeless = weigh_live(probe)
        if not live:
            continue
        amplitude = zeros(_TAPS)
        for i in range(np.uintp(count)):
            phase = np.int32(windows.fraction[i] * np.float32(_PHASES) + np.float32(0.5))
            values = load_like(pool.samples, windows.start[i] + first_tap, amplitude)
            amplitude = amplitude + weight[i] * load_like(sinc, _TAPS * phase, amplitude) * values
        coherent, energy = sum_windows(pool, windows, weight, count)
        counted = weights + timeless
        result.semblance[sample] = min(coherent / (counted * (energy + SILENCE * counted)), 1.0)
        result.data[sample] = total(amplitude) * pool.scale / weights
        result.fold[sample], result.effective_fold[sample] = live, weights * weights / squares
