"""Whether two inputs are of the same line and the same times.

Positions along a line start from its own first station, so two lines nearly always overlap in x,
and only their map coordinates tell them apart. A window of a line, some of its shots, and its
resampled, shifted or regularised traces all belong with it.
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
from eigenwave.geometry.line import check_times, check_uncorrected
from eigenwave.geometry.scale import fineness
from eigenwave.geometry.strays import without_strays
from eigenwave.notes import log

# Two ranges overlap little if they share less than this of the shorter one.
_LITTLE_X, _LITTLE_TIME = 0.25, 0.5
# Resampling changes an interval by a small factor. Beyond this one, the units differ.
_OTHER_SCALE = 200.0
# At one x, two inputs may lie apart by this many times their lines' wandering, and by this share of
# the longer one besides, as after a new survey of the stations. Beyond so many times all that, and
# beyond that length, they cannot be of one line.
_WANDERING, _RESURVEYED, _SURELY = 1.5, 0.02, 3.0
# Velocities hold for some way beyond where they are given, but not for so many lengths of both
# lines, nor so many metres on a seismic line.
_LENGTHS, _FAR = 10.0, 50_000.0
# Parts that are joined lie side by side, and not along one line, if a gap of this share of their
# length is mostly sideways: by this share of it, or 45°.
_BESIDE, _SIDEWAYS = 0.25, 0.7


@dataclass(frozen=True)
class PlacedSurface(Surface):
    """Velocities that remember the section which they came from."""

    origin: Footprint = field(compare=False, repr=False)


def matched(traces: Traces, attributes: Section) -> Traces:
    """The traces to use with these attributes, once both are known to be of one line."""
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
    """Refuse what is `given` if it cannot be of the line of `data`, and warn if it may not be.

    `name` is a plural noun for it. Its `times` may be of no account, and it may serve within
    `reach` beyond its ends. What is `advisory`, as velocities are, may be of a line nearby.
    """
    one, other = given if isinstance(given, Footprint) else footprint(given), footprint(data)
    if not (len(one.x) and len(other.x)):
        return
    for section in (given, data):
        if isinstance(section, Section) and "aperture" in section:
            reach = max(reach, float(section["aperture"].max()))
    far = max(_LENGTHS * (one.length + other.length), _FAR * _fineness(data)) if advisory else 0.0
    found = [_along(one, other, max(reach, far)), _on_the_map(one, other, far)]
    found += [_in_time(one, other, advisory)] if times else []
    for fault in sorted((fault for fault in found if fault), key=lambda fault: not fault.sure)[:1]:
        text = (
            f"{name} lie at {fault.extents[0]}, but the line lies at {fault.extents[1]}"
            + fault.remark
        )
        if fault.sure:
            raise InputError(text)
        log.warning("%s", text)


def check_positions(name: str, given: Surface | Varying | None, data: Traces | Section) -> None:
    """The same for a surface in x and time. A single curve holds everywhere."""
    if isinstance(given, PlacedSurface):
        check_same_line(f"the values of {name}=", given.origin, data, advisory=True)
    elif isinstance(given, Surface):
        _check_x(name, given.x, data)


def check_profile(name: str, given: Varying | None, data: Traces | Section) -> None:
    """The same for a curve along x."""
    if given is not None:
        _check_x(name, Curve.of(given).at, data)


def check_parts(parts: Sequence[Traces]) -> None:
    """Warn of traces that are joined, but lie far apart or side by side."""
    prints = [found for part in parts if len((found := footprint(part, stations=True)).x)]
    if len(prints) < 2 or not (longest := max(found.length for found in prints)):
        return
    centres = np.array([found.points.mean() for found in prints])
    centres -= centres.mean()
    order = np.argsort((centres * np.exp(-0.5j * np.angle(np.sum(centres**2)))).real)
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
    extents: tuple[str, str]
    remark: str


def _fineness(data: Dataset) -> float:
    return fineness(data) if isinstance(data, Traces | Section) else 1.0


def _check_x(name: str, x: Sequence[float], data: Traces | Section) -> None:
    """Values are typed at a few places anywhere about the line, so any overlap is enough."""
    own = data.midpoint[data.live] if isinstance(data, Traces) else data.x
    if len(x) > 1 and len(own) and _shared(np.array(x), own) < 0:
        check_same_line(f"the values of {name}=", Footprint(np.sort(x)), data, advisory=True)


def _shared(one: Array, other: Array) -> float:
    """The length that two ranges share, or minus the gap between them."""
    return float(min(one.max(), other.max()) - max(one.min(), other.min()))


def _along(one: Footprint, other: Footprint, reach: float) -> _Mismatch | None:
    shared, shorter = _shared(one.x, other.x), min(one.length, other.length)
    # Bins are centred up to half their width from their midpoints.
    if shared + max(one.step, other.step) >= _LITTLE_X * shorter:
        return None
    extents = one.along_the_line(), other.along_the_line()
    overlap = "overlap little" if shared > 0 else "do not overlap"
    cure = f", so they {overlap}; give inputs of the same line, and of the same part of it"
    return _Mismatch(-shared > reach, extents, cure)


def _on_the_map(one: Footprint, other: Footprint, far: float) -> _Mismatch | None:
    if not (one.mapped and other.mapped):
        return None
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


def _in_time(one: Footprint, other: Footprint, advisory: bool) -> _Mismatch | None:
    if not (len(one.time) and len(other.time)):
        return None
    extents = one.in_time(), other.in_time()
    steps = one.interval, other.interval
    if min(steps) and max(steps) > _OTHER_SCALE * min(steps):
        cure = f", sampled at {steps[0]:g} and {steps[1]:g} s; give inputs of the same line"
        return _Mismatch(True, extents, cure)
    shared, shorter = _shared(one.time, other.time), min(np.ptp(one.time), np.ptp(other.time))
    # Horizons have no interval. Some of them may lie below any record.
    if shared >= (_LITTLE_TIME * shorter if one.interval else 0):
        return None
    overlap = "overlap little" if shared > 0 else "do not overlap"
    cure = f", so they {overlap}; give inputs of the same times, or check t0 with ew-info"
    return _Mismatch(shared <= 0 and not advisory, extents, cure)
