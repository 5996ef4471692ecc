"""The warning that many of a search's picks sit on one of its limits.

A search always returns something. If the true value lies outside its range, it returns the limit,
and the stack is wrong without looking so.
"""

from collections.abc import Mapping

import numpy as np

from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.sections import read_events, shift_spans
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, B, C
from eigenwave.notes import log
from eigenwave.search.picks import Bounds
from eigenwave.search.setup import Setup

# With a sound range, crossing events and wavelets' tails put up to a tenth of the picks on a limit.
_MANY = 0.15
# A pick is on a limit if it lies within this share of the range from it.
_NEAR = 0.01
# The least weight of picks to judge by: about that of ten clear samples.
_ENOUGH = 5.0
# A range is resolved if its ends differ by this many periods at the edge of the aperture.
_RESOLVED = 1.5
_SAMPLED_TRACES = 48
_LOUDEST_PERIODS = 4

_ADVICE = {
    "steepest": "have the steepest dip allowed. If those are reflections, raise max_angle",
    "curved": "have the largest curvature allowed. If those are reflections, raise max_curvature",
    "fastest": "have the highest velocity allowed. Raise vmax, or the guide or its corridor",
    "slowest": "have the lowest velocity allowed. Unless those are multiples or surface waves, "
    "lower vmin or the guide, or widen its corridor",
}


def tally(
    p: Array,
    bounds: Bounds,
    spans: Array,
    stacked: Mapping[str, Array],
    period: float,
    velocity: int = C,
) -> Array:
    """For one trace, the weight of its reliable picks on each limit of `_ADVICE`, and in all.

    `spans` are those of `shift_spans`, `period` is in samples, and `velocity` is the coefficient
    that falls as the velocity rises.
    """
    # Semblance is as high on a wavelet's faint tails as on its peak, but their picks mean little.
    energy, run = np.square(stacked["data"], dtype=float), max(round(_LOUDEST_PERIODS * period), 1)
    loudest = np.pad(np.maximum.reduceat(energy, np.arange(0, len(p), run)), 1)
    loudest = np.maximum.reduce([loudest[:-2], loudest[1:-1], loudest[2:]]).repeat(run)[: len(p)]
    reliable = stacked["semblance"] > stacked["noise_semblance"]
    weight = reliable * energy / (loudest + 1e-6 * energy.max() + 1e-300)
    # A range of nothing holds a coefficient on purpose.
    slack = _NEAR * (bounds.upper - bounds.lower)
    low, high = ((gap <= slack) & (slack > 0) for gap in (p - bounds.lower, bounds.upper - p))
    either = low | high
    # Where the aperture cannot resolve a range, picks fall on both its ends by chance, and harm
    # nothing. Of velocities, only the excess on one end then counts.
    curved, blind = either[:, B] & (spans[B] >= _RESOLVED), spans[C] < _RESOLVED
    fast, slow = low[:, velocity].astype(float), high[:, velocity].astype(float)
    sitting = either[:, A], curved, fast - blind * slow, slow - blind * fast, np.ones(len(p))
    return np.asarray(np.sum(weight * sitting, axis=1))


def warn(tallied: Array, limits: tuple[str, ...] = tuple(_ADVICE)) -> None:
    """`tallied` is the sum of some traces' tallies."""
    *weights, whole = tallied
    for (name, advice), weight in zip(_ADVICE.items(), weights, strict=True):
        if name in limits and whole > _ENOUGH and weight > _MANY * whole:
            log.warning(
                "%.0f%% of the reliable picks sit on a limit: they %s", 100 * weight / whole, advice
            )


def warn_of_limits(
    section: Section, setup: Setup, limits: tuple[str, ...] = tuple(_ADVICE)
) -> Section:
    """Judges a sample of a zero-offset section's traces, and hands the section back."""
    numbers = np.unique(np.linspace(0, len(setup.x) - 1, _SAMPLED_TRACES).astype(int))
    sample = Limits().recorded_in(section.take("x", numbers))
    furthest = np.ptp(setup.x) / 2, section.settings.get("largest_offset", np.inf) / 2
    at, tallies = setup.taken(numbers), []
    for number in range(len(numbers)):
        p = read_events(sample, at, number).p[0]
        stacked = {n: sample.row(n, number) for n in ("data", "semblance", "noise_semblance")}
        bounds = bounds_at(sample, at, number, p)
        tallies.append(
            tally(
                p,
                bounds,
                shift_spans(at, bounds, *furthest),
                stacked,
                setup.period / section.axis.interval,
            )
        )
    warn(np.sum(tallies, axis=0), limits)
    return section
