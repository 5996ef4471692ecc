"""Interval velocities from picks of the rms velocity, and the warning that they met a bound.

Between picks the interval velocity is constant, and Dix's equation, v_rms² t = ∫ v_int² dt, is
solved by damped least squares.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from eigenwave.data.arrays import Array
from eigenwave.notes import log

# The errors that weight the least squares. The first is the relative error in v² of a pick of full
# weight. The second is the expected jump in v_int² between layers, over the picks' median v². A
# larger ratio of the first to the second gives smoother layers that fit the picks less closely.
_PICK_ERROR, _JUMP = 0.01, 1.0
# That jump is expected between layers `_THICK` seconds thick, if the dominant period is in the
# range of exploration seismics, and otherwise `_THICK_PERIODS` periods thick. The two agree at 25
# Hz.
_THICK, _EXPLORATION, _THICK_PERIODS = 0.3, (0.01, 0.1), 7.5
# No layer of the crust is faster than `_FASTEST_ROCK`, in m/s. It caps v_int on lines whose faster
# reflections have rms velocities in the range `_SEDIMENTS`. On other lines, such as those of radar,
# slow shear waves or hard rock, the cap is `_CONTRAST` times that rms velocity. The two rules agree
# at 2300 m/s.
_FASTEST_ROCK, _SEDIMENTS, _CONTRAST = 8000.0, (1000.0, 5000.0), 3.5
# A bound that moves a velocity by less than this share is within the error of the picks.
_NOTICEABLE = 0.02
# The lower bound on v_int is the lesser of these shares of v0 and of the slowest pick. It leaves
# room for a low-velocity layer, but not for the implausible ones that a multiple would need.
_SHARE_OF_V0, _SHARE_OF_SLOWEST_PICK = 0.7, 0.9
# The fit is made robust by reweighting: it is solved this many times, and each time a pick that
# misses by `_OUTLIER` standard errors counts half as much as one that fits (Cauchy's weights).
_FITS, _OUTLIER = 4, 2


class Held(NamedTuple):
    """The layer of one column whose velocity a bound changed most: its times in s, and the bound in
    m/s. All fields are zero if no layer was changed noticeably."""

    top: float
    bottom: float
    bound: float
    wanted: float
    """The velocity without the bound; zero where the picks ask for a negative square."""


class Layered(NamedTuple):
    """The velocities of one column, at each time."""

    rms: Array
    interval: Array
    held: tuple[Held, Held]
    """What the lower bound on v_int changed, and what the upper one did."""


def fastest_layer(rms: float) -> float:
    """The cap on interval velocities, from the rms velocity of a line's faster reflections."""
    return _FASTEST_ROCK if _SEDIMENTS[0] <= rms <= _SEDIMENTS[1] else _CONTRAST * rms


def dix(
    picks: tuple[Array, Array, Array], time: Array, v0: float, fastest: float, period: float
) -> Layered:
    """Fit layers to one column's `picks`, which are times, squared rms velocities and weights.

    `fastest` caps the interval velocities, and `period` is the data's dominant period. Picks that
    no plausible layers explain, such as those of multiples, lose their weight.
    """
    when, square, strength = picks
    thickness, count = np.diff(when, prepend=0), len(when)
    # Dix's equation as a matrix, which turns the layers' v_int² into the picks' v_rms².
    means = np.tril(np.ones((count, count))) * thickness / when[:, None]
    scale = np.median(square)
    thick = _THICK if _EXPLORATION[0] <= period <= _EXPLORATION[1] else _THICK_PERIODS * period
    # Thin layers are resolved badly, so they are tied more strongly to their neighbours.
    tie = 1 / (_JUMP * np.sqrt(np.minimum(thickness[1:], thickness[:-1]) / thick))
    jumps = np.diff(np.eye(count), axis=0) * tie[:, None]
    prior = np.sqrt(np.minimum(strength, 1)) * scale / (_PICK_ERROR * square)
    slowest = min(_SHARE_OF_V0 * v0, _SHARE_OF_SLOWEST_PICK * square.min() ** 0.5, fastest / 2)
    limits = slowest**2 / scale, fastest**2 / scale
    weight, data = prior, square / scale
    for _ in range(_FITS):
        system = np.vstack([means * weight[:, None], jumps])
        right = np.append(data * weight, np.zeros(count - 1))
        squares = lsq_linear(system, right, limits, "bvls").x
        weight = prior / np.hypot(1, prior * (means @ squares - data) / _OUTLIER)

    # Solve once more without bounds, to tell what the picks ask for. This takes the original
    # weights, because reweighting has suppressed the very picks that a bound kept from being
    # fitted.
    system = np.vstack([means * prior[:, None], jumps])
    free = np.linalg.lstsq(system, np.append(data * prior, np.zeros(count - 1)))[0]
    wanted, speed = np.sqrt(scale * np.maximum(free, 0)), np.sqrt(scale * squares)

    def held(bound: float, sign: int) -> Held:
        beyond = sign * (wanted / bound - 1) * np.isclose(speed, bound, 1e-6, 0)
        k = beyond.argmax()
        if beyond[k] <= _NOTICEABLE:
            return Held(0, 0, 0, 0)
        return Held(when[k] - thickness[k], when[k], bound, wanted[k])

    layer = np.searchsorted(when, time).clip(0, count - 1)
    # The rms velocity divides by the time, so times are kept just above zero.
    later = np.maximum(time, 2.5e-4 * (time[1] - time[0]))
    integral = np.cumsum(squares * thickness)[layer] + squares[layer] * (later - when[layer])
    rms = np.sqrt(scale * integral / later)
    return Layered(rms, speed[layer], (held(slowest, -1), held(fastest, 1)))


def warn_of_bounds(x: Array, held: Array) -> None:
    """Warn where a bound changed v_int. `held` is on (column, bound, field of `Held`), for the
    columns at `x`."""
    for side, verb in enumerate(("held up", "capped")):
        top, bottom, bound, wanted = held[:, side].T
        where = bound > 0
        if not where.any():
            continue
        worst = np.argmax(np.abs(wanted - bound))
        log.warning(
            "v_int is %s at %.4g m/s in %d of %d columns, within x=%g:%g m and time=%.3g:%.3g s, "
            "where the picks ask for %s. If they are multiples or steep events, search again with "
            "a guide; otherwise v_int is wrong there, and v_mig from there down",
            verb,
            bound[worst],
            where.sum(),
            len(x),
            x[where].min(),
            x[where].max(),
            top[where].min(),
            bottom[where].max(),
            f"{wanted[worst]:.4g} m/s" if wanted[worst] else "a negative square",
        )
