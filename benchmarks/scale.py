"""A line ten times as long, in CMP order and in shot order."""

from pathlib import Path

import numpy as np

import eigenwave as ew
import reference
from eigenwave.data.arrays import Rows
from measuring import Usage, measure, report

OTHERS = (
    "bandpass low=5 high=60",
    "gain agc=0.5",
    "mute velocity=1500",
    "noise ratio=7",
    "decon",
    "fk velocity=1200",
    "export type=su",
    "info",
    "plot type=png",
    "crs-gathers attributes=refined.h5",
    "diffractions attributes=refined.h5",
    "residual-statics attributes=refined.h5 iterations=1",
    "vfsa-co offset=1020 v0=1400 aperture=150 offset_aperture=400",
)


def main() -> None:
    line = reference.line()
    short = _chain(line, 2)
    report("wide chain, the reference line", short)
    for order in ("midpoint", "source_x"):
        _write_long(line, order)
        usage = _chain("long.h5", 1)
        report(f"ten times as long, by {order}", usage, f"{usage.wall / short.wall:.1f} times")
    for command in OTHERS:
        report("  " + command.split()[0], measure(f"ew {command} long.h5 out=result"))
    for command in ("smooth", "velocity", "migrate", "plot type=png"):
        report(f"  {command.split()[0]} of the stack", measure(f"ew {command} stack.h5 out=result"))
    for name in ("long.h5", "result"):
        Path(name).unlink()


def _chain(file: str, repeats: int) -> Usage:
    return sum(
        (measure(c, repeats) for c in reference.chain(file, reference.WIDE).values()), Usage()
    )


def _write_long(line: str, order: str) -> None:
    """The line ten times over, so that it has as many events in a kilometre."""
    traces = ew.load(line)
    copy, row = np.divmod(np.arange(10 * len(traces.data)), len(traces.data))
    ends = [traces[name][row] + 30 * reference.CMPS * copy for name in ("source_x", "receiver_x")]
    data = Rows((len(row), reference.SAMPLES), lambda rows: traces.data[row[rows]])
    long = ew.Traces.along_x(data, traces.time, *ends)
    ew.save(long.take("trace", np.argsort(long[order], kind="stable")), "long.h5")
