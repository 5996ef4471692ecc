"""The settings of a line's redatuming."""

from dataclasses import dataclass
from typing import Literal

from eigenwave.data.functions import Range, Surface, Varying
from eigenwave.data.kinds import Model
from eigenwave.redatuming.extrapolation import DatumGeometry
from eigenwave.redatuming.inversion import Inversion


@dataclass(frozen=True)
class Redatuming:
    """The settings of `redatum`. Lengths are in metres, and depth is minus the elevation.

    - `velocity`: The velocity between the stations and the datum, in m/s: a number or a model.
    - `datum`: The depth of the flat datum, by default that of the lowest station.
    - `dx`: The distance between the new stations, by default that between the old ones.
    - `source_dx`: The same for the sources, where they move.
    - `output`: Where the new stations lie. `surface` fills the gaps, and moves nothing to the
      datum.
    - `move`: Which stations to move. By default the gathers that the line has decide that.
    - `positions`: `regular` puts the new stations on a grid. `input` keeps each one's x, dead ones
      too.
    - `inversion`: The prior and the solver.
    - `validate`: Whether to choose epsilon by how well withheld traces are predicted.
    - `noise`: Times in seconds that hold noise alone. Traces are weighted by the inverse of its
      variance.
    - `high`: The highest frequency to keep, in Hz. By default it is the top of the data's band.
    - `accuracy`: The extrapolator's rms relative error for waves up to 45°. Zero gives the exact
      operator.
    - `steps`: The number of depth steps from the datum to the nearest station, by default enough
      for the velocity's variation.
    - `guide`: A stacking velocity in m/s. If it is given, gathers are filled along its moveout
      first, which undoes aliasing.
    """

    velocity: float | Model
    datum: float | None = None
    dx: float | None = None
    source_dx: float | None = None
    output: Literal["datum", "surface"] = "datum"
    move: Literal["receivers", "sources", "both"] | None = None
    positions: Literal["regular", "input"] = "regular"
    inversion: Inversion = Inversion()  # noqa: RUF009
    validate: bool = False
    noise: Range | None = None
    high: float | None = None
    accuracy: float = DatumGeometry.accuracy
    steps: int | None = None
    guide: Surface | Varying | None = None
