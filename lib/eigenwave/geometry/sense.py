"""Checks that the geometry which traces have just been given is plausible.

Navigation comes separately from the records, so without these checks a wrong unit, column or file
would first show in the stack.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import FOOT
from eigenwave.data.speeds import FASTEST_SOUND, SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.line import is_areal, map_points, turn_onto_x
from eigenwave.geometry.scalars import scale_of
from eigenwave.geometry.strays import strays, warn_of_strays
from eigenwave.notes import log

ON_A_MAP = 20_000.0
"""Map coordinates lie at least this many metres from their origin, so among them a point at (0, 0)
is a blank. Nearer to the origin, it may be a real point of a local grid."""
# The keys are the ratio of the new offsets to the offset word that each common mistake gives.
_SLIPS = {
    1 / FOOT: "lengths in feet would do that, so try units=feet",
    FOOT: "either the offset word is in feet, or the lengths are not",
    0.001: "lengths in kilometres would do that, so give their unit in the table's header",
}
# Records are seldom shorter than this in seconds, unless they have been cut to a window.
_SHORTEST_RECORD = 0.25
# A spread is suspiciously short if even the slowest sound crosses it in less than this share of the
# record.
_LEAST_CROSSING = 0.05


def check_sense(traces: Traces) -> None:
    """Refuse degrees that were taken for metres, and warn of whatever else is doubtful."""
    if not traces.live.any():
        return
    rows = traces.live & ~strays(traces)[0]
    source, receiver = (map_points(traces, end)[rows] for end in ("source", "receiver"))
    offset = np.abs(receiver - source)
    if not (_is_tiny(traces, source, receiver) or _is_swapped(source, receiver)):
        if not _contradicts_word(traces, rows, offset) and offset.max() > reach_of(traces):
            log.warning(
                "the offsets reach %.0f m, further than a wave travels within the record; check "
                "the units, and that shots and receivers are on the same map",
                offset.max(),
            )
        if is_areal(traces):
            log.warning(
                "the stations cover an area: this is a 3-D survey; choose a line with ew-window"
            )
    warn_of_strays(traces)


def reach_of(traces: Traces) -> float:
    """The longest offset, in metres, at which these traces could have recorded a wave."""
    return reach_within(_duration(traces))


def reach_within(duration: float) -> float:
    """The furthest that sound travels, in metres, within a record of `duration` seconds."""
    return FASTEST_SOUND * max(duration, _SHORTEST_RECORD)


def offset_tolerance(offset: Array | float) -> Array:
    """How far an offset word may differ from the coordinates' offset and still agree with it: one
    unit for the word's rounding, and 5% since the word often holds only a nominal offset."""
    return np.asarray(1 + 0.05 * offset)


def far_from_word(offset: Array, word: Array) -> Array:
    """Which offsets exceed twice their offset word by over 100 m. The test is lax, so that it finds
    only gross errors in single traces. Both arrays are unsigned and in metres."""
    return np.asarray(np.abs(offset - word) > 100 + word)


def offset_words(traces: Traces) -> Array:
    """Each trace's offset word in metres, or zero if the headers have none."""
    if "headers/offset" not in traces:
        return np.zeros(len(traces.data))
    return np.asarray(traces["headers/offset"] * traces.settings.get("header_unit", 1.0), float)


def _duration(traces: Traces) -> float:
    return float(traces.time[-1] - min(traces.time[0], 0))


def _is_tiny(traces: Traces, source: Array, receiver: Array) -> bool:
    """Whether the spread is far too short for its records, which draws a warning. It is refused if
    its coordinates look like degrees."""
    ends = np.concatenate([source, receiver])
    extent = float(np.hypot(np.ptp(ends.real), np.ptp(ends.imag)))
    spread = np.abs(receiver - source).max() or extent
    # A passive record may last for minutes, however short its spread.
    if not 0 < spread < _LEAST_CROSSING * SLOWEST_SOUND * min(_duration(traces), 2):
        return False
    sizes = np.abs([ends.real, ends.imag])
    if sizes.max() <= 360 and sizes.min() > extent and sizes.min(axis=0).max() <= 90:
        raise InputError(
            f"the whole line lies within {extent:.2g} m of x={ends[0].real:.7g}, "
            f"y={ends[0].imag:.7g}, so those look like degrees; call the columns longitude and "
            "latitude, or give crs=EPSG:4326"
        )
    log.warning(
        "the spread is only %.3g m long, which is very short for records of %.3g s; check that "
        "the positions are in metres",
        spread,
        _duration(traces),
    )
    return True


def _is_swapped(source: Array, receiver: Array) -> bool:
    """Whether the shots stand far off the receivers' line, but on it with x and y exchanged."""
    centre = receiver.mean()
    turn = turn_onto_x(receiver - centre)
    length = np.ptp(((receiver - centre) * turn).real)
    aside, mirrored, own = (
        np.median(np.abs(((points - centre) * turn).imag))
        for points in (source, 1j * np.conj(source), receiver)
    )
    nearer = np.median(np.abs(1j * np.conj(source) - receiver)) < np.median(abs(source - receiver))
    # The shots must be off the line by a tenth of its length, and ten times nearer once exchanged.
    swapped = bool(nearer and length and aside > max(0.1 * length, 10 * max(mirrored, own)))
    if swapped:
        log.warning(
            "the shots lie %.7g m off the line of the receivers, but on it if their x and y are "
            "exchanged; check for swapped columns",
            aside,
        )
    return swapped


def _contradicts_word(traces: Traces, rows: Array, offset: Array) -> bool:
    """Whether the new `offset` of the traces `rows` disagrees with their offset word. If so, it
    warns and names the likely cause."""
    word = np.abs(offset_words(traces)[rows])
    if not np.ptp(word):
        return False  # A constant is junk or a blank, and no measurement.
    offset, known = offset[word > 0], word > 0
    word = word[known]
    # Some programs apply the coordinate scalar to the offset word too.
    scalar = scale_of(traces["headers/scalco"][rows][known]) if "headers/scalco" in traces else 1

    def fits(expected: Array) -> bool:
        return bool(np.median(np.abs(offset - expected)) <= offset_tolerance(np.median(expected)))

    if fits(word * scalar) and not fits(word):
        return False
    if fits(word):
        if np.any(wild := far_from_word(offset, word)):
            log.warning(
                "%d traces get offsets up to %.0f m, far from their offset words; check their "
                "positions",
                wild.sum(),
                offset[wild].max(),
            )
        return bool(wild.any())
    ratio = np.median(offset / word)
    causes = [cause for slip, cause in _SLIPS.items() if abs(ratio / slip - 1) < 0.05]
    if np.median(np.abs(np.sort(offset) - np.sort(word))) <= 1 + 0.02 * np.median(word):
        causes = ["the same offsets come in another order, so check which end channel 1 is at"]
    log.warning(
        "the new offsets run from %.5g to %.5g m, and disagree with the offset word, of %.5g to "
        "%.5g m; %s",
        *(offset.min(), offset.max(), word.min(), word.max()),
        causes[0] if causes else "unless that word is wrong, check the units and the numbering",
    )
    return True
