from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.dataset import Dataset


@program(
    example="ew-math before.h5 after.h5 expression=a-b out=removed.h5\n"
    "ew-math line.h5 'expression=a * t^2 * where(tracf == 17, -1, 1)' out=mended.h5\n"
    "ew-math velocities.h5 field=v_mig expression=0.95*v_mig out=slower.h5"
)
def math_(
    *datasets: Dataset,
    expression: Annotated[str, About("what to compute at each sample")],
    field: Annotated[
        str | None,
        About(
            "the array or header word that receives the result, and may be new; by default the "
            "samples"
        ),
    ] = None,
    mutes: Annotated[
        bool,
        About(
            "leave a sample zero if it is muted or dead in every dataset that the expression reads"
        ),
    ] = True,
) -> Dataset:
    """Compute an expression over datasets, their axes and their header words.

    The datasets are called a, b, c and so on, and must have the same axes. A letter alone stands
    for that dataset's samples, or for the array that field= names if there is one. b.offset is an
    array or a header word of b, and a bare name such as offset, cdp, x or t belongs to a. The rest
    of the result is copied from a.

    The operators are + - * / // % ^, the comparisons, and the words and, or and not. True counts as
    1. The constant pi is known, and so are the functions abs, sign, sqrt, exp, log, log10, sin,
    cos, tan and their inverses in radians, atan2, hypot, tanh, floor, ceil, round, min, max,
    clip(value, low, high) and where(test, then, otherwise). Samples that are not finite become
    zero, with a warning.
    """
    from eigenwave.conditioning.calculation import calculate
    from eigenwave.formats.segy.words import trace_header

    header = trace_header("segy", "=")
    words = {name: header[name] for name in header.names or ()}
    return calculate(datasets, expression, field, mutes, words)
