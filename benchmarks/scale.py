"""Lines ten times as long: their time, their serial share and their memory."""

from pathlib import Path

import workloads
from eigenwave.data.files import sha256
from measuring import Usage, measure, report
from serial import Shares, serial_share
from workloads import Line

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
    dense, sparse = workloads.dense(), workloads.sparse()[0]
    for line, order in ((dense, "source_x"), (sparse, "source_x"), (sparse, "midpoint")):
        short, long = _chain(line, repeats=2), line.tenfold(order)
        usage = _chain(long)
        report(f"{long.name}, by {order}", usage, f"{usage.wall / short.wall:.1f} times")
        shares = {step: serial_share(command) for step, command in long.chain().items()}
        for step, share in (shares | {"the chain": sum(shares.values(), Shares())}).items():
            report(f"  {step}", share)
        stack = sha256(Path("stack.h5"))
        many = _chain(long, "threads=16")
        same = "the same" if stack == sha256(Path("stack.h5")) else "OTHER"
        report("  on 16 threads", many, f"with {same} bytes")
    for command in OTHERS:
        report("  " + command.split()[0], measure(f"ew {command} long.h5 out=result"))
    for command in ("smooth", "velocity", "migrate", "plot type=png"):
        report(f"  {command.split()[0]} of the stack", measure(f"ew {command} stack.h5 out=result"))
    for name in ("long.h5", "result"):
        Path(name).unlink()


def _chain(line: Line, extra: str = "", repeats: int = 1) -> Usage:
    return sum((measure(command, repeats) for command in line.chain(extra).values()), Usage())
