"""A first flow for a line, with its parameters read off the data."""

import json

import numpy as np

from eigenwave.conditioning.binning import natural_size
from eigenwave.conditioning.filters import bandpass
from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.line import check_geometry
from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.crs.surface_velocity import estimate_v0, strong_picks, trial_scan
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Section, Traces

_FLOW = """\
# Build with `scons` or `ew build`. After an edit, only what it affects runs again.
# The numbers were read off the data. `ew-NAME --help` explains each program.
from eigenwave.flow import Flow, Result

{reading}Flow("gathers", {line}, "bandpass low={low:g} high={high:g} | gain agc={agc:g}")

# {about_v0}
Flow("cmp", "gathers", "q-scan v0={v0} vmin={vmin} vmax={vmax} spectrum=spectra")

# The aperture is a half-width in metres, as time:width. Wider is cleaner, but smears faults.
Flow("initial", "cmp", "zo-scan aperture={aperture} max_angle={angle:g}")
Flow("refined", "gathers", "spg-opt attributes=initial | smooth")
Flow("stack", "gathers", "crs-stack attributes=refined")
Flow("stack.sgy", "stack", "export")

Flow("velocities", "stack", "velocity")
Flow("image", "stack", "migrate velocity=velocities max_angle={angle:g}")

Result("spectra", "plot title='Velocity spectra'")
Result("cmp", "plot title='CMP stack'")
Result("stack", "plot title='CRS stack'")
Result("velocities", "plot title='Migration velocity'")
Result("image", "plot title='Migrated image'")
for field in ("semblance", "v_nmo", "beta"):
    Result(field, "stack", "plot", field=field)
"""
_ESTIMATED = "v0, the near-surface velocity, is an estimate: beta and the curvatures depend on it."
_GIVEN = "v0 is the near-surface velocity. Narrow vmin and vmax to keep the scan off multiples."
_STEEPEST = 60.0


def starter_flow(traces: Traces, file: str, reading: str | None, v0: Curve | None) -> str:
    """`reading` is the command that imports `file`, unless it is a dataset already."""
    check_geometry(traces)
    end = float(traces.time[-1])
    agc = rounded(min(0.5, np.ptp(traces.time) / 3), 1)
    low, high = _band(gain(traces, agc=agc))
    conditioned = gain(bandpass(traces, low, high), agc=agc)
    scan, period = trial_scan(conditioned), dominant_period(conditioned)
    surface = v0 or Curve.of(estimate_v0(conditioned, scan))
    slowest, typical, fastest = _velocities(scan, min(surface.values))
    times = (rounded(end / 6, 1), rounded(end, 2))
    size = natural_size(traces)
    widths = [max(typical * np.sqrt(period * time) / 2, 4 * size) for time in times]
    # Beyond this angle, an event moves by over half a period between CMPs, and aliases.
    sine = min(min(surface.values) * period / (4 * size), np.sin(np.radians(_STEEPEST)))
    name = json.dumps(file, ensure_ascii=False)
    return _FLOW.format(
        reading=f'Flow("line", {name}, {json.dumps(reading)})\n' if reading else "",
        line='"line"' if reading else name,
        low=low,
        high=high,
        agc=agc,
        about_v0=_GIVEN if v0 else _ESTIMATED,
        v0=surface,
        vmin=Curve.of(rounded(slowest, 2)),
        vmax=Curve.of(rounded(fastest, 2)),
        aperture=Curve(times, tuple(rounded(width, 2) for width in widths)),
        angle=round(np.degrees(np.arcsin(sine))),
    )


def _band(traces: Traces) -> tuple[float, float]:
    """Most of the energy, but less of the low end, where ground roll and swell lie."""
    frequency, power = power_spectrum(traces)
    low, high = np.interp([0.12, 0.97], np.cumsum(power) / power.sum(), frequency)
    high = min(high, 0.8 * frequency[-1])
    return rounded(min(low, high / 4), 2), rounded(high, 2)


def _velocities(scan: Section, v0: float) -> tuple[float, float, float]:
    """A lower limit, the usual value and an upper limit, from the clear reflections."""
    picked = scan["v_nmo"][strong_picks(scan)]
    picked = picked[picked > 0.9 * v0]
    usual, fast = np.quantile(picked, [0.5, 0.9]) if len(picked) else (1.3 * v0, 2 * v0)
    return 0.9 * v0, float(usual), float(max(1.4 * fast, 2 * v0))
