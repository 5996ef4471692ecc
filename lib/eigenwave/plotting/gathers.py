"""Gathers side by side: which traces a figure shows, in what order, and under which numbers."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.selection import array_name
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.gathers import End, station_numbers
from eigenwave.notes import log
from eigenwave.plotting.labels import axis_label
from eigenwave.plotting.style import Style

FEW_GATHERS = 12
"""The most gathers that fit across a figure with their offsets written below them."""
# These keys order the traces within a gather, so `key=` never takes them to name the gathers.
_WITHIN = ("offset", "headers/offset", "headers/tracf", "headers/cdpt")
_KNOWN = {"headers/fldr": "Shot", "headers/ep": "Shot point", "headers/cdp": "CMP", "cdp": "CMP"}


@dataclass(frozen=True)
class Numbering:
    """The gather that each trace belongs to."""

    numbers: Array
    label: str
    is_position: bool = False


@dataclass(frozen=True)
class Lineup:
    """The traces that a figure shows as gathers side by side. Each array has an entry for each."""

    rows: Array
    """The traces' rows in the dataset, from left to right."""
    numbers: Array
    """The number, or the position, of each trace's gather."""
    label: str
    within: Array
    """The value that tells a trace from the others of its gather, usually its offset."""
    within_label: str


def line_up(traces: Traces, style: Style, room: int) -> Lineup | None:
    """Choose and order the gathers to show, or return None to draw the traces as one gather.

    `room` is about the number of traces that can be told apart across the panel.
    """
    gather, key = style.gather, style.key and array_name(traces, style.key)
    if gather and gather.lower() == "none":
        return None
    if key and not gather and (style.values or (_repeats(traces[key]) and key not in _WITHIN)):
        gather, key = key, None
    if gather:
        numbering = numbering_of(traces, gather)
    elif key and not _repeats(traces[key]):
        return None
    elif found := _as_stored(traces):
        numbering = found
    elif key or style.values:
        numbering = numbering_of(traces, "shot")
    else:
        return None

    numbers = numbering.numbers
    rows = np.flatnonzero(_wanted(numbering, style))
    within = key or ("midpoint" if "offset" in numbering.label.lower() else "offset")
    if gather or key:
        rows = rows[np.lexsort((traces[within][rows], numbers[rows]))]
    place = np.cumsum(np.diff(numbers[rows], prepend=np.nan) != 0) - 1
    count = place[-1] + 1
    # Gathers are left out until the traces fit the room, or until only a few gathers remain.
    step = min(-(-len(rows) // room), -(-count // FEW_GATHERS))
    if step > 1 and not style.values:
        log.info("of %d gathers, one in %d is drawn; choose some with values=", count, step)
        rows = rows[place % step == (count - 1) % step // 2]
    label = axis_label(traces, within)
    return Lineup(rows, numbers[rows], numbering.label, traces[within][rows], label)


def _repeats(values: Array) -> bool:
    return len(np.unique(values)) < len(values)


def _as_stored(traces: Traces) -> Numbering | None:
    """The gathers by which the traces are already sorted, or None if they do not form several.

    Of the four kinds of gather, the one whose number changes least often is taken.
    """
    if not (traces.live.any() and np.isfinite(traces.midpoint + traces.offset).all()):
        return None
    kinds = [numbering_of(traces, kind) for kind in ("shot", "cmp", "receiver", "offset")]
    runs = [1 + np.count_nonzero(np.diff(each.numbers)) for each in kinds]
    # Without coordinates, all traces lie in one place and only their header words differ.
    located = traces.offset.any() or traces.midpoint.any()
    count, _, best = min(
        (count if located or count > 1 else np.inf, rank, each)
        for rank, (count, each) in enumerate(zip(runs, kinds, strict=True))
    )
    if count == 1 or 2 * count > len(traces.offset):
        return None
    # A band of offsets along the whole line is a section, and many small gathers would hide that.
    if count > FEW_GATHERS and not (_repeats(traces.offset) and _repeats(traces.midpoint)):
        return None
    return best


def numbering_of(traces: Traces, gather: str) -> Numbering:
    """Number the gathers by a header word that fits their positions, or else by position."""
    kind = gather.lower().removesuffix("s")
    by_place = kind in ("shot", "source", "receiver", "cmp", "midpoint")
    if by_place and not np.isfinite(traces.midpoint).all():
        raise InputError("some traces have no position; give gather= a header word, such as fldr")
    if kind in ("shot", "source"):
        return _by_word(traces, ("fldr", "ep"), traces["source_x"]) or _by_station(traces, "source")
    if kind == "receiver":
        return _by_station(traces, "receiver")
    if kind in ("cmp", "midpoint") or (kind == "cdp" and "cdp" not in traces):
        found = None if kind == "midpoint" else _by_word(traces, ("cdp",), traces.midpoint)
        return found or _by_bin(traces)
    try:
        name = array_name(traces, gather)
    except InputError as error:
        raise InputError(f"{error} Gathers go by shot, receiver, cmp or a header word.") from error
    if traces.quantity(name).dims != ("trace",):
        raise InputError(f"{gather} does not tell traces apart; choose shot, receiver or cmp")
    if name in _KNOWN:
        return _word(traces, name)
    is_position = traces.quantity(name).units == "m"
    if not np.isfinite(values := traces[name].astype(float)).all():
        raise InputError(f"some traces have no {gather}; give gather= another header word")
    return Numbering(values.round(3 if is_position else 9), axis_label(traces, name), is_position)


def _word(traces: Traces, name: str) -> Numbering:
    return Numbering(traces[name].astype(float), f"{_KNOWN[name]} ({name.rpartition('/')[2]})")


def _by_word(traces: Traces, words: tuple[str, ...], position: Array) -> Numbering | None:
    """Number by the first of these header words that groups the traces by their position."""
    live = traces.live if traces.live.any() else ~traces.live
    for name in map(traces.stored_name, words):
        if name in traces and traces[name].any():
            which = np.unique(traces[name][live], return_inverse=True)[1]
            away = np.abs(position[live] - _means(position[live], which)[which])
            # Nine traces in ten must lie within three quarters of a bin of their gather's mean
            # position. So a few wrong coordinates do not disqualify the word.
            if np.quantile(away, 0.9) <= 0.75 * natural_size(traces):
                return _word(traces, name)
    return None


def _by_station(traces: Traces, end: End) -> Numbering:
    which = station_numbers(traces, end)
    position = _means(traces[f"{end}_x"], which)[which]
    return Numbering(position, axis_label(traces, f"{end}_x"), is_position=True)


def _by_bin(traces: Traces) -> Numbering:
    if not traces.live.any():
        return Numbering(traces.midpoint, "CMP position (m)", is_position=True)
    size = natural_size(traces)
    bins = Bins(size, natural_origin(traces, size))
    centres = bins.origin + size * bins.number(traces.midpoint)
    return Numbering(centres, "CMP position (m)", is_position=True)


def _means(values: Array, which: Array) -> Array:
    return np.asarray(np.bincount(which, values) / np.bincount(which))


def _wanted(numbering: Numbering, style: Style) -> Array:
    """A mask of the traces in the gathers that `values` asks for.

    Few positions are round numbers, so a position selects the nearest gather.
    """
    numbers, distinct = numbering.numbers, np.unique(numbering.numbers)
    if not style.values:
        return np.ones(len(numbers), bool)
    ranges = [each if isinstance(each, Range) else Range(each, each) for each in style.values]
    reach = np.diff(distinct).max(initial=1) / 2
    chosen, missing = np.zeros(len(distinct), bool), []
    for each in ranges:
        found = each.contains(distinct)
        if numbering.is_position and (each.step or each.first == each.last):
            away = np.abs(distinct - each.values("values")[:, None])
            found[away.argmin(axis=1)[away.min(axis=1) <= reach]] = True
        chosen |= found
        if not found.any():
            missing.append(str(each))
    if missing:
        text = (
            f"values={','.join(missing)} finds no gather, since {numbering.label} runs from "
            f"{distinct[0]:.9g} to {distinct[-1]:.9g}"
        )
        if not chosen.any():
            raise InputError(f"{text}; choose among those")
        log.warning("%s", text)
    return np.isin(numbers, distinct[chosen])
