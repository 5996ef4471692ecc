"""Whether a line holds what SRME needs: shots all along the stretch where its multiples bounce."""

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import batches
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.gathers import usual_step
from eigenwave.multiples.stations import LEAST_CHANNELS, channel_step, spreads_of
from eigenwave.notes import log

# A multiple's two legs come from two shots, up to half its offset apart. So the shots must span
# this share of the streamer for the near offsets at least, and be enough to interpolate between.
_LEAST_SHOTS, _LEAST_SPAN = 12, 0.2
# With shots more than this many channels apart, nearly every trace of the sum would be
# interpolated.
_SPARSEST = 12
# A trace with fewer samples is too short to hold a reflection and its multiple apart.
_LEAST_SAMPLES = 40
# The grid of stations and offsets may hold this many times the live traces. Beyond that the line is
# mostly gaps.
_EMPTIEST = 100
# A line is taken to be gained if the rms of its near traces' last quarter is over this share of
# that of their loudest twentieth. As recorded the share is a few hundredths: 0.055 on the Viking
# Graben line. A gain of t² or AGC gave 0.13 to 0.43.
_GAINED = 0.12


def without_silent(traces: Traces) -> Traces:
    """Mark traces that are all zeros as dead, so that their places are interpolated."""
    heard = [finite(traces.data[rows]).any(axis=1) for rows in batches(traces.data.shape)]
    return traces.with_arrays(live=traces.live & np.concatenate(heard))


def check_fit(traces: Traces) -> None:
    """Refuse a line that does not suit SRME, and warn if it seems to have been gained."""
    if reason := unfit(traces):
        raise InputError(f"srme cannot predict multiples, as {reason}; use method=radon")
    nearest = np.array([rows[0] for rows in spreads_of(traces)])
    power = finite(traces.data[nearest[:: len(nearest) // 100 + 1]]).astype(float) ** 2
    parts = np.array([part.mean(axis=1) for part in np.array_split(power, 20, axis=1)])
    if np.median(parts[-5:].mean(axis=0) / parts.max(axis=0)) > _GAINED**2:
        log.warning(
            "the traces hardly fade with time, so they have been gained or are mostly noise. srme "
            "needs the recorded amplitudes, and may leave much; put it before any gain"
        )


def unfit(traces: Traces) -> str | None:
    """Why multiples cannot be predicted on this line, if they cannot."""
    if len(traces.time) < _LEAST_SAMPLES:
        return f"its traces have fewer than {_LEAST_SAMPLES} samples"
    spreads = spreads_of(traces) if traces.live.any() else []
    step = channel_step(traces, spreads) if spreads else 0.0
    if not step:
        return f"its gathers have fewer than {LEAST_CHANNELS} live traces at different offsets"
    nearest = np.array([rows[0] for rows in spreads])
    shots = np.unique(traces["source_x"][nearest])
    span, streamer = np.ptp(traces.midpoint[nearest]), np.abs(traces.offset[traces.live]).max()
    if len(shots) < _LEAST_SHOTS or span < _LEAST_SPAN * streamer:
        return (
            f"the line has too few shots: {len(shots)} along {span:.4g} m, where it needs at least "
            f"{_LEAST_SHOTS} along {_LEAST_SPAN * streamer:.4g} m, a fifth of its longest offset"
        )
    if (apart := usual_step(shots)) > _SPARSEST * step:
        return (
            f"the line has too few shots: they are {apart:.4g} m apart, which is more than "
            f"{_SPARSEST} times the channels' {step:.4g} m"
        )
    if (span + streamer) * streamer / step**2 > _EMPTIEST * traces.live.sum():
        return (
            f"the line is mostly gaps: it has {traces.live.sum()} live traces along {span:.4g} m, "
            f"with channels {step:.4g} m apart"
        )
    return None
