"""Traces whose coordinates lie far from all the others', as after a slip in a header or a table.

One such trace stretches every grid that is laid over the line, and turns the line that is fitted to
the stations towards itself.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.data.remembering import remembered
from eigenwave.errors import InputError
from eigenwave.notes import log

# The core of a line is the share `_CORE` of its stations that lie nearest its middle, and so its
# radius is 0.4 of the line's length. Strays lie beyond a gap of `_GAP` such radii, or about two and
# a half lengths. The gaps of real lines, and those to the far shots of a refraction spread, are
# shorter.
_CORE, _GAP = 0.8, 6.0
# The usual offset is the quantile `_USUAL` of all offsets, and an offset is wild at `_WILD` times
# that. A line with short spreads beside long ones reaches a factor of about two.
_USUAL, _WILD = 0.9, 5.0
# Traces that lie apart but have ordinary offsets are errors if they are at most this share of all
# traces. If there are more, they may be a real part of the line.
_FEW = 0.01
# Traces beyond a gap of this many lengths of the line are errors, however many they are.
_ELSEWHERE = 20.0
# An elevation is a stray only beyond a jump of at least this share of the usual offset.
_CLIFF = 0.1
# The core is found from at most `_SAMPLED` stations, to save time. Fewer than `_LEAST` traces are
# too few to have a core.
_SAMPLED, _LEAST = 20_000, 8
# A message names at most this many traces.
_NAMED = 3
# An offset beyond this many metres means damaged headers. No mistyped digit, and no station at the
# map's origin, gives one so long.
_AROUND_THE_EARTH = 4e7
# Gaps and halved bins leave a line with more than this share of its bins filled.
_LEAST_HELD = 0.2


def outlying(places: Array, least_gap: float = 0.0) -> Array:
    """Which `places` are cut off from the core by a wide gap, which must also exceed `least_gap`.
    The places are numbers, or points east + i·north."""
    none = np.zeros(len(places), bool)
    if len(places) < 2 * _LEAST or not np.isfinite(places).all():
        return none
    step = len(places) // _SAMPLED + 1
    distance = np.abs(places - np.median(places[::step].real) - 1j * np.median(places[::step].imag))
    reach = np.quantile(distance[::step], _CORE)
    beyond = np.append(reach, np.sort(distance[distance > reach]))
    gap = max(_GAP * reach, least_gap)
    wide = np.flatnonzero(np.diff(beyond) > gap)
    return np.asarray(distance > beyond[wide[0]]) if gap and len(wide) else none


@remembered
def strays(traces: Traces) -> tuple[Array, Array]:
    """Two masks over the traces: the live ones that lie far from the rest, and the hopeless ones
    among those, which cannot belong to the line."""
    rows = np.flatnonzero(traces.live)
    far, hopeless = np.zeros((2, len(traces.live)), bool)
    if len(rows) < _LEAST:
        return far, hopeless
    x, east, north = (_both_ends(traces, name, rows) for name in ("x", "east", "north"))
    apart = (outlying(x) | outlying(east + 1j * north)).reshape(2, -1).any(axis=0)
    distance = np.abs(traces.offset[rows])
    if apart.all() or not np.isfinite(distance).all():
        return far, hopeless
    usual = np.quantile(distance[~apart], _USUAL)
    wild = (distance > _WILD * usual) & (usual > 0)
    far[rows] = apart | wild
    # A wild offset within the line's own length may be that of a far shot, and stretches nothing.
    length = np.ptp(x.reshape(2, -1)[:, ~(apart | wild)])
    lost = wild & (apart | (distance > 2 * length))
    if apart.any():
        lost |= outlying(x, _ELSEWHERE * length).reshape(2, -1).any(axis=0)
    hopeless[rows] = lost | (apart & (apart.sum() <= max(_FEW * len(rows), 1)))
    return far, hopeless


def warn_of_strays(traces: Traces) -> None:
    """Warn of stray positions and elevations, in a step that passes every trace on."""
    _warn_of_places(traces, strays(traces)[0], "")
    _warn_of_elevations(traces)


def without_strays(traces: Traces) -> Traces:
    """The traces with the hopeless strays marked as not live. Every stray draws a warning."""
    far, hopeless = strays(traces)
    if np.any(unearthly := hopeless & (np.abs(traces.offset) > _AROUND_THE_EARTH)):
        raise InputError(
            f"the offset of {_named(traces, np.flatnonzero(unearthly))} would reach around the "
            "Earth, so the headers are damaged; check the coordinates with ew-info, or kill what "
            "is wrong with ew-mute key= values="
        )
    _warn_of_places(traces, hopeless, "Such traces are left out here. ")
    _warn_of_places(traces, far & ~hopeless, "")
    traces = traces.with_arrays(live=traces.live & ~hopeless) if hopeless.any() else traces
    _warn_of_elevations(traces)
    return traces


def dropping_strays(traces: Traces) -> Traces:
    """The traces with the hopeless strays removed altogether, for a grid on which dead traces have
    a place too. Dead strays are removed without a warning."""
    every = traces.with_arrays(live=np.ones(len(traces.live), bool))
    gone = np.where(traces.live, ~without_strays(traces).live, strays(every)[1])
    return traces.take("trace", np.flatnonzero(~gone)) if gone.any() else traces


def warn_of_empty_bins(traces: Traces, number: Array, size: float) -> None:
    """Warn if most bins are empty, as when two distant lines were joined, which leaves no strays.
    `number` is the bin of each live trace, and `size` is the bins' width."""
    rows = np.flatnonzero(traces.live)
    held, first = np.unique(number, return_index=True)
    count = np.ptp(held) + 1
    if len(held) < _LEAST_HELD * count:
        gap = np.diff(held).argmax()
        log.warning(
            "%d of the %d bins of %g m hold no trace; the widest gap, of %.7g m, lies between %s "
            "and %s. Widen bin=, or check the coordinates with ew-info",
            count - len(held),
            count,
            size,
            size * (held[gap + 1] - held[gap]),
            *(_named(traces, rows[first[[k]]]) for k in (gap, gap + 1)),
        )


