from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.conditioning.sweeps import Pilot, VibratorSweep
from eigenwave.data.kinds import Traces


@program(
    example="ew-correlate records.h5 sweep=1 length=4 out=shots.h5\n"
    "ew-correlate records.h5 sweep=8:80:12 taper=0.25 out=shots.h5"
)
def correlate(
    traces: Traces,
    *,
    sweep: Annotated[
        Pilot | Traces | None,
        About(
            "the pilot sweep: its channel number in each record, a description as first Hz:last "
            "Hz:seconds, or a dataset that holds it. By default it is found from the header word "
            "trid, or else from sfs, sfe and slen"
        ),
    ] = None,
    length: Annotated[
        float | None,
        About(
            "length of the correlated traces; by default the listening time",
            "s",
            above=0,
            kind="delay",
        ),
    ] = None,
    law: Annotated[
        Literal["linear", "exponential"],
        About("for sweep=first:last:seconds, how the frequency changes with time"),
    ] = "linear",
    taper: Annotated[
        float | None,
        About(
            "for such a sweep, the length of the ramp at each end; by default 5% of the sweep",
            "s",
            least=0,
            kind="delay",
        ),
    ] = None,
    phase: Annotated[
        float,
        About(
            "for such a sweep, the phase at its start: 0 is a cosine, and -90 a sine",
            "degrees",
            kind="any",
        ),
    ] = 0.0,
) -> Traces:
    """Correlate vibroseis records with their sweep.

    A reflection becomes a zero-phase wavelet of its own amplitude. Pilot channels are left out of
    the result. A recorded pilot is the safer choice, since it has the sweep's true phase.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning import vibroseis

    if isinstance(sweep, Pilot) and len(sweep.numbers) == 3:
        start, end, duration = sweep.numbers
        tapers = None if taper is None else (taper, taper)
        described = VibratorSweep(start, end, duration, law, tapers, phase)
        return vibroseis.correlate(traces, described, length)
    ignored("law taper phase", "unless sweep= is given as first Hz:last Hz:seconds")
    pilot = int(sweep.numbers[0]) if isinstance(sweep, Pilot) else sweep
    return vibroseis.correlate(traces, pilot, length)
