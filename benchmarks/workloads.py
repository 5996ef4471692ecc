"""The lines on which the whole chain is timed: one of dense geology, and two of a few events."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import eigenwave as ew
import reference
from eigenwave.data.arrays import Rows
from measuring import found, made

# In kilometres, as susynlv takes them: the reference geometry over five reflectors in a gradient.
_SUSYNLV = (
    "susynlv nt=1501 dt=0.004 nxm=334 fxm=3 dxm=0.03 nxo=84 fxo=0 dxo=0.06 fpeak=25 v00=1.5 "
    "dvdz=0.4 smooth=1 ref='0,.6;16,.9' ref='0,1.5;5,1.3;9,1.7;16,1.4' ref='0,2.3;16,2.9' "
    "ref='0,3.8;6,3.4;10,4;16,3.6' ref='0,5.2;16,4.8'"
)


@dataclass(frozen=True)
class Line:
    name: str
    file: str
    is_dense: bool = False

    def chain(self, extra: str = "") -> dict[str, str]:
        """Dense geology takes the default apertures and `smooth`; a sparse line, wide ones."""
        if not self.is_dense:
            return reference.chain(self.file, reference.WIDE, extra)
        return {
            "q-scan": f"ew-q-scan {self.file} v0=1750 vmin=1600 vmax=4000 {extra} out=cmp.h5",
            "zo-scan": f"ew-zo-scan cmp.h5 {extra} out=initial.h5",
            "spg-opt": f"ew-spg-opt {self.file} attributes=initial.h5 {extra} out=found.h5",
            "smooth": f"ew-smooth found.h5 {extra} out=refined.h5",
            "crs-stack": f"ew-crs-stack {self.file} attributes=refined.h5 {extra} out=stack.h5",
        }

    def tenfold(self, order: str = "midpoint", times: int = 10) -> "Line":
        """The line so many times over in `long.h5`, with as many events in a kilometre."""
        traces = ew.load(self.file)
        copy, row = np.divmod(np.arange(times * len(traces.data)), len(traces.data))
        cmps = np.unique(traces.midpoint)
        length = np.ptp(cmps) + np.diff(cmps).min()
        ends = [traces[name][row] + length * copy for name in ("source_x", "receiver_x")]
        data = Rows((len(row), len(traces.time)), lambda rows: traces.data[row[rows]])
        long = ew.Traces.along_x(data, traces.time, *ends)
        ew.save(long.take("trace", np.argsort(long[order], kind="stable")), "long.h5")
        return Line(f"{self.name}, {times} times as long", "long.h5", self.is_dense)


def dense() -> Line:
    """The flow `basin`'s line, unless the folder already holds another as `dense.h5`."""
    model = reference.FLOWS / "basin" / "model.toml"
    shots = f"ew-synth model='{model}' geometry=split x=1250:5750:50 offset=25:1250:25 nt=576"
    return Line("dense", made("dense.h5", f"{shots} | ew-noise ratio=6 seed=1"), is_dense=True)


def sparse() -> list[Line]:
    lines = [Line("reference", reference.line())]
    if Path("five.h5").exists() or found("susynlv"):
        lines.append(
            Line(
                "five reflectors",
                made("five.h5", f"{_SUSYNLV} | ew-import | ew-noise ratio=7 seed=1"),
            )
        )
    return lines
