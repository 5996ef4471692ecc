"""The warning that many of a search's picks sit on one of its limits.

A search always returns something. If the true value lies outside its range, it returns the limit,
and the stack is wrong without looking so.
"""

from collections.abc import Mapping

import numpy as np

from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.sections import read_events
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, B, C
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.moveout.operator import Operator
from eigenwave.notes import log
from eigenwave.search.picks import Bounds
from eigenwave.search.resolution import shift_span
from eigenwave.search.setup import Setup

# A warning is given once this share of the picks sits on a limit. Even with a sound range, crossing
# events and wavelets' tails put up to a tenth there.
_WARNING_SHARE = 0.15
# A pick is on a limit if it lies within this share of the range from it.
_LIMIT_SLACK = 0.01
# No warning is given unless the picks weigh this much in all, which is about ten clear samples.
_LEAST_WEIGHT = 5.0
# A range is resolved if its ends differ by this many periods at the edge of the aperture.
_RESOLVED_PERIODS = 1.5
# A zero-offset section is judged on at most this many traces, which bounds the cost on long lines.
_SAMPLED_TRACES = 48
# A sample's energy is compared with the largest in its run of this many periods and the two beside.
_LOUDEST_PERIODS = 4

_ADVICE = {
    "steepest": "have the steepest dip allowed. If those are reflections, raise max_angle",
    "curved": "have the largest curvature allowed. If those are reflections, raise max_curvature",
    "fastest": "have the highest velocity allowed. Raise vmax, or the guide or its corridor",
    "slowest": "have the lowest velocity allowed. Unless those are multiples or surface waves, "
    "lower vmin or the guide, or widen its corridor",
}


def tally(
    operator: Operator,
    setup: Setup,
    p: Array,
    bounds: Bounds,
    furthest: tuple[float, float],
    stacked: Mapping[str, Array],
    velocity: int = C,
) -> Array:
    """Weigh the reliable picks that sit on each limit, for each of some traces.

    The result has a row for each trace, with a column for each limit of `_ADVICE` and a last one
    for all reliable picks. `p`, `bounds` and `stacked` hold the samples of those traces end to end.
    `furthest` is how far the input traces reach in midpoint and in half-offset, and `velocity` is
    the index of the coefficient that falls as the velocity rises.
    """
    shape = -1, len(setup.time)
    data, semblance, noise = (
        stacked[name].reshape(shape) for name in ("data", "semblance", "noise_semblance")
    )
    p, lower, upper = (np.moveaxis(v.reshape(*shape, p.shape[1]), -1, 0) for v in (p, *bounds))
    # A pick that was given up for the guide had reached the slow limit.
    rejected = stacked["rejected"].reshape(shape) if "rejected" in stacked else np.zeros(data.shape)
    weight = (np.maximum(semblance, rejected) > noise) * _loudness(data, setup)
    # Bounds of zero width hold a coefficient fixed on purpose, and do not count.
    slack = _LIMIT_SLACK * (upper - lower)
    low, high = ((gap <= slack) & (slack > 0) for gap in (p - lower, upper - p))
    either = low | high
    # Where the aperture cannot resolve a range, picks fall on both its ends by chance, and harm
    # nothing. Of velocities, only the excess on one end then counts.
    reach = np.minimum([setup.aperture, setup.max_offset / 2], np.array(furthest)[:, None])
    b_span, c_span = (
        shift_span(operator.coefficients[k], (lower[k], upper[k]), setup.time, reach)
        for k in (B, C)
    )
    curved = either[B] & (b_span >= _RESOLVED_PERIODS * setup.period)
    unresolved = c_span < _RESOLVED_PERIODS * setup.period
    fast, slow = low[velocity].astype(float), (high[velocity] | (rejected > 0)).astype(float)
    fastest = np.where(unresolved, fast - slow, fast)
    slowest = np.where(unresolved, slow - fast, slow)
    sitting = either[A], curved, fastest, slowest, np.ones(data.shape)
    return np.asarray(np.sum(weight * sitting, axis=-1).T)


def _loudness(data: Array, setup: Setup) -> Array:
    """Each sample's energy over the largest within a few periods. Semblance is as high on a
    wavelet's faint tails as on its peak, but their picks mean little."""
    energy, count = np.square(data, dtype=float), len(setup.time)
    run = max(round(_LOUDEST_PERIODS * setup.period / (setup.time[1] - setup.time[0])), 1)
    loudest = np.pad(
        np.maximum.reduceat(energy, np.arange(0, count, run), axis=1), [(0, 0), (1, 1)]
    )
    loudest = np.maximum.reduce([loudest[:, :-2], loudest[:, 1:-1], loudest[:, 2:]])
    floor = 1e-6 * energy.max(axis=1, keepdims=True) + 1e-300
    return np.asarray(energy / (loudest.repeat(run, axis=1)[:, :count] + floor))


def warn(tallied: Array, limits: tuple[str, ...] = tuple(_ADVICE)) -> None:
    """Warn of each of `limits` that holds many picks. `tallied` is a sum of rows of `tally`."""
    *weights, whole = tallied
    for (name, advice), weight in zip(_ADVICE.items(), weights, strict=True):
        if name in limits and whole > _LEAST_WEIGHT and weight > _WARNING_SHARE * whole:
            log.warning(
                "%.0f%% of the reliable picks sit on a limit: they %s", 100 * weight / whole, advice
            )


def warn_of_limits(
    section: Section, setup: Setup, limits: tuple[str, ...] = tuple(_ADVICE)
) -> Section:
    """Tally and warn on some of a zero-offset section's traces, and return the section as it is."""
    numbers = np.unique(np.linspace(0, len(setup.x) - 1, _SAMPLED_TRACES).astype(int))
    furthest = np.ptp(setup.x) / 2, section.settings.get("largest_offset", np.inf) / 2
    p = read_events(section, setup, numbers).p[0].reshape(-1, 3)
    names = ("data", "semblance", "noise_semblance", "rejected")
    stacked = {name: section.row(name, numbers) for name in names if name in section}
    bounds = bounds_at(Limits().recorded_in(section), setup, numbers, p)
    warn(tally(HYPERBOLIC.operator(), setup, p, bounds, furthest, stacked).sum(axis=0), limits)
    return section
