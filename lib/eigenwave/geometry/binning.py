"""Midpoint bins, and the size and origin that a line's own geometry suggests for them."""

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

# Positions that agree to this many decimals of a metre are the same, on a seismic line.
_DIGITS = 4
# Three levels of `_lattice_fit`. Above the first, the midpoints lie on the lattice. Above the
# second, they cluster enough to refine the bins' size. Above the third, they cluster enough to
# place the bins' centres.
_ON_LATTICE, _CLUSTERED, _FAINTLY_CLUSTERED = 0.95, 0.6, 0.3


@dataclass(frozen=True)
class Bins:
    size: float
    origin: float
    """The centre of bin number zero. Like `size`, it is in metres."""

    def number(self, midpoint: Array) -> Array:
        # Midpoints on an edge all go one way, whatever their rounding.
        return np.floor((midpoint - self.origin) / self.size + 0.5 + 1e-6)

    def centres(self, midpoint: Array) -> Array:
        """The centre of every bin, from that of the least midpoint to that of the greatest."""
        first, last = self.number(np.array([midpoint.min(), midpoint.max()]))
        # Over a hundred bins to a trace mean a slip of units. The 1000 spares a line of few traces.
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
    # These are the steps between neighbouring receivers of the same shot.
    steps = np.diff(receiver[order])[np.diff(source[order]) == 0]
    steps = steps[steps > 0]
    # The spacing has two estimates: the median step, adjusted to divide the line evenly, and the
    # commonest step. The one whose lattice fits the midpoints better is kept.
    spacing = float(np.median(np.diff(midpoint)))
    spacing = float(np.ptp(midpoint) / round(np.ptp(midpoint) / spacing)) if spacing else 0.0
    spacing = max((_commonest(np.diff(midpoint)), spacing), key=lambda s: _lattice_fit(midpoint, s))
    on_lattice = _lattice_fit(midpoint, spacing) > _ON_LATTICE
    if len(steps) < len(source) / 2:
        # Sources hardly repeat, so there is no receiver interval to go by.
        return spacing if on_lattice else _best_fit(midpoint, np.ptp(midpoint) / len(source) ** 0.5)
    half_interval = _commonest(steps) / 2
    shots = np.diff(np.unique(source))
    finest = min(half_interval, _commonest(shots)) if len(shots) else half_interval
    # A lattice finer than the receivers and the shots can explain is not taken for the CMP spacing.
    if on_lattice and spacing > 0.99 * finest:
        return spacing
    return _best_fit(midpoint, half_interval)


def natural_origin(traces: Traces, size: float) -> float:
    """The centre of the first bin, placed so that midpoints lie as near centres as they can."""
    midpoint = np.sort(traces.midpoint[traces.live])
    phase = np.mean(np.exp(2j * np.pi * (midpoint - midpoint[0]) / size))
    shift = np.angle(phase) / (2 * np.pi) * size if abs(phase) > _FAINTLY_CLUSTERED else 0.0
    return float(midpoint[0] + round(shift, 3 + digits_of(traces)))


def chosen_bins(traces: Traces, size: float | None, origin: float | None) -> Bins:
    """Bins of this size and origin. If either is None, it is taken from the midpoints and reported
    to the user."""
    if size is None:
        size = natural_size(traces)
        chose("bin", size, "the spacing of the midpoints")
    if origin is None:
        origin = natural_origin(traces, size)
        chose("origin", f"{origin:.10g}", "the centre of the first bin")
    return Bins(size, origin)


def _commonest(steps: Array) -> float:
    """The usual step, where gaps make others longer and rounding scatters them all."""
    # A low quantile is a single step even if most steps span gaps. The steps within a quarter of it
    # are averaged, which takes out their rounding.
    usual = np.quantile(steps, 0.3, method="lower")
    return rounded(float(np.mean(steps[np.abs(steps - usual) <= 0.25 * usual])), 9)


def _lattice_fit(midpoint: Array, size: float) -> float:
    """How well the midpoints fit a lattice of this spacing: one if they lie on it, and near zero if
    they bear no relation to it."""
    return float(abs(np.mean(np.exp(2j * np.pi * (midpoint - midpoint[0]) / size))))


def _best_fit(midpoint: Array, size: float) -> float:
    """The spacing within 2% of `size` that the midpoints cluster on; failing that, `size`."""
    sample = midpoint[np.linspace(0, len(midpoint) - 1, min(len(midpoint), 1000)).astype(int)]
    # A longer line needs finer trials, since an error in the spacing adds up from bin to bin.
    trials = size * np.linspace(0.98, 1.02, int(np.clip(np.ptp(midpoint) / size, 101, 4001)))
    fits = [_lattice_fit(sample, trial) for trial in trials]
    if max(fits) < _CLUSTERED:
        return rounded(size)
    best = float(trials[np.argmax(fits)])
    # The roundest number that fits nearly as well as the best is returned.
    candidates = (rounded(best, digits) for digits in range(2, 18))
    return next(size for size in candidates if _lattice_fit(sample, size) > max(fits) - 0.002)
