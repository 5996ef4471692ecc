"""Clean, regular prestack gathers from partial CRS stacks."""

import numpy as np

from eigenwave.attributes.partial_stack import Predictor, setup_for
from eigenwave.attributes.partial_sums import FAINT
from eigenwave.crs.setup import positive
from eigenwave.crs.stack import Method, check_method
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Varying, rounded
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.belonging import check_same_line, matched
from eigenwave.geometry.gathers import usual_step
from eigenwave.geometry.scale import fineness
from eigenwave.moveout.choice import Choice
from eigenwave.notes import chose
from eigenwave.search.setup import Setup


def crs_gathers(
    traces: Traces,
    attributes: Section,
    like: Traces | None = None,
    aperture: Varying | None = None,
    offset_aperture: Varying | None = None,
    operator: Choice = "hyperbolic",
    method: Method = "adaptive",
) -> Traces:
    """Make clean prestack traces by partial CRS stacks, along the operators of `attributes`.

    Each sample is the mean along its event of the `traces` at nearby midpoints and offsets.
    `aperture` and `offset_aperture` are the half-widths of that neighbourhood, in metres, and may
    vary with time. By default they are the section's aperture and a few offsets. `operator` chooses
    the traveltime formula. The `adaptive` method is quiet where the attributes show no event, and
    the `plain` one is not.

    The result has the geometry of `like`, or else of `traces`. Dead traces are filled, and traces
    beyond the reach of the attributes come out dead.
    """
    check_method(method)
    traces = matched(traces, attributes)
    if like is not None:
        check_same_line("the traces of like= or x=", like, attributes, times=False)
    like = like or traces
    setup = setup_for(attributes, traces)
    width = (
        setup.aperture if aperture is None else positive("aperture", Curve.of(aperture)(setup.time))
    )
    across = Curve.of(offset_aperture or narrow_offsets(traces, setup))(setup.time)
    predictor = Predictor(
        attributes,
        width,
        positive("offset_aperture", across),
        _every_sample,
        operator,
        quiet=method == "adaptive",
    )
    found = predictor.run(traces, like, "partial stacks")
    result = like.with_arrays(data=found["data"], time=traces.time, live=np.asarray(found["live"]))
    if "headers/trid" not in result:
        return result
    # SEG-Y marks dead and dummy traces 2 and 3. Those that were filled become seismic data, 1.
    trid = result["headers/trid"].copy()
    trid[result.live & np.isin(trid, (2, 3))] = 1
    return result.with_arrays(**{"headers/trid": trid})


def narrow_offsets(traces: Traces, setup: Setup) -> float:
    """A half-width in offset, in metres, that holds a few offsets, over which amplitudes change
    little."""
    offset = np.abs(traces.offset[traces.live])
    step = max(usual_step(offset), 2 * setup.spacing if len(setup.x) > 1 else fineness(traces))
    width = rounded(max(2.5 * step, offset.max(initial=0) / 16))
    chose("offset_aperture", width, "a few offsets")
    return width


def _every_sample(p: Array, semblance: Array, reliable: Array) -> Array:
    """A `Strength` by which every sample predicts, but unreliable ones only where no reliable one
    arrives."""
    return np.where(reliable, FAINT + semblance, FAINT * (semblance + FAINT) / 2)
