from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(example="ew-noise clean.h5 ratio=7 seed=1 kill=0.1 out=noisy.h5")
def noise(
    dataset: Traces | Section,
    *,
    ratio: Annotated[
        float | None,
        About("signal-to-noise ratio: noise rms = peak |signal| / (√2 ratio)", above=0),
    ] = None,
    seed: Annotated[int, About("the same seed gives the same noise", least=0)] = 0,
    band: Annotated[
        Literal["signal", "white"],
        About("whether the noise has the signal's spectrum, or is white"),
    ] = "signal",
    low: Annotated[
        float | None,
        About(
            "instead of band=, give the noise a flat spectrum from this frequency up", "Hz", least=0
        ),
    ] = None,
    high: Annotated[
        float | None,
        About(
            "instead of band=, give the noise a flat spectrum up to this frequency",
            "Hz",
            above=0,
            kind="highest frequency",
        ),
    ] = None,
    kill: Annotated[
        float | None, About("fraction of the traces to zero and mark dead", least=0, most=1)
    ] = None,
) -> Traces | Section:
    """Add seeded Gaussian noise, and kill traces at random."""
    from eigenwave.command.invoking import ignored
    from eigenwave.modelling.noise import add_noise, kill_traces

    if ratio is None and kill is None:
        raise InputError("give ratio= for noise, kill= for dead traces, or both")
    if ratio is None:
        ignored("band low high", "without ratio=")
    elif low is not None or high is not None:
        ignored("band", "with low= or high=")
    if ratio is not None:
        dataset = add_noise(dataset, ratio, seed, band, low, high)
    return kill_traces(dataset, kill, seed) if kill else dataset
