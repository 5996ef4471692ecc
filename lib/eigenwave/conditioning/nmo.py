"""The correction for normal moveout, and the velocities that corrected traces remember."""

from dataclasses import replace

import numpy as np

from eigenwave.conditioning.hyperbolas import Flattening
from eigenwave.conditioning.spectra import samples_in
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Surface, Varying, rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import NMO_ARRAYS
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions
from eigenwave.geometry.line import check_geometry, check_times
from eigenwave.notes import chose, log

# The mute cuts through first breaks, and a ramp of a wavelet's length keeps that edge out of the
# stack. On the East Texas line this is about the 25 samples that Seismic Unix takes.
_TAPER_PERIODS = 1.25
# Relief that delays a reflection by fewer samples than this does a stack little harm.
_HARMLESS_SAMPLES = 4


def nmo(
    traces: Traces,
    velocity: Surface | Varying | None = None,
    stretch: float = 0.5,
    inverse: bool = False,
    taper: float | None = None,
    scale: bool = False,
) -> Traces:
    """Correct traces for normal moveout, or with `inverse` restore their moveout, and return them.

    `velocity` is the stacking velocity in m/s: a number, a function of time, or a function of
    position and time. The corrected traces keep it, and the inverse uses that by default.

    Samples are muted where a wavelet grows by more than `stretch` of its length, and fade in over
    `taper` seconds, by default about a wavelet's length. `scale` divides amplitudes by that growth.
    The inverse mutes the same samples, undoes `scale`, and has no taper.
    """
    check_times(traces)
    check_geometry(traces)
    x, functions = _functions(traces, velocity, inverse)
    if not inverse:
        _warn_of_state(traces, float(functions.min()))
    axis = traces.axis
    if taper is None and not inverse:
        taper = rounded(samples_in(_TAPER_PERIODS, traces) * axis.interval, 9)
        chose("taper", taper, f"{_TAPER_PERIODS:g} dominant periods")
    flattening = Flattening.of(axis, functions, stretch, taper or 0.0, scale, inverse)
    place = np.interp(np.nan_to_num(traces.midpoint), x, np.arange(len(x)))
    distance = np.nan_to_num(np.abs(traces.offset), posinf=0) / axis.interval
    moved = traces.map_rows(
        lambda samples, rows: flattening.applied(samples, place[rows], distance[rows])
    )
    arrays = {n: a for n, a in moved.arrays.items() if n not in NMO_ARRAYS or n in traces.extras}
    settings = {name: value for name, value in traces.settings.items() if name != "nmo"}
    if not inverse:
        settings["nmo"] = 1.0
        if not set(NMO_ARRAYS) & set(traces.extras):
            arrays |= {"nmo_x": x, "nmo_velocity": functions}
    return replace(moved, arrays=arrays, settings=settings)


def applied_velocities(traces: Traces) -> tuple[Array, Array] | None:
    """The positions of the velocity functions that corrected these traces, and those functions."""
    if all(name in traces.arrays and name not in traces.extras for name in NMO_ARRAYS):
        return traces["nmo_x"], traces["nmo_velocity"]
    return None


def _functions(
    traces: Traces, velocity: Surface | Varying | None, inverse: bool
) -> tuple[Array, Array]:
    """The positions of the velocity functions, and their values on (position, time)."""
    if velocity is None:
        if not inverse or (applied := applied_velocities(traces)) is None:
            raise InputError("give velocity=, the stacking velocity in m/s")
        return applied
    check_positions("velocity", velocity, traces)
    surface = Surface.of(velocity)
    x = np.array(surface.x, float)
    functions = surface(x, traces.time).astype(np.float32)
    if not np.all(functions >= SLOWEST_SOUND):
        raise InputError(f"the stacking velocity falls to {functions.min():g}; give it in m/s")
    return x, functions


def _warn_of_state(traces: Traces, slowest: float) -> None:
    """Warn if the traces are corrected already, or need elevation statics first."""
    if traces.settings.get("nmo"):
        log.warning("the traces are corrected already; inverse=yes would undo that first")
    if "headers/tstat" in traces and traces["headers/tstat"].any():
        return
    depth = (traces["source_z"] + traces["receiver_z"])[traces.live]
    if (delay := np.ptp(depth) / slowest) > _HARMLESS_SAMPLES * traces.axis.interval:
        log.warning(
            "the stations' relief shifts reflections by up to %.3g s, which NMO leaves as it is; "
            "bring the traces to a flat datum first, with ew-statics",
            delay,
        )
