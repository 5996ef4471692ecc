"""The other programs: on the reference line with the main flow's apertures, and on Marmousi."""

import os
from pathlib import Path

import reference
from measuring import made, measure, report

ON_TRACES = (
    "powell-opt attributes=initial.h5",
    "powell-opt attributes=initial.h5 method=nelder-mead",
    "mf-stack attributes=initial.h5",
    "mf-stack attributes=refined.h5 refine=no",
    "crs-stack attributes=refined.h5",
    "crs-stack attributes=refined.h5 method=plain",
    "crs-stack attributes=refined.h5 aperture=fresnel",
    "crs-gathers attributes=refined.h5",
    "diffractions attributes=refined.h5",
    "residual-statics attributes=refined.h5",
    "split-half attributes=refined.h5",
)
ON_SECTIONS = ("smooth", "velocity", "migrate")


def main() -> None:
    line = reference.line()
    for command in reference.chain(line, reference.NARROW).values():
        measure(command)
    for commands, file in ((ON_TRACES, line), (ON_SECTIONS, "stack.h5")):
        for command in commands:
            report(command.replace(".h5", ""), measure(f"ew {command} {file} out=result.h5", 2))

    grid = Path(os.environ.get("EIGENWAVE_DATA", ""), "marmousi.txt")
    if not grid.is_file():
        report("Marmousi", "skipped: EIGENWAVE_DATA has no marmousi.txt")
        return
    model = made("marmousi.h5", f"ew-import '{grid}' nx=384 nz=122 dx=24")
    shoot = (
        f"ew-synth model={model} geometry=end-on offset=-200:-2575:-25 nt=751 frequency=15 "
        "spacing=12 source_z=12 receiver_z=12 margin=1500 out=shots.h5 x=3000"
    )
    measure(shoot)
    report("Marmousi: 240 shots", measure(f"{shoot}:8975:25"))
    noisy = "ew-mute shots.h5 top=0.12 velocity=1550 taper=0.02 | ew-gain tpow=1 | ew-noise ratio=7"
    search = f"ew-vfsa-co {made('noisy.h5', noisy)} offset=-1000 v0=1500 out=result.h5"
    report("Marmousi: vfsa-co", measure(f"{search} aperture=150 offset_aperture=400", 2))
