"""Events followed from trace to trace, and their attributes fitted along the way."""

from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import inlined, kernel, routine
from eigenwave.imaging.consensus import WEIGHT, Frame, alike, arrival
from eigenwave.moveout.attributes import A, C

_DISTANCE, _TIME, COLUMNS = 4, 5, 6
_GROWTH = 1.35
_GAPS = 2
# For each value. Dip and N-wave curvature follow the structure, which changes faster than the
# velocity does: they take a smaller share of the longest stretch, and doubt its changes less.
_SHARES = (0.48, 0.55, 1.0)
_DOUBT = (0.1, 0.1, 0.6)
_NOISE = (1.0, 1.5, 0.6)


@kernel
def fit_along(
    frame: Frame,
    field: Array,
    first: int,
    lengths: tuple[float, float],
    track: Array,
    values: Array,
) -> None:
    """`field` is on (x, event, time, value and weight); `values` has its traces from `first`."""
    for row in range(len(values)):
        for event in range(field.shape[1]):
            for k in range(field.shape[2]):
                own = field[first + row, event, k]
                if not own[WEIGHT] > 0:
                    continue
                track[0, _DISTANCE], track[0, _TIME], count = 0, frame.time[k], 1
                for j in range(WEIGHT + 1):
                    track[0, j] = own[j]
                for side in (-1, 1):
                    count = _trace(frame, field, first + row, k, side, lengths[1], track, count)
                # 4 / v_mig² = a² + c changes less along an event than K_NIP does.
                for point in track[:count]:
                    point[C] = (point[A] ** 2 + point[C] * point[_TIME]) / frame.time[k]
                for j in range(WEIGHT):
                    fitted = _adaptive_fit(
                        track[:count], j, frame, k, lengths[0], lengths[1] * _SHARES[j]
                    )
                    values[row, event, k, j] = fitted
                smoothed = values[row, event, k]
                smoothed[C] = max(smoothed[C] - smoothed[A] ** 2 / frame.time[k], own[C] / 2)


@routine
def _trace(
    frame: Frame,
    field: Array,
    start: int,
    sample: int,
    side: int,
    length: float,
    track: Array,
    count: int,
) -> int:
    """Add the event's values on one side to `track`, whose first row is the start's."""
    time, last, trace, values = frame.time[sample], start, start + side, track[0]
    while 0 <= trace < len(field) and abs(trace - last) <= _GAPS and count < len(track):
        distance = (frame.x[trace] - frame.x[start]) / frame.aperture[sample]
        onward = arrival(frame, values, time, last, trace)
        k = round((onward - frame.time[0]) / (frame.time[1] - frame.time[0]))
        if abs(distance) >= length or not 0 <= k < len(frame.time):
            break
        turn = values[1] * (frame.x[trace] - frame.x[last])
        for event in range(field.shape[1]):
            other = field[trace, event, k]
            if other[WEIGHT] > 0 and alike(frame, k, values, other, turn):
                time, last, values = onward, trace, track[count]
                for j in range(WEIGHT + 1):
                    values[j] = other[j]
                values[_DISTANCE], values[_TIME], count = distance, time, count + 1
                break
        trace += side
    return count


@routine
def _adaptive_fit(
    track: Array, j: int, frame: Frame, sample: int, shortest: float, length: float
) -> float:
    best, width = float(track[0, j]), min(shortest, length)
    allowed = -1.0
    while True:
        value, misfit, variance = _fit(track, j, width, frame.leverage[sample, j] ** 2)
        if allowed < 0:
            allowed = 4 * misfit
        elif misfit > max(allowed, _NOISE[j] * variance):
            return best
        best = value
        if width >= length:
            return best
        width = min(width * _GROWTH, length)


@inlined
def _fit(track: Array, j: int, width: float, phase2: float) -> tuple[float, float, float]:
    """The weighted parabola's value at the centre, its mean square misfit and the mean variance,
    both in phase. `phase2` is the square of a unit's."""
    m0 = m1 = m2 = m3 = m4 = y0 = y1 = y2 = squares = tapers = 0.0
    for row in track:
        u, y = row[_DISTANCE] / width, row[j] - track[0, j]
        taper = max(1 - u * u, 0.0)
        w = taper * row[WEIGHT]
        m0, m1, m2, m3, m4 = m0 + w, m1 + w * u, m2 + w * u * u, m3 + w * u**3, m4 + w * u**4
        y0, y1, y2 = y0 + w * y, y1 + w * u * y, y2 + w * u * u * y
        squares, tapers = squares + w * y * y, tapers + taper
    # Elimination of the normal equations. The small terms steady a short or one-sided stretch.
    p1, p2 = m2 - m1 * m1 / m0 + 1e-4 * m0, m3 - m1 * m2 / m0
    r1 = y1 - m1 * y0 / m0
    p3, r2 = m4 - m2 * m2 / m0 - p2 * p2 / p1 + 1e-4 * m0, y2 - m2 * y0 / m0 - p2 * r1 / p1
    slope, bend, variance = r1 / p1, r2 / p3, tapers / m0
    tilted, bent = phase2 * r1 * slope / m0, phase2 * r2 * bend / m0
    misfit = phase2 * (squares - y0 * y0 / m0) / m0 - tilted - bent
    # Each term counts only as far as it explains more than noise would, over so many apertures.
    chance = _DOUBT[j] * variance / width
    slope, bend = slope * tilted / (tilted + chance), bend * bent / (bent + chance)
    value = (y0 - m1 * (slope - p2 * bend / p1) - m2 * bend) / m0
    return track[0, j] + value, max(misfit, 0.0), variance
