from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(example="ew-gain line.h5 tpow=2 agc=0.5 out=gained.h5")
def gain(
    dataset: Traces | Section,
    *,
    tpow: Annotated[float | None, About("multiply by time to this power", least=-8, most=8)] = None,
    agc: Annotated[
        float | None,
        About(
            "automatic gain control: divide by the rms in a sliding window of this length",
            "s",
            above=0,
            kind="long duration",
        ),
    ] = None,
    balance: Annotated[bool, About("scale each trace to an rms of one")] = False,
) -> Traces | Section:
    """Correct amplitudes: a power of time, then automatic gain control, then trace balancing."""
    from eigenwave.conditioning import gain as gains

    if tpow is None and agc is None and not balance:
        raise InputError("give tpow=, agc= or balance=yes")
    return gains.gain(dataset, tpow or 0.0, agc, balance)
