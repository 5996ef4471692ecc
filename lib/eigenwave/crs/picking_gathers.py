"""Supergathers for picking velocities by hand, with their spectra and their NMO correction."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.editing import kill, mute, mute_times
from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.nmo import nmo
from eigenwave.conditioning.statics import to_datum
from eigenwave.crs.cmp_search import velocity_spectrum
from eigenwave.crs.grid import Grid, Velocities, blank_section
from eigenwave.crs.setup import Overrides
from eigenwave.crs.surface_velocity import estimate_v0
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Range, Surface
from eigenwave.data.kinds import Spectrum, Traces
from eigenwave.geometry.binning import natural_size
from eigenwave.geometry.line import check_geometry, check_uncorrected
from eigenwave.geometry.surface import floating_datum, uses_topography
from eigenwave.notes import silenced


@dataclass(frozen=True, eq=False)
class PickingGathers:
    """Makes the supergathers of one line, and holds the settings that they share."""

    line: Traces
    bin: float
    v0: Curve
    max_offset: Curve | None
    datum: Curve | None
    """The depth from which a search counts its times; None if elevations are ignored."""

    @classmethod
    def of(cls, line: Traces, v0: Curve | None, max_offset: Curve | None) -> "PickingGathers":
        check_geometry(line)
        check_uncorrected(line)
        size, midpoint = natural_size(line), line.midpoint[line.live]
        datum = None
        if uses_topography(line, None) and np.ptp([line["source_z"], line["receiver_z"]]):
            x = np.arange(midpoint.min(), midpoint.max() + size, size)
            datum = Curve(tuple(x), tuple(floating_datum(line, x, size)))
        return cls(line, size, v0 or Curve.of(estimate_v0(line)), max_offset, datum)

    def of_rows(self, rows: Array, x: float, agc: float | None = None) -> "PickingGather":
        """The supergather at `x` of the line's traces `rows`. `agc` is a gain window, in
        seconds."""
        rows = rows[np.argsort(np.abs(self.line.offset[rows]), kind="stable")]
        traces = self.line.take("trace", rows)
        traces = gain(traces, agc=agc) if agc else traces
        return PickingGather(
            self, float(f"{x:.9g}"), rows, traces.with_arrays(data=np.asarray(traces.data))
        )


@dataclass(frozen=True, eq=False)
class PickingGather:
    """The traces of a few neighbouring CMPs, taken as one gather at `x`."""

    shared: PickingGathers
    x: float
    rows: Array
    traces: Traces
    """The traces are sorted by absolute offset, and `rows` gives their indices in the line."""

    def corrected(self, guide: Surface | None, top: Surface | None) -> Traces:
        """The traces muted above `top`, shifted to the datum, and NMO-corrected with `guide`."""
        with silenced():
            traces = self._prepared(top)
            return nmo(traces, guide) if guide and traces.live.any() else traces

    def spectrum(self, span: Range, top: Surface | None, bad: Array) -> Spectrum:
        """The velocity spectrum over `span`, as `q-scan` would see it if the traces lay in one bin.
        The traces are muted above `top`, and the `bad` ones are killed."""
        shared, half = self.shared, self.traces.offset / 2
        with silenced():
            traces = kill(self._prepared(top), bad)
            traces = traces.with_arrays(
                source_x=self.x - half, receiver_x=self.x + half, offset=2 * half
            )
            given = Overrides(shared.v0(np.array(self.x)).item(), None, shared.max_offset)
            grid, velocities = Grid(shared.bin, self.x, False), Velocities(span.first, span.last)
            blank = blank_section(traces, given, velocities, grid)[0]
            blank = blank.with_arrays(semblance=blank.data)
            return velocity_spectrum(traces, blank, np.array([self.x]), span=span)

    def _prepared(self, top: Surface | None) -> Traces:
        traces, x, shared = self.traces, np.array(self.x), self.shared
        if top:
            traces = mute(traces, mute_times(traces, top))
        if shared.datum:
            traces = to_datum(traces, shared.datum(x).item(), shared.v0(x).item())
        return traces
