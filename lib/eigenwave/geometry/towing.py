"""Where a towed streamer lies: along the track that the ship has just sailed.

Points are east + i·north, and a fix is the position that navigation gives for a shot. Fixes are
noisy. A track that zigzags through them is too long and has no steady heading, so it is smoothed by
as much as its own noise requires.
"""

import numpy as np

from eigenwave.data.arrays import Array

# A fix is a spike if it lies this many usual steps between fixes from the median of its neighbours.
# No ship leaps so far and back within two shots.
_SPIKE = 6.0
# That median is taken over this many fixes, and so withstands two spikes among them.
_NEIGHBOURS = 5
# A gap is filled with at most this many points, which bounds the memory that a mistyped number can
# take.
_LONGEST_GAP = 200
# The first stretch of the track counts as straight while it scatters about a line by less than this
# share of its length. On a steady turn, that line's heading then errs by 1.5 degrees.
_STRAIGHT = 2e-3
# Zigzags that lengthen a track by less than this share do not matter to the offsets.
_ZIGZAG = 2e-3
# Satellite fixes without corrections drift by up to about this many metres.
_WORST_FIX = 10.0
# Fixes that lie further apart than this, in metres, are waypoints: their zigzags are meant.
_WAYPOINTS = 200.0
# These are the lengths of smoothing window that are tried, in shots.
_WINDOWS = (5, 7, 11, 17, 27, 45, 81, 151, 301)


def spikes(fixes: Array) -> Array:
    """Which of the fixes, in the order of sailing, leap off the track and back."""
    if len(fixes) < 2 * _NEIGHBOURS:
        return np.zeros(len(fixes), bool)
    padded = np.pad(fixes, _NEIGHBOURS // 2, mode="edge")
    near = np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS)
    off = np.abs(fixes - np.median(near.real, axis=1) - 1j * np.median(near.imag, axis=1))
    usual = np.quantile(np.abs(np.diff(fixes)), 0.8)
    return np.asarray((off > _SPIKE * usual) & (usual > 0))


def towed(numbers: Array, fixes: Array, shots: Array, behind: Array) -> Array:
    """The vector from each of the `shots` to the point `behind` metres back along the ship's track.

    The track is known at the `fixes`, whose shot `numbers` increase in the order of sailing. Beyond
    its ends, and where it breaks off, it runs straight on.
    """
    steps, starts = np.zeros(len(shots), complex), _restarts(numbers, fixes)
    part = np.searchsorted(numbers[starts], shots, "right")
    for count, rows in enumerate(np.split(np.arange(len(numbers)), starts)):
        if np.any(own := part == count):
            steps[own] = _along_track(numbers[rows], fixes[rows], shots[own], behind[own])
    return steps


def _restarts(numbers: Array, fixes: Array) -> Array:
    """The indices of the fixes at which the ship has come round to start again. Such a fix is far
    from the one before, by a distance that their shot numbers do not explain."""
    distance = np.abs(np.diff(fixes))
    speed = distance / np.diff(numbers)
    usual = np.median(speed)
    leaps = (distance > _SPIKE * np.median(distance)) & (np.abs(speed - usual) > usual / 2)
    # A navigation receiver that repeats its last fix also leaps, but it stands still just before or
    # after the leap.
    moving = np.pad((distance > 0) & ~leaps, 1)
    return np.flatnonzero(leaps & moving[:-2] & moving[2:]) + 1


def _along_track(numbers: Array, fixes: Array, shots: Array, behind: Array) -> Array:
    """What `towed` returns, for one unbroken part of the track."""
    # A fix that is repeated tells nothing new.
    fresh = np.append(True, np.diff(fixes) != 0)
    numbers, fixes = numbers[fresh], fixes[fresh]
    ticks = _ticks(numbers, fixes)
    every = np.arange(ticks[-1] + 1)
    even = np.interp(every, ticks, fixes - fixes[0])
    sparse = np.median(np.abs(np.diff(fixes))) > _WAYPOINTS
    track, noise = (even, 0.0) if sparse else _smoothed(even, ticks)
    sailed = np.append(0, np.cumsum(np.abs(np.diff(track))))
    reach = np.abs(behind).max() + 1
    before = track[0] - reach * _heading(even, noise, reach)
    after = track[-1] - reach * _heading(even[::-1], noise, reach)
    at = np.interp(np.interp(shots, numbers, ticks), every, sailed)
    sailed = np.concatenate([[-reach], sailed, [sailed[-1] + reach]])
    track = np.concatenate([[before], track, [after]])
    return np.asarray(np.interp(at - behind, sailed, track) - np.interp(at, sailed, track))


