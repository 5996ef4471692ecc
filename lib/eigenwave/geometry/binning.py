"""Midpoint bins."""

from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.functions import rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.remembering import remembered
from eigenwave.data.sizes import MOST_POSITIONS
from eigenwave.errors import InputError
from eigenwave.geometry.scale import digits_of, fineness
from eigenwave.notes import chose

_DIGITS = 4


@dataclass(frozen=True)
class Bins:
    size: float
    origin: float
    """The centre of one of them."""

    def number(self, midpoint: Array) -> Array:
        # Midpoints on an edge all go one way, whatever their rounding.
        return np.floor((midpoint - self.origin) / self.size + 0.5 + 1e-6)

    def centres(self, midpoint: Array) -> Array:
        """Of every bin from the first midpoint's to the last's."""
        first, last = self.number(np.array([midpoint.min(), midpoint.max()]))
        if last - first > min(MOST_POSITIONS, 100 * len(midpoint) + 1000):
            raise InputError(
                f"bin={self.size:g} cuts the midpoints, {midpoint.min():g} to {midpoint.max():g} "
                f"m, into {last - first + 1:.3g} bins, nearly all empty; widen it, or check the "
                "coordinates with ew-info"
            )
        return np.asarray(self.origin + self.size * np.arange(first, last + 1))


@remembered
def natural_size(traces: Traces) -> float:
    """The midpoints' own spacing if they have one, and else half the receiver interval."""
    live, digits = traces.live, _DIGITS + digits_of(traces)
    midpoint = np.unique(traces.midpoint[live].round(digits))
    if len(midpoint) < 2:
        return fineness(traces)
    source, receiver = (traces[key][live].round(digits) for key in ("source_x", "receiver_x"))
    order = np.lexsort((receiver, source))
    steps = np.diff(receiver[order])[np.diff(source[order]) == 0]
    steps = steps[steps > 0]
    spacing = float(np.median(np.diff(midpoint)))
    spacing = float(np.ptp(midpoint) / round(np.ptp(midpoint) / spacing)) if spacing else 0.0
    spacing = max((_commonest(np.diff(midpoint)), spacing), key=lambda s: _order(midpoint, s))
    on_lattice = _order(midpoint, spacing) > 0.95
    if len(steps) < len(source) / 2:
        # Sources hardly repeat, so there is no receiver interval to go by.
        return spacing if on_lattice else _best_fit(midpoint, np.ptp(midpoint) / len(source) ** 0.5)
    half_interval = _commonest(steps) / 2
    shots = np.diff(np.unique(source))
    finest = min(half_interval, _commonest(shots)) if len(shots) else half_interval
    if on_lattice and spacing > 0.99 * finest:
        return spacing
    return _best_fit(midpoint, half_interval)


def natural_origin(traces: Traces, size: float) -> float:
    """The centre of the first bin, placed so that midpoints lie as near centres as they can."""
    midpoint = np.sort(traces.midpoint[traces.live])
    phase = np.mean(np.exp(2j * np.pi * (midpoint - midpoint[0]) / size))
    shift = np.angle(phase) / (2 * np.pi) * size if abs(phase) > 0.3 else 0.0
    return float(midpoint[0] + round(shift, 3 + digits_of(traces)))


def chosen_bins(traces: Traces, size: float | None, origin: float | None) -> Bins:
    """Whatever is None is taken from the midpoints, and told."""
    if size is None:
        chose("bin", size := natural_size(traces), "the spacing of the midpoints")
    if origin is None:
        origin = natural_origin(traces, size)
        chose("origin", f"{origin:.10g}", "the centre of the first bin")
    return Bins(size, origin)


def _commonest(steps: Array) -> float:
    """The usual step, where gaps make others longer and rounding scatters them all."""
    usual = np.quantile(steps, 0.3, method="lower")
    return rounded(float(np.mean(steps[np.abs(steps - usual) <= 0.25 * usual])), 9)


def _order(midpoint: Array, size: float) -> float:
    """One if the midpoints lie on a lattice of this spacing, and near zero if they ignore it."""
    return float(abs(np.mean(np.exp(2j * np.pi * (midpoint - midpoint[0]) / size))))


def _best_fit(midpoint: Array, size: float) -> float:
    """The spacing within 2% of `size` that the midpoints cluster on; failing that, `size`."""
    sample = midpoint[np.linspace(0, len(midpoint) - 1, min(len(midpoint), 1000)).astype(int)]
    trials = size * np.linspace(0.98, 1.02, int(np.clip(np.ptp(midpoint) / size, 101, 4001)))
    orders = [_order(sample, trial) for trial in trials]
    if max(orders) < 0.6:
        return rounded(size)
    best = float(trials[np.argmax(orders)])
    # The roundest number that fits as well.
    candidates = (rounded(best, digits) for digits in range(2, 18))
    return next(size for size in candidates if _order(sample, size) > max(orders) - 0.002)
