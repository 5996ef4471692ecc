"""Surface-related multiple elimination: multiples predicted from the data alone, and matched.

The traces go to a regular grid of stations, and are completed there. Each pass then predicts the
multiples on the grid, brings them back to the traces and matches them.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array, Rows, concatenated, derived, picked
from eigenwave.data.functions import rounded
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.line import searchable
from eigenwave.multiples.band import DataBand
from eigenwave.multiples.direct_wave import DirectWave
from eigenwave.multiples.line_ends import LineEnds
from eigenwave.multiples.line_filter import through_line_filter
from eigenwave.multiples.local_filters import LocalFilters
from eigenwave.multiples.near_offsets import with_near_offsets
from eigenwave.multiples.prediction import predicted
from eigenwave.multiples.stations import WATER_VELOCITY, Regridding, channel_step, spreads_of
from eigenwave.multiples.suitability import check_fit, unfit, without_silent
from eigenwave.notes import chose

__all__ = ["Srme", "surface_multiples", "unfit"]

# The default aperture and window, in wavelengths of the dominant frequency in water. They were
# tuned on finite-difference lines with 130 to 660 m of water. An aperture of 9 moved results by 1
# dB either way. A window of 1.5 lost 8 dB on a line where a primary lies along the sea floor's
# multiple.
_APERTURE, _WINDOW = 5.0, 3.0
# The default spacing of stations lies between these, in wavelengths. A coarser one aliases the sum
# over bounces, and a finer one only costs time.
_COARSEST, _FINEST = 0.45, 0.125
# A spacing that the user gives is refused below this many wavelengths, as a mistake of units.
_LEAST = 0.02
# This is the `stiffness` of the local filters. Values from 0.1 to 0.3 move results by under 0.5 dB.
# At 0.03 primaries begin to suffer.
_STIFFNESS = 0.2
# Beyond the line's ends the sea floor is only guessed. So the traces affected are matched again,
# with nodes this many times closer and a lower stiffness. That takes a third off what is left on
# the first shots over a rough floor.
_CLOSER, _END_STIFFNESS = 6, 0.1


@dataclass(frozen=True)
class Srme:
    """The parameters of `surface_multiples`.

    Lengths are in metres. One that is None is chosen from the dominant wavelength in water.
    """

    passes: int = 3
    """How many times the multiples are predicted. The first pass overstates those of higher order,
    and each further pass corrects one more order."""
    aperture: float | None = None
    """How far beyond its source and receiver a trace's multiples may bounce. The default is five
    wavelengths."""
    window: float | None = None
    """The distance between the matching filters, along the line and along the offsets. The default
    is three wavelengths. Less removes more, but may harm primaries."""
    spacing: float | None = None
    """The distance between the stations at which multiples bounce. The default is the channels'
    spacing, divided or multiplied by a whole number to suit the wavelength."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name}={value} must be above zero")


def surface_multiples(traces: Traces, how: Srme | None = None) -> Traces:
    """Predict the sea surface's multiples from a marine line's own traces (SRME).

    The result holds the multiples alone, matched to the data, on the same traces: subtract it to
    get the primaries. `how` holds the parameters, which by default are chosen from the data.

    The traces may be in any order, but must have their recorded amplitudes and times: no gain, and
    no NMO. A line with too few shots or channels raises `InputError`.
    """
    how, line = how or Srme(), without_silent(searchable(traces))
    check_fit(line)
    axis, band, spreads = line.axis, DataBand.of(line), spreads_of(line)
    period = band.period * axis.interval
    wavelength = period * WATER_VELOCITY
    spacing = _spacing(how.spacing, channel_step(line, spreads), wavelength)
    aperture = how.aperture or _in_wavelengths("aperture", _APERTURE, wavelength)
    window = how.window or _in_wavelengths("window", _WINDOW, wavelength)
    grid = Regridding(line, spreads, spacing, band.period)
    direct = DirectWave.of(line, spreads, period)
    recorded = grid.to_stations(direct.muted(line.data))
    ends = LineEnds.of(grid, recorded, direct.floor[line.live_order()[[0, -1]]], period)

    def completed(part: Array | Rows) -> Array | Rows:
        return with_near_offsets(ends.continued(part), grid, direct.floor.min() / axis.interval)

    def multiples_of(primaries: Array | Rows) -> Array | Rows:
        terms = predicted(primaries, data, grid.stations, axis, band, aperture)
        model = through_line_filter(line, [grid.to_traces(term) for term in terms], band)
        return LocalFilters(band, window, _STIFFNESS).matched(line, model)

    data = completed(recorded)
    multiples = multiples_of(data)
    for _ in range(how.passes - 1):
        primaries = direct.muted(derived(np.subtract, line.data, multiples))
        multiples = multiples_of(completed(grid.to_stations(primaries)))
    closer = LocalFilters(band, window / _CLOSER, _END_STIFFNESS)
    return traces.with_arrays(data=_rematched(line, multiples, ends.guessed(line), closer))


def _spacing(given: float | None, channels: float, wavelength: float) -> float:
    """The stations' spacing. By default it is a whole multiple or fraction of the `channels`'
    spacing, so that most traces lie on stations."""
    if given is not None:
        if given < _LEAST * wavelength:
            raise InputError(
                f"spacing={given:g} is far finer than the wavelength of {wavelength:.3g} m needs; "
                "give it in metres"
            )
        return given
    spacing = channels / math.ceil(channels / (_COARSEST * wavelength))
    spacing *= max(math.floor(2 * _FINEST * wavelength / spacing), 1)
    chose(
        "spacing", spacing, f"for channels {channels:.4g} m apart, and waves of {wavelength:.3g} m"
    )
    return spacing


def _in_wavelengths(name: str, count: float, wavelength: float) -> float:
    chose(name, length := rounded(count * wavelength, 2), f"{count:g} wavelengths in water")
    return length


def _rematched(
    traces: Traces, multiples: Array | Rows, rows: Array, filters: LocalFilters
) -> Array | Rows:
    """The `multiples`, with the given `rows` matched once more by other `filters`."""
    if not len(rows):
        return multiples
    again = filters.matched(traces.take("trace", rows), picked(multiples, rows))
    index = np.arange(len(multiples))
    index[rows] = len(multiples) + np.arange(len(rows))
    return picked(concatenated([multiples, again]), index)
