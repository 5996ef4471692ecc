"""Checks that two inputs come from the same line and cover the same times.

Positions along a line start from its own first station, so two lines nearly always overlap in x,
and only their map coordinates tell them apart. A window of a line, some of its shots, and its
resampled, shifted or regularised traces all count as the same line.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.data.functions import Curve, Surface, Varying
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.footprints import Footprint, footprint
from eigenwave.geometry.line import check_times, check_uncorrected, turn_onto_x
from eigenwave.geometry.scale import fineness
from eigenwave.geometry.strays import without_strays
from eigenwave.notes import log

# Two ranges of x, or of time, draw a warning if they share less than this of the shorter one.
_LEAST_X_OVERLAP, _LEAST_TIME_OVERLAP = 0.25, 0.5
# Resampling changes an interval by a small factor. Intervals that differ by more than this factor
# are in different units.
_LARGEST_INTERVAL_RATIO = 200.0
# At the same x, two inputs of one line may lie apart on the map by `_WANDERING` times the sum of
# their `wandering`, plus the share `_RESURVEYED` of the longer one's length, which allows for a new
# survey of the stations. A larger distance draws a warning.
_WANDERING, _RESURVEYED = 1.5, 0.02
# The warning becomes a refusal at this many times that allowance, if the distance also exceeds the
# longer input's length.
_SURELY = 3.0
# Velocities may be borrowed from a line nearby. They are refused only if they lie further away than
# both `_LENGTHS` times the two lines' lengths together, and `_FAR` metres on a seismic line. Parts
# that are joined draw a warning at a gap of `_LENGTHS` times the longest of them.
_LENGTHS, _FAR = 10.0, 50_000.0
# Parts that are joined lie side by side if their gap, measured across the line, exceeds both the
# share `_BESIDE` of the longest part and the share `_SIDEWAYS` of the whole gap (sin 45°).
_BESIDE, _SIDEWAYS = 0.25, 0.7


@dataclass(frozen=True)
class PlacedSurface(Surface):
    """A surface of velocities, with the footprint of the section that it came from."""

    origin: Footprint = field(compare=False, repr=False)


def matched(traces: Traces, attributes: Section) -> Traces:
    """The traces without their strays, once they are checked to be uncorrected for NMO and of the
    same line as the attributes."""
    check_times(traces)
    check_uncorrected(traces)
    traces = without_strays(traces)
    check_same_line("the attributes", attributes, traces)
    return traces


def check_same_line(
    name: str,
    given: Dataset | Footprint,
    data: Dataset,
    *,
    times: bool = True,
    reach: float = 0.0,
    advisory: bool = False,
) -> None:
    """Refuse `given` if it cannot come from the line of `data`, and warn if that is doubtful.

    `name` is a plural noun for `given`, for the message. With `times=False` the time axes are not
    compared. `given` is still of use up to `reach` metres beyond its ends. An `advisory` input,
    such as velocities, only draws a warning if it comes from a line nearby or covers other times.
    """
    one, other = given if isinstance(given, Footprint) else footprint(given), footprint(data)
    if not (len(one.x) and len(other.x)):
        return
    for section in (given, data):
        if isinstance(section, Section) and "aperture" in section:
            reach = max(reach, float(section["aperture"].max()))
    far = max(_LENGTHS * (one.length + other.length), _FAR * _fineness(data)) if advisory else 0.0
    found = [_mismatch_along(one, other, max(reach, far)), _mismatch_on_map(one, other, far)]
    if times:
        found.append(_mismatch_in_time(one, other, advisory))
    if faults := [fault for fault in found if fault]:
        # Only one mismatch is reported: the first that is sure, or else the first of all.
        fault = max(faults, key=lambda fault: fault.sure)
        text = (
            f"{name} lie at {fault.extents[0]}, but the line lies at {fault.extents[1]}"
            + fault.remark
        )
        if fault.sure:
            raise InputError(text)
        log.warning("%s", text)


def check_positions(name: str, given: Surface | Varying | None, data: Traces | Section) -> None:
    """Check that the parameter `name`, a surface in x and time, lies on the line of `data`. A
    single curve in time holds everywhere, and needs no check."""
    if isinstance(given, PlacedSurface):
        check_same_line(f"the values of {name}=", given.origin, data, advisory=True)
    elif isinstance(given, Surface):
        _check_x(name, given.x, data)


def check_profile(name: str, given: Varying | None, data: Traces | Section) -> None:
    """Check that the parameter `name`, a curve along x, lies on the line of `data`."""
    if given is not None:
        _check_x(name, Curve.of(given).at, data)


def check_parts(parts: Sequence[Traces]) -> None:
    """Warn if traces that are to be joined lie far apart or side by side on the map."""
    prints = [footprint(part, stations=True) for part in parts]
    prints = [found for found in prints if len(found.x)]
    if len(prints) < 2 or not (longest := max(found.length for found in prints)):
        return
    centres = np.array([found.points.mean() for found in prints])
    centres -= centres.mean()
    order = np.argsort((centres * turn_onto_x(centres)).real)
    for one, other in pairwise(prints[k] for k in order):
        steps = (one.points[:, None] - other.points).ravel()
        step = steps[np.abs(steps).argmin()]
        aside = min(abs((step / found.direction).imag) for found in (one, other))
        if abs(step) > _LENGTHS * longest or aside > max(_SIDEWAYS * abs(step), _BESIDE * longest):
            log.warning(
                "one input lies at %s and another at %s, %.5g m away, so they seem to be of "
                "different lines; check their coordinates, or process each by itself",
                one.on_the_map(),
                other.on_the_map(),
                abs(step),
            )
            return


@dataclass(frozen=True)
class _Mismatch:
    sure: bool
    """Whether the inputs cannot be of one line. If not, they only draw a warning."""
    extents: tuple[str, str]
    remark: str


def _fineness(data: Dataset) -> float:
    return fineness(data) if isinstance(data, Traces | Section) else 1.0


def _check_x(name: str, x: Sequence[float], data: Traces | Section) -> None:
    """A user types values at a few places anywhere about the line, so any overlap in x is
    enough."""
    own = data.midpoint[data.live] if isinstance(data, Traces) else data.x
    if len(x) > 1 and len(own) and _shared(np.array(x), own) < 0:
        check_same_line(f"the values of {name}=", Footprint(np.sort(x)), data, advisory=True)


def _shared(one: Array, other: Array) -> float:
    """The length that two ranges share, or minus the gap between them."""
    return float(min(one.max(), other.max()) - max(one.min(), other.min()))


def _mismatch_along(one: Footprint, other: Footprint, reach: float) -> _Mismatch | None:
    shared, shorter = _shared(one.x, other.x), min(one.length, other.length)
    # Bins are centred up to half their width from their midpoints.
    if shared + max(one.step, other.step) >= _LEAST_X_OVERLAP * shorter:
        return None
    extents = one.along_the_line(), other.along_the_line()
    overlap = "overlap little" if shared > 0 else "do not overlap"
    cure = f", so they {overlap}; give inputs of the same line, and of the same part of it"
    return _Mismatch(-shared > reach, extents, cure)


def _mismatch_on_map(one: Footprint, other: Footprint, far: float) -> _Mismatch | None:
    if not (one.mapped and other.mapped):
        return None
    # The inputs are compared at a few places in their common range of x. If they have none, the gap
    # between them is subtracted from their distance.
    ends = max(one.x[0], other.x[0]), min(one.x[-1], other.x[-1])
    x = np.linspace(*ends, 9)
    apart = np.abs(one.at(x) + one.shift_to(other) - other.at(x)).max() - max(ends[0] - ends[1], 0)
    longer = max(one.length, other.length, one.spread, other.spread)
    slack = _WANDERING * (one.wandering + other.wandering) + _RESURVEYED * longer
    if apart <= slack or not longer:
        return None
    cure = (
        f": at the same x they are up to {apart:.5g} m apart; give inputs of the same line, whose "
        "geometry was fitted once"
    )
    return _Mismatch(
        apart > max(_SURELY * slack, longer, far), (one.on_the_map(), other.on_the_map()), cure
    )


def _mismatch_in_time(one: Footprint, other: Footprint, advisory: bool) -> _Mismatch | None:
    if not (len(one.time) and len(other.time)):
        return None
    extents = one.in_time(), other.in_time()
    steps = one.interval, other.interval
    if min(steps) and max(steps) > _LARGEST_INTERVAL_RATIO * min(steps):
        cure = f", sampled at {steps[0]:g} and {steps[1]:g} s; give inputs of the same line"
        return _Mismatch(True, extents, cure)
    shared, shorter = _shared(one.time, other.time), min(np.ptp(one.time), np.ptp(other.time))
    # Horizons have no interval. Some of them may lie below any record.
    if shared >= (_LEAST_TIME_OVERLAP * shorter if one.interval else 0):
        return None
    overlap = "overlap little" if shared > 0 else "do not overlap"
    cure = f", so they {overlap}; give inputs of the same times, or check t0 with ew-info"
    return _Mismatch(shared <= 0 and not advisory, extents, cure)
