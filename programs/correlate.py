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
            "the pilot's channel in each record; first Hz:last Hz:seconds; or a dataset with the "
            "pilot. By default the headers' trid, or sfs, sfe and slen, tell"
        ),
    ] = None,
    length: Annotated[
        float | None,
        About("of the result; by default the listening time", "s", above=0, kind="delay"),
    ] = None,
    law: Annotated[
        Literal["linear", "exponential"], About("how a described sweep's frequency changes")
    ] = "linear",
    taper: Annotated[
        float | None,
        About("its ramp at each end; by default a twentieth of it", "s", least=0, kind="delay"),
    ] = None,
    phase: Annotated[
        float, About("its phase at the start: 0 is a cosine, and -90 a sine", "degrees", kind="any")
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
