"""Interval velocities from picks of the rms velocity, and the warning that they met a bound.

Between picks the interval velocity is constant, and Dix's equation, v_rms² t = ∫ v_int² dt, is
solved by damped least squares.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from eigenwave.data.arrays import Array
from eigenwave.notes import log

# Expected errors of v²: of a perfect pick, and of taking a layer's to be that of the one above.
_PICK_ERROR, _JUMP = 0.01, 1.0
# That jump is of layers this thick: in seconds, where the dominant period is in the range of
# exploration, and elsewhere in periods. The two agree at 25 Hz.
_THICK, _EXPLORATION, _THICK_PERIODS = 0.3, (0.01, 0.1), 7.5
# No layer of the crust is faster than this, in m/s. It is the cap of lines whose faster reflections
# have rms velocities in this range. Other lines, such as those of radar, of slow shear waves or of
# hard rock, take a multiple of their own, which gives the same cap at 2300 m/s.
_FASTEST_ROCK, _SEDIMENTS, _CONTRAST = 8000.0, (1000.0, 5000.0), 3.5
# A bound that moves a velocity by less than this share is within the error of the picks.
_NOTICEABLE = 0.02


class Held(NamedTuple):
    """The layer of one column that a bound moved most. All zeros if none was moved."""

    top: float
    bottom: float
    bound: float
    wanted: float
    """The velocity without the bound; zero where the picks ask for a negative square."""


class Layered(NamedTuple):
    rms: Array
    interval: Array
    held: tuple[Held, Held]
    """By the lower bound, and by the upper."""


def fastest_layer(rms: float) -> float:
    """The cap on interval velocities, from the rms velocity of a line's faster reflections."""
    return _FASTEST_ROCK if _SEDIMENTS[0] <= rms <= _SEDIMENTS[1] else _CONTRAST * rms


def dix(
    picks: tuple[Array, Array, Array], time: Array, v0: float, fastest: float, period: float
) -> Layered:
    """`picks` are times, squared velocities and weights. Those that no plausible layers explain,
    such as the picks of multiples, lose their weight."""
    when, square, strength = picks
    thickness, count = np.diff(when, prepend=0), len(when)
    means = np.tril(np.ones((count, count))) * thickness / when[:, None]
    scale = np.median(square)
    thick = _THICK if _EXPLORATION[0] <= period <= _EXPLORATION[1] else _THICK_PERIODS * period
    # Thin layers are resolved badly, and are tied to their neighbours the more.
    tie = 1 / (_JUMP * np.sqrt(np.minimum(thickness[1:], thickness[:-1]) / thick))
    jumps = np.diff(np.eye(count), axis=0) * tie[:, None]
    prior = np.sqrt(np.minimum(strength, 1)) * scale / (_PICK_ERROR * square)
    slowest = min(0.7 * v0, 0.9 * square.min() ** 0.5, fastest / 2)
    limits = slowest**2 / scale, fastest**2 / scale
    weight, data = prior, square / scale
    for _ in range(4):
        system = np.vstack([means * weight[:, None], jumps])
        right = np.append(data * weight, np.zeros(count - 1))
        squares = lsq_linear(system, right, limits, "bvls").x
        weight = prior / np.hypot(1, prior * (means @ squares - data) / 2)

    # The first weights are the picks' own: a pick that a bound has outvoted has lost the later.
    system = np.vstack([means * prior[:, None], jumps])
    free = np.linalg.lstsq(system, np.append(data * prior, np.zeros(count - 1)))[0]
    wanted, speed = np.sqrt(scale * np.maximum(free, 0)), np.sqrt(scale * squares)

    def held(bound: float, sign: int) -> Held:
        beyond = sign * (wanted / bound - 1) * np.isclose(speed, bound, 1e-6, 0)
        if beyond[k := beyond.argmax()] <= _NOTICEABLE:
            return Held(0, 0, 0, 0)
        return Held(when[k] - thickness[k], when[k], bound, wanted[k])

    layer = np.searchsorted(when, time).clip(0, count - 1)
    later = np.maximum(time, 2.5e-4 * (time[1] - time[0]))
    integral = np.cumsum(squares * thickness)[layer] + squares[layer] * (later - when[layer])
    rms = np.sqrt(scale * integral / later)
    return Layered(rms, speed[layer], (held(slowest, -1), held(fastest, 1)))


def warn_of_bounds(x: Array, held: Array) -> None:
    """`held` is on (column, bound, field of `Held`), for the columns at `x`."""
    for side, verb in enumerate(("held up", "capped")):
        top, bottom, bound, wanted = held[:, side].T
        if not (where := bound > 0).any():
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
