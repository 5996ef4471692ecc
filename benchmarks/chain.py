"""The whole CRS chain on dense and sparse lines, beside Seismic Unix's velocity scan."""

from collections.abc import Callable, Sequence
from pathlib import Path

import peers
import reference
import workloads
from measuring import Usage, measure, report
from workloads import Line

_STEPS = ("q-scan", "zo-scan", "spg-opt", "smooth", "crs-stack")


class Run:
    """One line's chain: each step on one thread, and the whole on all."""

    def __init__(self, line: Line) -> None:
        self.steps = {step: measure(c, 3) for step, c in line.chain("threads=1").items()}
        self.one, stack = sum(self.steps.values(), Usage()), Path("stack.h5").read_bytes()
        self.peer = peers.suvelan(line.file)
        self.all = sum((measure(command, 3) for command in line.chain().values()), Usage())
        self.same = stack == Path("stack.h5").read_bytes()
        if line.name == "reference":
            report("median errors on the reference line", reference.accuracy("stack.h5"))
        # The dense line comes first, and so is the one that may have to compile this.
        self.papers = measure(line.chain("threads=1")["spg-opt"] + " stride=1", 1 + line.is_dense)


def main() -> None:
    chosen = [workloads.dense(), *workloads.sparse()]
    runs = [Run(line) for line in chosen]
    report("CPU seconds on one thread", *(f"{line.name:>16}" for line in chosen))
    for step in _STEPS:
        _row(f"  {step}", runs, lambda run, step=step: run.steps.get(step, Usage()).cpu)
    _row("  the chain", runs, lambda run: run.one.cpu)
    _row("  suvelan", runs, lambda run: run.peer and run.peer.cpu)
    _row("  spg-opt stride=1", runs, lambda run: run.papers.cpu)
    _row("the chain over suvelan", runs, lambda run: run.peer and run.one.cpu / run.peer.cpu)
    _row(
        "suvelan over q-scan", runs, lambda run: run.peer and run.peer.cpu / run.steps["q-scan"].cpu
    )
    _row("seconds on all cores", runs, lambda run: run.all.wall)
    _row("  faster than on one by", runs, lambda run: run.one.wall / run.all.wall)
    _row("  MB", runs, lambda run: run.all.megabytes)
    report("  the same bytes", *(f"{'yes' if run.same else 'NO':>16}" for run in runs))


def _row(label: str, runs: Sequence[Run], value: Callable[[Run], float | None]) -> None:
    report(label, *(f"{found:16.2f}" if (found := value(run)) else f"{'':16}" for run in runs))
