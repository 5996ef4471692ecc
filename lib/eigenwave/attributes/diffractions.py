"""A section of diffractions alone.

The reflections, whose K_N is far from K_NIP, are predicted by partial stacks and taken from the
prestack traces. What is left is searched and stacked along the double square root, for which
K_N = K_NIP, and kept where that fits better than a plane does.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from eigenwave.attributes.gathers import narrow_offsets
from eigenwave.attributes.partial_stack import Predictor, setup_for
from eigenwave.coherence.stacking import stack
from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.crs.events import EventSearch, without_repeats
from eigenwave.crs.limits import bounds_at
from eigenwave.crs.sections import describe_attributes, describe_stack, write_section
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.moveout.attributes import A, B, C, c_of_velocity
from eigenwave.moveout.diffraction import DIFFRACTION
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.search.batch import Batch
from eigenwave.search.picks import Bounds
from eigenwave.search.resolution import count_trials
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Sweep

# A reflection is predicted from at most this many traces. More would lower its noise, at more cost.
_SUBTRACTED_TRACES = 80
# Diffractions are sought within this share of the guide's migration velocity.
_CORRIDOR = 0.25
# This many diffractions may cross at one sample.
_DIFFRACTIONS = 2
# A diffraction fades in as its semblance goes between these multiples of the semblance of noise,
# and between these multiples of that of a plane with its dip. A hard cut would leave steps in it.
_FADE_ABOVE_NOISE = (0.7, 1.3)
_FADE_ABOVE_PLANE = (0.9, 1.1)


def stack_diffractions(rest: Traces, section: Section, setup: Setup, guide: Section) -> Section:
    """Search and stack the diffractions in `rest`, the traces from `without_reflections`.

    The search stays near `v_mig` of the section `guide`.
    """
    search = EventSearch.of(setup, _DIFFRACTIONS, np.inf, curved=False)

    def work(batch: Batch) -> dict[str, Array]:
        v_mig = guide.row("v_mig", batch.numbers).ravel()
        probe = batch.probe(search.whole)
        # The diffraction operator's third coefficient is a² + c = 4 / v_mig², which bounds a.
        start = c_of_velocity(v_mig)[:, None] * [0, 0, 1]
        lower, upper = bounds_at(section, setup, batch.numbers, start).holding(start, B)
        lower[:, C], upper[:, C] = (c_of_velocity(v_mig * (1 + s * _CORRIDOR)) for s in (1, -1))
        upper[:, A] = np.minimum(upper[:, A], np.sqrt(upper[:, C]))
        lower[:, A] = -upper[:, A]
        bounds = Bounds(lower, upper)
        events = without_repeats(probe, search(batch, start, bounds), setup.period)
        flat = replace(batch, operator=HYPERBOLIC.operator()).probe(search.whole)
        found: dict[str, Array] = {}
        for p, present in zip(*events, strict=True):
            arrays = describe_stack(batch, stack(probe, p, present), count_trials(batch, bounds))
            # Convert to the hyperbolic operator's c. With b still zero, that operator is a plane.
            p = p.copy()
            p[:, C] = np.maximum(p[:, C] - p[:, A] ** 2, 0)
            above_noise = arrays["semblance"] / np.maximum(arrays["noise_semblance"], 1e-9)
            coherent = _ramp(above_noise, *_FADE_ABOVE_NOISE)
            plane = stack(flat, p, coherent > 0).semblance
            above_plane = arrays["semblance"] / np.maximum(plane, 1e-9)
            arrays["data"] *= coherent * _ramp(above_plane, *_FADE_ABOVE_PLANE)
            p[:, B] = p[:, C]
            if found:
                found["data"] += arrays["data"]
            else:
                found = arrays | describe_attributes(p, batch.time, batch.v0)
        return found

    found = Sweep(rest, setup, DIFFRACTION.operator()).run(work, "seeking diffractions")
    return write_section(section, setup, found)


def without_reflections(traces: Traces, section: Section, likeness: float = 0.5) -> Traces:
    """The traces, less the reflections that the attributes of `section` predict.

    An event is a reflection if K_N / K_NIP differs from one by more than `likeness`. Traces beyond
    the section's `max_offset` are dropped, unless no live one would be left.
    """
    setup = setup_for(section, traces)
    period = setup.period / section.axis.interval

    def reflective(p: Array, semblance: Array, reliable: Array) -> Array:
        # K_N is erratic on a wavelet's tails and ghosts. So the mean ratio over about a period,
        # weighted towards the clearest samples, must show a reflection too.
        weight = (semblance * reliable).astype(float) ** 4
        ratio = np.clip(p[..., B] / np.maximum(p[..., C], 1e-30), -2, 4)
        summed, weights = (gaussian_filter1d(w, period) for w in (weight * ratio, weight))
        unlike = [np.abs(r - 1) > likeness for r in (ratio, summed / (weights + 1e-300))]
        return np.asarray(semblance * reliable * unlike[0] * unlike[1])

    def subtract(rows: Array, predicted: Array) -> dict[str, Array]:
        samples = finite(traces.data[rows]) if len(rows) else predicted
        return {"data": (samples - predicted) * unmuted(samples)}

    across = np.full(len(setup.time), narrow_offsets(traces, setup) / 2)
    predictor = Predictor(section, setup.aperture, across, reflective, most=_SUBTRACTED_TRACES)
    near = traces.take("trace", np.flatnonzero(np.abs(traces.offset) <= setup.max_offset.max()))
    traces = near if near.live.any() else traces
    return traces.with_arrays(data=predictor.run(traces, traces, "reflections", subtract)["data"])


def _ramp(values: Array, low: float, high: float) -> Array:
    return np.asarray(np.clip((values - low) / (high - low), 0, 1), np.float32)
