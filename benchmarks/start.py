"""Start-up, and the first run's compiling."""

import tempfile

import reference
from measuring import measure, report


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
