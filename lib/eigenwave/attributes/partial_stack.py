"""Prestack traces predicted by partial CRS stacks: Baykulov and Gajewski's method.

Each wanted trace has nodes eight samples apart. At each node, the zero-offset operator that arrives
there is followed across the input traces of nearby midpoints and offsets. A window of each of those
traces is summed without stretch, and the windows of neighbouring nodes overlap.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from eigenwave.attributes.partial_sums import STRIDE, SourceOperators, WantedTraces, predict
from eigenwave.backends.lanes import LANES, aligned
from eigenwave.coherence.aperture import make_ellipse
from eigenwave.conditioning.convolution import running_maximum
from eigenwave.crs.sections import read_events, require_attributes
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array, concatenated, picked
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.moveout.geometry import DX
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.batch import Batch
from eigenwave.search.noise import LEAST_GAIN, event_gain
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Found, Sweep

# Apertures grow with time in steps of this factor. Each step selects the traces anew for every
# wanted trace, so the steps are coarser than a search's.
_COARSE_STEPS = 1.25
# Traces beyond the attributes are made this many at a time.
_BLANKS = 512
# A batch's predictions are held together, and so batches are shorter than a search's.
_BATCH_POSITIONS = 8

Strength = Callable[[Array, Array, Array], Array]
"""A function that rates each sample's operator, from its coefficients, its semblance, and whether
that is above noise, all on (event, x, time). Where several operators arrive at a node the strongest
is used, and one of zero strength predicts nothing."""


@dataclass(frozen=True)
class Predictor:
    """Predicts prestack traces along the operators of a zero-offset `section`."""

    section: Section
    aperture: Array
    offset_aperture: Array
    """Half-widths in midpoint and in full offset, at each time."""
    strength: Strength
    operator: Choice = "hyperbolic"
    most: int = 200
    """Larger apertures are thinned to this many traces."""
    leave_out: bool = False
    """Whether a trace has no part in its own prediction."""
    quiet: bool = False
    """Whether to turn down the operators that a search may have drawn out of noise."""

    def run(
        self,
        traces: Traces,
        wanted: Traces,
        label: str,
        reduce: Callable[[Array, Array], Mapping[str, Array]] = lambda _, data: {"data": data},
    ) -> Found:
        """Predict traces with the geometry of `wanted`, from the input `traces`.

        `reduce` is given some row numbers of `wanted` and their predictions, and returns the arrays
        to keep. The result holds those arrays and `live`, in the order of `wanted`. `label` names
        the work in progress reports.
        """
        section, count = self.section, len(traces.time)
        setup = setup_for(section, traces)
        bins = np.searchsorted((setup.x[1:] + setup.x[:-1]) / 2, wanted.midpoint)
        covered = np.abs(wanted.midpoint - setup.x[bins]) <= np.minimum(
            setup.spacing, self.aperture.max()
        )
        order = np.flatnonzero(covered)[np.argsort(bins[covered], kind="stable")]
        beyond = np.flatnonzero(~covered)
        # The wanted traces of position k are order[edges[k] : edges[k + 1]].
        edges = np.searchsorted(bins[order], np.arange(len(setup.x) + 1))
        ends = [wanted[name] * (setup.z is not None) for name in ("source_z", "receiver_z")]
        depth = (ends[0] + ends[1]) / 2 - setup.datum[bins]
        # These are the rows of the operator's geometry, relative to each trace's nearest position.
        places = np.array(
            [wanted.midpoint - setup.x[bins], wanted.offset / 2, depth, (ends[1] - ends[0]) / 2]
        )
        ellipse = make_ellipse(self.aperture, self.offset_aperture, setup.taper, _COARSE_STEPS)
        node = traces.axis.origin + traces.axis.interval * np.arange(0, count + STRIDE, STRIDE)

        def work(batch: Batch) -> dict[str, Array]:
            own = edges[batch.numbers[0] : batch.numbers[-1] + 2]
            rows, most = order[own[0] : own[-1]], int(np.diff(own).max())
            layout = aligned(len(batch.numbers), len(places), most)
            place = np.arange(own[0], own[-1]) - edges[bins[rows]]
            layout[bins[rows] - batch.numbers[0], :, place] = places[:, rows].T
            data, live = aligned(len(rows), STRIDE * len(node) + LANES), np.zeros(len(rows), bool)
            probe = batch.probe(ellipse._replace(most=self.most))
            operators = self._operators(setup, batch.numbers)
            targets = WantedTraces(own - own[0], layout, node, data, live)
            predict(probe, operators, targets, setup.period, self.leave_out)
            return {"live": live, **reduce(rows, data[:, STRIDE - 1 : STRIDE - 1 + count].copy())}

        def blank(block: range) -> dict[str, Array]:
            data = np.zeros((len(block), count), np.float32)
            return {"live": np.zeros(len(block), bool), **reduce(beyond[block], data)}

        # The buffer's windows are one sample longer at each end than a node's, for the cubic.
        reach = self.aperture + np.abs(places[DX, covered]).max(initial=0)
        wide = replace(
            setup,
            aperture=reach,
            max_offset=np.full(len(reach), np.inf),
            window=LANES * traces.axis.interval,
        )
        sweep = Sweep(traces, wide, operator_of(self.operator))
        found = sweep.run(work, label, join=True, most_positions=_BATCH_POSITIONS)
        if len(beyond):
            rest = collect(blank, in_runs(len(beyond), _BLANKS), "beyond the attributes")
            found = {name: concatenated([v, rest[name]], v.dtype) for name, v in found.items()}
        back = np.argsort(np.append(order, beyond))
        return {name: picked(values, back) for name, values in found.items()}

    def _operators(self, setup: Setup, numbers: Array) -> SourceOperators:
        section, knows_noise = self.section, "noise_semblance" in self.section
        events = read_events(section, setup, numbers)
        semblance, noise = (
            np.array([section.row(group + name, numbers) for group in section.events])
            for name in ("semblance", "noise_semblance" if knows_noise else "semblance")
        )
        strength = self.strength(events.p, semblance, semblance > noise) * events.present
        gain = np.ones(semblance.shape, np.float32)
        if self.quiet and knows_noise:
            period = setup.period / section.axis.interval
            # A weak event's side lobes lie near the noise, and would otherwise be dimmed.
            nearby = running_maximum(semblance, 2 * round(period / 4) + 1)
            gain = np.maximum(event_gain(nearby, noise, period), LEAST_GAIN)
        arrays = (values.swapaxes(0, 1) for values in (events.p, strength.astype(float), gain))
        return SourceOperators(
            *(np.ascontiguousarray(v).reshape(len(numbers), -1, *v.shape[3:]) for v in arrays)
        )


def setup_for(section: Section, traces: Traces) -> Setup:
    """The set-up of a section, which must have attributes and semblance to predict traces from."""
    require_attributes(section)
    if "semblance" not in section:
        raise InputError(
            "the section has no semblance to tell events by; run crs-stack on it first"
        )
    return inherit(section, traces, Overrides())
