"""One sample of a stack, taken apart: the traces that it sums, and where it reads them."""

from dataclasses import dataclass

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.coherence.semblance import Probe, aim, follow
from eigenwave.coherence.stacking import stack
from eigenwave.crs.sections import read_events
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.moveout.attributes import c_of_velocity, q_of_c
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.moveout.operator import INSTANT
from eigenwave.search.batch import Batch
from eigenwave.search.noise import noise_semblance
from eigenwave.search.sweep import Sweep


@dataclass(frozen=True)
class Explanation:
    """What went into one sample of a stack. Lengths are in metres, and times in seconds."""

    x: float
    time: float
    period: float
    aperture: float
    max_offset: float
    traces: Traces
    """The traces of the aperture, sorted by midpoint and then by offset."""
    arrivals: Array
    """The operator's time on each trace, or NaN where it has none."""
    weights: Array
    semblance: float
    """The semblance of these traces along the operator."""
    noise_semblance: float
    """The semblance that noise alone would seldom exceed, after a search like the section's."""

    def flattened(self, lags: Array, rows: Array) -> Array:
        """The traces `rows`, on (trace, lag), read at `lags` seconds after the operator's time."""
        pairs = zip(
            np.nan_to_num(self.arrivals[rows], nan=-np.inf), self.traces.data[rows], strict=True
        )
        return np.array([np.interp(at + lags, self.traces.time, u, 0, 0) for at, u in pairs])


def explain_sample(
    traces: Traces, section: Section, x: float, time: float, operator: Choice = "hyperbolic"
) -> Explanation:
    """Explain the sample of `section` that is nearest to `x` and `time`.

    The section is a CRS stack, or a CMP stack with its velocities. Only the traces of the sample's
    aperture are read.
    """
    if section.settings.get("offset") or not {"beta", "q", "v_nmo"} & section.arrays.keys():
        raise InputError(
            "this section has no zero-offset operators to show; choose a CMP or CRS stack, before "
            "its migration"
        )
    here = section.take("x", np.abs(section.x - x).argmin(axis=0, keepdims=True))
    sample = int(np.abs(section.time - time).argmin())
    if section.time[sample] <= INSTANT:
        raise InputError("nothing is stacked at or before zero time; choose a later sample")
    if "beta" not in section:
        here = _of_one_cmp(here, section)
    reach = here["aperture"][sample] if "aperture" in here else np.ptp(section.x)
    near = np.flatnonzero(np.abs(traces.midpoint - here.x[0]) <= reach * (1 + 1e-6))
    if not traces.live[near].any():
        raise InputError(f"no live trace lies within {reach:.4g} m of x={here.x[0]:g} m")
    traces = matched(traces.take("trace", near), here)
    setup = inherit(here, traces, Overrides())
    p, sweep = read_events(here, setup, 0).p[0], Sweep(traces, setup, operator_of(operator))

    def work(batch: Batch) -> dict[str, Array]:
        probe = batch.probe(setup.ellipse())
        stacked = stack(probe, p, batch.samples == sample)
        _follow(probe, sample, np.array(p[sample], float))
        count = int(probe.aperture.extent[0]["count"])
        return {
            "entry": batch.gathers.trace[probe.aperture.entry[:count]],
            "time": probe.windows.times[:count].astype(float),
            "weight": probe.aperture.weight[:count].astype(float),
            "coherence": np.array([stacked.semblance[sample], stacked.effective_fold[sample]]),
        }

    found = {name: np.asarray(v) for name, v in sweep.run(work, "explaining", join=True).items()}
    if not len(found["entry"]):
        raise InputError("the aperture of this sample holds no trace; choose a later one")
    semblance, fold = found["coherence"]
    noise = (
        here["noise_semblance"][0, sample]
        if "noise_semblance" in here
        else noise_semblance(np.array([fold]), setup.freedom, 1.0)[0]
    )
    return Explanation(
        x=float(setup.x[0]),
        time=float(setup.time[sample]),
        period=setup.period,
        aperture=float(setup.aperture[sample]),
        max_offset=float(setup.max_offset[sample]),
        traces=traces.take("trace", sweep.places.trace[found["entry"]]),
        arrivals=found["time"],
        weights=found["weight"],
        semblance=float(semblance),
        noise_semblance=float(noise),
    )


def _of_one_cmp(here: Section, section: Section) -> Section:
    """A CMP stack as a CRS stack whose aperture is its own bin."""
    size = section.settings.get("bin") or float(np.abs(np.diff(section.x)).min(initial=1))
    time = here.time.astype(float)
    here = here.with_arrays(aperture=np.full(len(time), size / 2))
    if "q" in here:
        return here
    # An NMO stack records only its velocities. Any v0 serves, since the operator does not use it.
    speed = here["v_nmo"].astype(float)
    v0 = speed[:, 0]
    q = q_of_c(c_of_velocity(speed), time, v0[:, None])
    # By default NMO mutes at 50% stretch, which is at an offset of √1.25 v t0.
    return here.with_arrays(v0=v0, q=q, max_offset=np.maximum(1.25**0.5 * speed[0] * time, size))


@kernel
def _follow(probe: Probe, sample: int, p: Array) -> None:
    follow(probe, aim(probe, sample), p)
