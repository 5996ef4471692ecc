"""nmo, stack and sort beside Seismic Unix's, on the reference line and on East Texas."""

import os
from pathlib import Path

import numpy as np

import eigenwave as ew
import reference
from measuring import found, made, measure, report

_REPEATS = 5
_FUNCTIONS = """cdp=1,170,334
tnmo=0,1,2,4,6 vnmo=1400,1500,1800,2400,2900
tnmo=0,1,2,4,6 vnmo=1400,1550,1900,2500,3000
tnmo=0,1,2,4,6 vnmo=1400,1500,1850,2450,2950
"""
# In ft/s, as the offsets in the headers of East Texas are in feet.
_EAST_TEXAS = """cdp=210,235,260
tnmo=0.93,1.34,2.11,3 vnmo=6700,7800,8800,10000
tnmo=0.93,1.34,2.11,3 vnmo=6790,7900,8890,10170
tnmo=0.5,0.93,1.34,2.11,3 vnmo=5900,6900,8000,9000,10300
"""
_JOBS = {
    "nmo": ("ew-nmo line.h5 velocity=v.par out=flat.h5", "sunmo par=v.par <line.su >flat.su"),
    "stack": ("ew-stack flat.h5 out=summed.h5", "sustack <flat.su >summed.su"),
    "nmo and stack": (
        "ew-stack line.h5 velocity=v.par out=summed.h5",
        "sunmo par=v.par <line.su | sustack >summed.su",
    ),
    "sort": (
        "ew-sort line.h5 key=offset,cdp out=sorted.h5",
        "susort offset cdp <line.su >sorted.su",
    ),
    "sort, nmo and stack of offset planes": (
        "ew-stack sorted.h5 velocity=v.par out=summed.h5",
        "susort cdp offset <sorted.su | sunmo par=v.par | sustack >summed.su",
    ),
}


def main() -> None:
    Path("v.par").write_text(_FUNCTIONS)
    made("line.su", f"ew-export {reference.line()}")
    peers = all(found(program) for program in ("sunmo", "sustack", "susort"))
    for job, (ours, theirs) in _JOBS.items():
        report(job, measure(ours, _REPEATS))
        report("  on one thread", measure(f"{ours} threads=1", _REPEATS))
        # Touching the input makes it new, so that its digest has to be taken again.
        report("  on a new input", measure(f"touch {ours.split()[1]}; {ours}", _REPEATS))
        if peers:
            report("  Seismic Unix", measure(theirs, _REPEATS))
    report("a start, and nothing more", measure("ew-window summed.h5 x=5000 out=one.h5", _REPEATS))
    file = Path(os.environ.get("EIGENWAVE_DATA", "."), "east-texas.su")
    if not file.is_file():
        report("East Texas", "skipped: EIGENWAVE_DATA does not hold east-texas.su")
    elif peers:
        _agreement(file)


def _agreement(file: Path) -> None:
    Path("feet.par").write_text(_EAST_TEXAS)
    forms = {"raw": "", "gained": "| ew-bandpass low=15 high=60 | ew-gain agc=0.5"}
    for name, steps in forms.items():
        measure(f"ew-import '{file}' units=feet {steps} out=texas.h5")
        measure("ew-export texas.h5 out=texas.su")
        measure("sunmo par=feet.par <texas.su >flat.su; susort cdp <flat.su | sustack >summed.su")
        for options in ("", "taper=0.05 scale=yes"):
            measure(f"ew-nmo texas.h5 velocity=feet.par {options} out=flat.h5")
            measure("ew-stack flat.h5 out=summed.h5")
            gathers, stacks = _correlation("flat"), _correlation("summed")
            report(f"East Texas, {name} {options}", f"gathers {gathers:.4f}, stacks {stacks:.4f}")


def _correlation(name: str) -> float:
    ours = ew.load(f"{name}.h5")["data"]
    theirs = np.fromfile(f"{name}.su", np.float32).reshape(len(ours), -1)[:, -ours.shape[1] :]
    return float(np.corrcoef(ours.ravel(), theirs.ravel())[0, 1])
