"""Velocities in the par files of Seismic Unix: `cdp=`, then `tnmo=` and `vnmo=` for each."""

import re
from typing import NamedTuple

import numpy as np

from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.cells import number_of, numbered_lines
from eigenwave.formats.tables import Table
from eigenwave.notes import log

UNIT_KEY = "header_unit"
"""A key of our own, which sunmo ignores. It gives the metres in the velocities' unit of length: 1
for m/s, or 0.3048 for ft/s."""

_KEY = re.compile(r"([A-Za-z]\w*)\s*=")
_VELOCITIES = re.compile(r"\b[tv]nmo\s*=", re.I)
# Backslashes, quotes and semicolons are left in lists that were cut from a shell script, or saved
# by a spreadsheet.
_BETWEEN_NUMBERS = re.compile(r"[\s,;\\\"']+")


class _List(NamedTuple):
    line: int
    values: list[float]


def is_par_file(file: File) -> bool:
    return any(_VELOCITIES.search(line.partition("#")[0]) for _, line in numbered_lines(file))


def read_par(file: File) -> Table:
    """A table with the columns time and velocity, and cdp if the file numbers its CMPs."""
    lists = _lists(file)
    speeds, numbers = lists["vnmo"], [(c.line, n) for c in lists["cdp"] for n in c.values]
    # A constant velocity needs no tnmo=.
    times = lists["tnmo"] or [_List(line, [0.0]) for line, v in speeds if len(v) == 1]
    if len(times) != len(speeds) or not speeds:
        raise InputError(
            f"{file} has {len(lists['tnmo'])} lists of tnmo= and {len(speeds)} of vnmo=; give one "
            "of each for every CMP"
        )
    if len(numbers) != len(speeds) and (numbers or len(speeds) > 1):
        raise InputError(
            f"{file} has {len(speeds)} lists of vnmo=, but cdp= names {len(numbers)} CMPs; give "
            "one number for each list"
        )
    for place, (line, number) in enumerate(numbers):
        if number in (earlier for _, earlier in numbers[:place]):
            raise InputError(f"{file}, line {line}: cdp= names {number:g} twice; keep one of them")
    for time, speed in zip(times, speeds, strict=True):
        if len(time.values) != len(speed.values) or not speed.values:
            raise InputError(
                f"{file}, line {speed.line}: vnmo= has {len(speed.values)} values for the "
                f"{len(time.values)} of tnmo=; give a velocity for each time"
            )
        if np.any(np.diff(time.values) <= 0):
            raise InputError(f"{file}, line {time.line}: the times of tnmo= must increase")
    counts = [len(speed.values) for speed in speeds]
    columns = {
        "time": np.concatenate([time.values for time in times]),
        "velocity": np.concatenate([speed.values for speed in speeds]),
    }
    if numbers:
        columns["cdp"] = np.repeat([number for _, number in numbers], counts)
    for line, unit in lists[UNIT_KEY][-1:]:
        if len(unit) != 1 or unit[0] <= 0:
            raise InputError(f"{file}, line {line}: {UNIT_KEY}= is 1 for m/s, or 0.3048 for ft/s")
        columns["velocity"] = columns["velocity"] * unit[0]
    with_units = frozenset({"velocity"} if lists[UNIT_KEY] else ())
    return Table(file, columns, np.repeat([speed.line for speed in speeds], counts), with_units)


def _lists(file: File) -> dict[str, list[_List]]:
    """Every list of numbers in the file, by its key. A list continues over line ends until the next
    key."""
    lists: dict[str, list[_List]] = {"cdp": [], "tnmo": [], "vnmo": [], UNIT_KEY: []}
    current: list[float] | None = None
    for number, line in numbered_lines(file):
        carried, *parts = _KEY.split(line.partition("#")[0])
        for key, text in [("", carried), *zip(parts[::2], parts[1::2], strict=True)]:
            if key.lower() in lists:
                current = []
                lists[key.lower()].append(_List(number, current))
            elif key:
                log.warning("%s, line %d: %s= is not used", file, number, key)
                current = None
            if current is not None:
                cells = filter(None, _BETWEEN_NUMBERS.split(text))
                current += [number_of(file, number, cell, ".") for cell in cells]
    return lists
