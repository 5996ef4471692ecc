"""Multiples told from primaries by their moveout, in a sparse Radon transform of each gather."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, concatenated, picked
from eigenwave.data.functions import Curve, Surface, Varying, rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions
from eigenwave.geometry.line import searchable
from eigenwave.geometry.scale import is_radar
from eigenwave.multiples.hyperbolic_transform import Arrivals, forward
from eigenwave.multiples.lagging import LEAST_LAG, multiple_shares
from eigenwave.multiples.primary_trend import BEFORE_FIRST, trend_of
from eigenwave.multiples.radon_grid import RadonGrid, recorded
from eigenwave.multiples.sparse_fit import sparse_fit
from eigenwave.multiples.supergathers import FOLD, LEAST_FOLD, Supergather, supergathers
from eigenwave.notes import chose, log
from eigenwave.runtime.blocks import collect, in_runs

# The transform's slowest velocity, in m/s, is a little below water's, since a guide may start under
# the sea floor. It is kept within these shares of the slowest primary's velocity, since still
# slower arrivals would fit noise.
_BELOW_WATER, _SLOWEST_SHARES = 1400.0, (0.4, 0.75)
# Supergathers follow dips up to this sine, at the slowest primary's velocity.
_STEEPEST = 0.3
# A block of this many gathers takes a few tenths of a second.
_BLOCK = 8
# A guide that was found from the data is reported as this many time:velocity pairs.
_TOLD_PAIRS = 8


def radon_multiples(
    traces: Traces,
    guide: Surface | Varying | None = None,
    lag: float | None = None,
    fold: int = FOLD,
) -> Traces:
    """Model the multiples by their moveout, in a sparse hyperbolic Radon transform.

    The result holds the multiples alone, on the same traces: subtract it to get the primaries. The
    traces may be in any order, and must not have been corrected for NMO.

    - `guide` is the primaries' stacking velocity in m/s: a number, a `Curve` in time or its text,
      or a `Surface`. By default it is that of `primary_trend`; if that finds none, the result is
      zero.
    - `lag` is in seconds, and by default about half a period. An event is a multiple if it comes
      more than that after a primary of its t0, at the far offset.
    - `fold` is the number of different offsets up to which neighbouring CMPs are joined.
    """
    line, grid, gathers = _prepared(traces, fold)
    check_positions("guide", guide, traces)
    trend = trend_of(line, grid, gathers) if guide is None else Surface.of(guide)
    if trend is None:
        log.warning("no gather shows a clear primary, so nothing is removed; give guide=")
        return traces.map_rows(lambda samples, rows: np.zeros(samples.shape, np.float32))
    slowest = min(min(curve.values) for curve in trend.curves)
    if guide is None:
        slowest /= BEFORE_FIRST
        chose("guide", _in_brief(trend), "the primaries' trend, here in the middle of the line")
    elif not slowest >= SLOWEST_SOUND:
        raise InputError(f"the guide falls to {slowest:g}; give it in m/s")
    if lag is None:
        chose("lag", lag := rounded(LEAST_LAG * grid.axis.interval), "half a period")
    water = np.inf if is_radar(line) else _BELOW_WATER
    lowest = float(np.clip(water, *np.multiply(_SLOWEST_SHARES, slowest)))
    level = grid.level_arrivals(lowest, max(len(gather.rows) for gather in gathers))
    method = _Separation(grid, level, 2 * _STEEPEST / slowest, trend, lag / grid.axis.interval)

    def work(block: range) -> dict[str, Array]:
        parts = [method.multiples(line.data[gathers[k].rows], gathers[k]) for k in block]
        return {"data": np.concatenate(parts)}

    found = collect(work, in_runs(len(gathers), _BLOCK), "modelling multiples")["data"]
    # Traces that are in no gather all take one row of zeros, which follows the rest.
    place = np.full(len(traces.data), len(found))
    place[np.concatenate([gather.rows for gather in gathers])] = np.arange(len(found))
    silent = np.zeros((1, grid.given.count), np.float32)
    return traces.with_arrays(data=picked(concatenated([found, silent]), place))


def primary_trend(traces: Traces, fold: int = FOLD) -> Surface | None:
    """Find the primaries' stacking velocity, on prestack traces that may hold strong multiples.

    The result is in m/s, by position along the line and time. It is None if no gather shows a clear
    primary. CMPs are joined until they have `fold` different offsets.

    Above the first primary, the trend falls to half that primary's velocity at zero time. So it
    serves as a guide for `radon_multiples`, but not as a velocity for NMO.
    """
    return trend_of(*_prepared(traces, fold))


def _prepared(traces: Traces, fold: int) -> tuple[Traces, RadonGrid, list[Supergather]]:
    line = searchable(traces)
    if not (gathers := supergathers(line, fold)):
        raise InputError(
            f"no CMP has {LEAST_FOLD} different offsets, even with its neighbours, so moveout "
            "cannot tell multiples from primaries; check the geometry with ew-info"
        )
    return line, RadonGrid.of(line), gathers


def _in_brief(trend: Surface) -> Curve:
    """The trend in the middle of the line, at a few times."""
    middle = trend.curves[len(trend.curves) // 2]
    time = np.linspace(0, middle.at[-1], _TOLD_PAIRS + 1)[1:]
    return Curve(tuple(map(rounded, time)), tuple(map(rounded, middle(time))))


@dataclass(frozen=True)
class _Separation:
    """What all gathers share in the separation of their multiples."""

    grid: RadonGrid
    level: Arrivals
    """The candidate arrivals, before dips are added."""
    steepest: float
    """The largest slope of t0 along the line that is followed, in s/m."""
    guide: Surface
    least_lag: float
    """The lag behind the guide from which an arrival is a multiple, in samples of the grid."""

    def multiples(self, samples: Array, gather: Supergather) -> Array:
        grid, samples = self.grid, finite(np.asarray(samples, np.float32))
        if not (peak := np.abs(samples).max()):
            return samples
        layout, candidates = grid.layout(gather), grid.with_dips(self.level, gather, self.steepest)
        fit = sparse_fit(layout, candidates, *grid.resampled(samples / peak))
        guide = self.guide(np.array([gather.x]), np.arange(grid.end) * grid.axis.interval)[0]
        shares = multiple_shares(fit, gather, grid, guide, self.least_lag)
        late, image = np.flatnonzero(shares), layout.padded(np.zeros((len(samples), 0)))
        model = fit.model[late] * shares[late, None, None]
        forward(layout, fit.arrivals.take(late), model.reshape(-1), image)
        multiples = grid.restored(layout.unpadded(image, grid.axis.count)) * peak
        return np.where(recorded(samples), multiples, 0).astype(np.float32)
