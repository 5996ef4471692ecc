"""Traces in the order of some keys."""

import re
from collections.abc import Sequence

import numpy as np

from eigenwave.conditioning.selection import array_name
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Range, format_number
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.cmp_numbers import trace_numbers
from eigenwave.geometry.gathers import station_numbers
from eigenwave.notes import log

_KEY = re.compile(r"([-+]?)(?:abs\((.+)\)|(.+))", re.I)
_WORDS = {"shot": "fldr", "ffid": "fldr", "record": "fldr", "channel": "tracf", "cmp": "cdp"}
# Lengths that differ by less than this share of the largest differ by rounding alone. Were they
# told apart, the next key would have nothing left to order.
_ROUNDING = 1e-9


def sort(traces: Traces, keys: Sequence[str] = ("cdp", "offset")) -> Traces:
    """Return the traces sorted by the first key, then by the second, and so on.

    A key is a header word, an array with a value for each trace, or one of `shot`, `channel`,
    `cmp`, `source` and `receiver`. `-offset` descends, and `abs(offset)` ignores the sign. Traces
    that tie keep their order.
    """
    ranks = key_ranks(traces, keys)
    return traces.take("trace", np.lexsort(ranks[::-1]))


def key_ranks(traces: Traces, keys: Sequence[str]) -> Array:
    """Integer ranks on (key, trace), which sort as each key does, and tie where its values do."""
    ranks = []
    for key in [keys] if isinstance(keys, str) else keys:
        if not (match := _KEY.fullmatch(key.replace(" ", ""))):
            raise InputError("one of the keys is empty; write them as in key=cdp,offset")
        sign, inside, plain = match.groups()
        values = key_values(traces, inside or plain)
        rank = _ranks(np.abs(values.astype(float)) if inside else values)
        if len(rank) > 1 and not rank.any():
            log.warning("%s is the same on every trace, so it tells none from another", key)
        ranks.append(-rank if sign == "-" else rank)
    if not ranks:
        raise InputError("give at least one key, as in key=cdp,offset")
    return np.array(ranks)


def key_values(traces: Traces, key: str) -> Array:
    """The value of a sort key on each trace, from an array or a header word.

    The keys `source` and `receiver` count the stations along the line. Where the headers are blank,
    `shot` falls back on the source station, and `cdp` on the number of the midpoint bin.
    """
    name = key.removeprefix("headers/").lower()
    if key in traces.arrays and traces.quantity(key).dims == ("trace",):
        return traces[key]
    word = _WORDS.get(name, name)
    blank = word not in traces or not traces[word].any()
    if word == "cdp" and (blank or name == "cmp"):
        return trace_numbers(traces)
    if name == "source" or (name == "shot" and shot_words(traces) is None):
        return station_numbers(traces, "source")
    if name == "receiver":
        return station_numbers(traces, "receiver")
    if name == "trace":
        return np.arange(len(traces.data))
    stored = array_name(traces, word)
    if traces.quantity(stored).dims != ("trace",):
        raise InputError(f"{key} is not a value of each trace; choose a header word or an offset")
    return traces[stored]


def shot_words(traces: Traces) -> Array | None:
    """The word fldr, unless it is blank, or is the same for shots at different places."""
    if "headers/fldr" not in traces or not (record := traces["headers/fldr"]).any():
        return None
    sources = station_numbers(traces, "source")[traces.live | ~traces.live.any()]
    return record if np.ptp(record) or not np.ptp(sources) else None


def runs_in(numbers: Array | Sequence[int]) -> tuple[Range, ...]:
    """Whole numbers as the fewest ranges that hold just them."""
    distinct = np.unique(numbers)
    runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > 1) + 1)
    return tuple(Range(run[0], run[-1]) for run in runs if len(run))


def as_ranges(numbers: Array, most: int | None = None) -> str:
    """The numbers as a user would type them: 3,7:9. After `most` ranges, the text gives only the
    last number."""
    runs = runs_in(numbers)
    names = [str(run) for run in runs[:most]]
    more = f" and more, to {format_number(runs[-1].last)}" if len(runs) > len(names) else ""
    return ",".join(names) + more


def turns_in_groups(group: Array) -> Array:
    """Each trace's index within its group, counted from zero in the order of the file."""
    order, turn = np.argsort(group, kind="stable"), np.empty(len(group), int)
    turn[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return turn


def _ranks(values: Array) -> Array:
    distinct, rank = np.unique(values, return_inverse=True)
    if values.dtype.kind != "f":
        return np.asarray(rank)
    largest = np.abs(distinct[np.isfinite(distinct)]).max(initial=0)
    same = np.diff(distinct) <= _ROUNDING * largest
    return np.asarray(np.append(0, np.cumsum(~same))[rank])
