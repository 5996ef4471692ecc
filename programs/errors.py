from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Horizons, Section
from eigenwave.errors import InputError


@program(example="ew-errors initial.h5 refined.h5 truth=truth.h5")
def errors(
    *sections: Section,
    truth: Annotated[Horizons, About("the exact attributes, from synth's truth=")],
    labels: Annotated[
        tuple[str, ...] | None, About("a name for each section; by default its program's")
    ] = None,
) -> str:
    """Tabulate the errors of estimated attributes against the exact ones.

    Errors are taken at the sample nearest each true t0. CMPs within an aperture of the line's ends
    or of a caustic are left out, and the share that remains is listed.
    """
    import numpy as np

    from eigenwave.crs.accuracy import attribute_errors

    names = labels or [s.history[-1]["program"] if s.history else "section" for s in sections]
    if len(names) != len(sections):
        raise InputError(f"labels= has {len(names)} names for {len(sections)} sections")
    width = max(map(len, [*names, "estimate"]))
    lines = [
        "Absolute errors: the median, then the 90th percentile. K_N's are in % of K_NIP.",
        f"{'estimate':{width}}  reflector  CMPs      beta (deg)       K_NIP (%)         K_N (%)",
    ]
    for name, section in zip(names, sections, strict=True):
        for reflector, found in enumerate(attribute_errors(section, truth), start=1):
            spreads = (
                np.percentile(values, [50, 90]) if len(values) else (np.nan, np.nan)
                for values in (found.beta, found.k_nip, found.k_n)
            )
            cells = "  ".join(f"{median:7.2f}{high:7.2f}" for median, high in spreads)
            lines.append(f"{name:{width}}  {reflector:9}  {found.share:4.0%}  {cells}")
    return "\n".join(lines)