def _ticks(numbers: Array, fixes: Array) -> Array:
    """Each fix's count of shot intervals from the first fix. The count follows the shot numbers,
    unless they leap while the ship does not, as when the recorder is restarted."""
    steps, distance = np.diff(numbers), np.abs(np.diff(fixes))
    steps = np.rint(steps / np.quantile(steps, 0.5, method="lower"))
    usual = np.median(distance)
    covered = np.rint(distance / usual)
    steps = np.where(steps > 2 * covered + 2, covered, steps).clip(1, _LONGEST_GAP)
    return np.append(0, np.cumsum(steps)).astype(int)


def _smoothed(track: Array, known: Array) -> tuple[Array, float]:
    """The track smoothed by local parabolas, and the rms noise of one coordinate.

    The window is the one that best predicts each `known` point from the others. Errors that drift
    slowly predict each other too, but they lengthen the track. So a longer window is also taken if
    it shortens the track, and if what it removes could be noise.
    """
    from scipy.signal import savgol_coeffs, savgol_filter

    best, least, noise = track, np.inf, 0.0
    for window in (window for window in _WINDOWS if window <= len(track)):
        smooth = savgol_filter(track.real, window, 2) + 1j * savgol_filter(track.imag, window, 2)
        # `own` is a point's weight in its own smoothed value. A misfit over 1 - own is the error
        # with which the other points predict it.
        own = savgol_coeffs(window, 2)[window // 2]
        misfit = np.abs(track - smooth)[known]
        rms, usual = np.sqrt(np.mean(misfit**2)), np.median(misfit)
        shorter = np.abs(np.diff(smooth)).sum() < (1 - _ZIGZAG) * np.abs(np.diff(best)).sum()
        # Noise lies all along the track, so its median misfit is near its rms (0.83 of it, if it is
        # normal). A bend leaves a misfit at one place, and a far smaller median.
        if rms / (1 - own) < least or (shorter and 0.6 * rms < usual < _WORST_FIX):
            # The median distance of a round normal scatter is 1.18 times its rms along one axis.
            best, noise = smooth, usual / 1.18 / np.sqrt(1 - own)
        least = min(least, rms / (1 - own))
    return best, float(noise)


def _heading(track: Array, noise: float, reach: float) -> complex:
    """The unit vector along the longest straight stretch with which the track starts."""
    heading = 0j
    for count in np.unique(np.geomspace(2, len(track), 40).round().astype(int)):
        tick, part = np.arange(count) - (count - 1) / 2, track[:count] - track[:count].mean()
        step = np.sum(tick * part) / np.sum(tick**2)
        if not step:
            continue
        # The stretch is straight if it scatters sideways by little more than the noise, or by a
        # negligible share of its length.
        length, aside = abs(step) * (count - 1), (part * np.conj(step / abs(step))).imag
        scatter, allowed = np.sqrt(np.mean(aside**2)), max(1.3 * noise, _STRAIGHT * length)
        if count > 5 and scatter < _WORST_FIX:
            # What no smooth bend explains is noise too, however slowly it drifts.
            bend = np.polynomial.Polynomial.fit(tick, aside, 3)(tick)
            allowed = max(allowed, 2 * np.sqrt(np.sum((aside - bend) ** 2) / (count - 4)))
        if not heading or scatter <= allowed:
            heading = step / abs(step)
        # A longer stretch than the streamer tells no more, unless noise still hides the heading.
        if length > max(reach, 100 * noise):
            break
    return heading
