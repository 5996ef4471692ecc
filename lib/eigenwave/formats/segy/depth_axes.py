"""Reads the grid that the headers of a SEG-Y or SU file state for samples in depth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.formats.segy.layout import Hints, find_layout
from eigenwave.formats.segy.records import read_binary_header
from eigenwave.formats.segy.tapes import Tape, TapeFile
from eigenwave.formats.segy.timing import long_interval, su_float
from eigenwave.formats.segy.trace_codes import in_depth
from eigenwave.formats.segy.words import COORDINATE_WORDS, Container
from eigenwave.geometry.scalars import scaled, time_scalars
from eigenwave.notes import log

# Cells are never more than this many times as wide as they are deep.
_FLATTEST = 50


@dataclass(frozen=True)
class StatedGrid:
    """The traces' positions, the depth step and the first depth, in metres. A position or a step
    that the headers do not state is None."""

    x: Array | None = None
    dz: float | None = None
    z0: float = 0.0
    in_depth: bool = False
    """Whether the trace codes say that the samples are in depth."""


def stated_grid(path: Path, traces: Traces, dx: float | None, hints: Hints) -> StatedGrid:
    """The grid of the file at `path`, which has been read as `traces`. `dx` is the spacing of the
    traces, if the user gave it."""
    names = [name for name in traces.arrays if name.startswith("headers/")]
    words = {name.removeprefix("headers/"): traces[name] for name in names}
    every, unit = np.ones(len(traces.data), bool), traces.settings["header_unit"]
    first = scaled(words["delrt"], time_scalars(words.get("sctrh"), len(every)))[0]
    z0 = unit * (su_float(words, "f1", every) or float(first))
    placed = any(name in words and np.ptp(words[name]) for name in COORDINATE_WORDS)
    x = _even(traces.midpoint) if placed or su_float(words, "d2", every) else None
    if (step := su_float(words, "d1", every)) > 0:
        return StatedGrid(x, unit * step, z0, step >= 1 or in_depth(words["trid"], "su"))
    container: Container = "su" if "d1" in words else "segy"
    stated = float(words["dt"][0])
    if container == "segy":
        with path.open("rb") as stream:
            layout = find_layout(stream, Tape.of(path), hints)
            binary = read_binary_header(TapeFile(stream, layout.tape), layout.endian)
        stated = long_interval(binary) or stated or float(binary["interval"])
    # Most programs write the step in thousandths of the unit, as for times. Revision 2 asks for
    # whole units, which are assumed if the word is small and thousandths would give absurdly flat
    # cells.
    spacing = dx or (abs(x[1] - x[0]) if x is not None else 0)
    dz, coded = unit * stated / 1000, in_depth(words["trid"], container)
    if coded and 0 < stated <= 100 and dz * _FLATTEST < spacing:
        log.warning("the sample interval, %g, is taken as whole units of depth; see dz=", stated)
        dz = unit * stated
    return StatedGrid(x, dz or None, z0, coded)


def _even(x: Array) -> Array | None:
    """Evenly spaced positions from the first `x` to the last, or None if any `x` lies 0.3 of a step
    or more from its own. The allowance is for the rounding of header words."""
    if len(x) < 2 or x[0] == x[-1]:
        return None
    even = np.linspace(x[0], x[-1], len(x))
    return even if np.abs(x - even).max() < 0.3 * abs(even[1] - even[0]) else None