def _both_ends(traces: Traces, name: str, rows: Array) -> Array:
    return np.concatenate([traces[f"{end}_{name}"][rows] for end in ("source", "receiver")])


def _warn_of_places(traces: Traces, far: Array, outcome: str) -> None:
    if not far.any():
        return
    first, rest = far.argmax(), np.flatnonzero(traces.live & ~strays(traces)[0])
    x = _both_ends(traces, "x", rest)
    log.warning(
        "a stray coordinate in %s: the source is at x=%.7g m and the receiver at %.7g m, %.7g m "
        "apart, but the other stations lie at %.7g:%.7g m. %sMend the geometry, or kill what is "
        "wrong with ew-mute key= values=",
        _named(traces, np.flatnonzero(far)),
        traces["source_x"][first],
        traces["receiver_x"][first],
        abs(traces.offset[first]),
        x.min(),
        x.max(),
        outcome,
    )


def _warn_of_elevations(traces: Traces) -> None:
    rows = np.flatnonzero(traces.live)
    if len(rows) < _LEAST:
        return
    height = 0 - _both_ends(traces, "z", rows)
    # Traces without offsets go by the length of their line.
    usual = np.quantile(np.abs(traces.offset[rows]), _USUAL) or np.ptp(traces.midpoint[rows])
    far = outlying(height, _CLIFF * usual)
    if far.any():
        wrong = far.reshape(2, -1)
        first = wrong.any(axis=0).argmax()
        end = int(wrong[:, first].argmax())
        log.warning(
            "a stray elevation in %s: the %s is at %.7g m, but the other stations lie at %.7g:%.7g "
            "m. It bends the datum; mend the geometry, or kill what is wrong with ew-mute key= "
            "values=",
            _named(traces, rows[wrong.any(axis=0)]),
            ("source", "receiver")[end],
            height[end * len(rows) + first],
            height[~far].min(),
            height[~far].max(),
        )


def _named(traces: Traces, rows: Array) -> str:
    """The first few of these traces, named by their number in the file, counted from one, and by
    their shot and channel."""

    def name(row: int) -> str:
        words = [
            f"{label} {traces[f'headers/{word}'][row]}"
            for label, word in (("shot", "fldr"), ("channel", "tracf"))
            if f"headers/{word}" in traces and traces[f"headers/{word}"].any()
        ]
        return f"trace {row + 1}" + (f" ({', '.join(words)})" if words else "")

    more = f" and {len(rows) - _NAMED} more" if len(rows) > _NAMED else ""
    return ", ".join(map(name, rows[:_NAMED])) + more
