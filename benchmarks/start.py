"""Start-up, the first run's compiling, and what our loader saves over plain numba."""

import sys
import tempfile

import reference
from measuring import measure, report

_STARTS = (
    "import numpy, llvmlite.binding",
    "from numba.core.registry import cpu_target; cpu_target.target_context.refresh()",
)


def main() -> None:
    line = reference.line()
    report("ew-spg-opt --help", measure("ew-spg-opt --help", 5))
    report("ew-info of the reference line", measure(f"ew-info {line}", 5))
    # So few CMPs that the compiling is all that differs.
    commands = [
        f"ew-synth model='{reference.MODEL}' x=5000:5300:30 offset=0:900:60 truth=t.h5 out=few.h5",
        *reference.chain("few.h5", reference.NARROW).values(),
        "ew-spg-opt few.h5 attributes=initial.h5 gather=shot out=refined.h5",
    ]
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (measure(" && ".join(commands), EIGENWAVE_CACHE=cache) for _ in range(2))
    report("compiling for the main flow", f"{cold.wall - warm.wall:7.1f} s")
    loader()


def loader() -> None:
    scan = "ew-q-scan few.h5 v0=1400 out=few-cmp.h5"
    report("a tiny ew-q-scan through our loader", measure(scan, 5))
    report("the same through plain numba", measure(scan, EIGENWAVE_BACKEND="numba"))
    # Even with a cache of its own, numba would have to start before it could load a kernel.
    bare, ready = (measure(f"{sys.executable} -c '{code}'", 3) for code in _STARTS)
    report("numba's start alone", f"{ready.wall - bare.wall:7.2f} s")
