"""Acoustic shot records and exploding reflectors on a velocity grid.

A source's record is its wavelet convolved with the 2-D Green's function, 1 / (2π √(t² − r²/v²)).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigenwave.backends.lanes import LANES, aligned
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Model, Traces
from eigenwave.data.sizes import MOST_CELLS, MOST_STEPS
from eigenwave.errors import InputError
from eigenwave.geometry.acquisition import Acquisition, distinct
from eigenwave.modelling import sea_surface
from eigenwave.modelling.clock import TimeStepping
from eigenwave.modelling.stencil import HALO, LAYER, STABLE, Contacts, WaveGrid, propagate
from eigenwave.modelling.wavelets import Wavelet
from eigenwave.notes import chose
from eigenwave.runtime.blocks import collect

_HIGHEST = 2.5
"""The highest frequency that matters, as a multiple of the wavelet's peak. A Ricker wavelet has 3%
of its peak amplitude there."""
# The shortest wavelength must span this many cells, or the stencil's dispersion would show.
_LEAST_CELLS = 2.8
# The absorbing layers are damped to give this reflection coefficient in theory, at normal
# incidence. A smaller one absorbs grazing waves better, but makes the damping more abrupt.
_REFLECTION = 1e-9
# The default time step is at most this share of the stability limit, and at most this share of the
# wavelet's dominant period.
_SHARE_OF_STABLE, _SHARE_OF_PERIOD = 0.97, 0.04
# The shape of the Kaiser window on the sincs that place a station between cells. A larger value
# lowers the ripple at long wavelengths, and loses more of the shortest ones.
_KAISER_BETA = 5.2


@dataclass(frozen=True)
class Recording:
    """How `model_waves` places its stations and computes its waves.

    - `source_z`, `receiver_z`: depths in metres, below the model's `surface` if it has one.
    - `spacing`: the cell size of the computing grid, in metres. By default it is the finer of the
      model's two spacings.
    - `step`: the longest time step to take, in seconds. By default a stable one is chosen.
    - `margin`: how many metres of the model to keep beside each spread. By default all is kept from
      which a wave could return in time.
    - `mode`: `shots`, or `exploding` for a zero-offset section. Exploding reflectors set off the
      model's `reflectivity`, or else its velocity contrasts, at half the velocity.
    - `surface`: `absorbing`; `free`, which gives ghosts and multiples; or `ghosts`, for the ghosts
      alone.
    """

    source_z: float = 0.0
    receiver_z: float = 0.0
    spacing: float | None = None
    step: float | None = None
    margin: float | None = None
    mode: Literal["shots", "exploding"] = "shots"
    surface: Literal["absorbing", "free", "ghosts"] = "absorbing"


def resampled(model: Model, spacing: float, top: float | None = None) -> Model:
    """The model on a grid of square cells, by linear interpolation of slowness. The grid starts at
    the depth `top`, if that is given."""
    starts = {"x": model["x"].min(), "z": model["z"].min() if top is None else top}
    counts = [(model[name].max() - starts[name]) / spacing + 1 + 1e-6 for name in "xz"]
    if math.prod(counts) > MOST_CELLS:
        raise InputError(f"spacing={spacing:g} makes over {MOST_CELLS:,} cells; widen it")
    x, z = (starts[n] + spacing * np.arange(int(c)) for n, c in zip("xz", counts, strict=True))

    def on_grid(values: Array) -> Array:
        order_x, order_z = np.argsort(model["x"]), np.argsort(model["z"])
        columns = np.array([np.interp(z, model["z"][order_z], v[order_z]) for v in values[order_x]])
        return np.array([np.interp(x, model["x"][order_x], row) for row in columns.T]).T

    velocity = model["velocity"]
    if not np.all(np.isfinite(velocity) & (velocity > 0)):
        raise InputError("the model's velocities must all be positive; mend it")
    arrays = {"x": x, "z": z, "velocity": (1 / on_grid(1 / velocity)).astype(np.float32)}
    if "reflectivity" in model:
        arrays["reflectivity"] = on_grid(model["reflectivity"])
    return Model(arrays | ({"surface": model.surface(x)} if "surface" in model else {}))


def model_waves(
    model: Model,
    acquisition: Acquisition,
    axis: TimeAxis,
    wavelet: Wavelet,
    how: Recording = Recording(),
) -> Traces:
    """Model acoustic waves in a gridded velocity `model`, by 2-D finite differences.

    It returns one trace on the time `axis` for each source and receiver pair of `acquisition`, in
    that order. The source emits `wavelet`. `how` sets the stations' depths, the grid and the kind
    of surface.
    """
    wavelet.check_sampling(axis)
    acquisition.check_size(axis.count)
    spacing = how.spacing or float(min(np.abs(np.diff(model[name])).min() for name in "xz"))
    exploding, free = how.mode == "exploding", how.surface == "free"
    level = _sea_level(model, how)
    model = resampled(model if level is None else model.without_air(), spacing, level)
    source_x, receiver_x = acquisition.source_x, acquisition.receiver_x
    receiver_z = model.surface(receiver_x) + how.receiver_z
    source_z = receiver_z if exploding else model.surface(source_x) + how.source_z
    water = None
    if how.surface == "ghosts":
        model, water = sea_surface.under_water(model, max(how.source_z, how.receiver_z), spacing)
    mirror = None if level is None else (level - model["z"][0]) / spacing + LAYER
    velocity = model["velocity"] / (2 if exploding else 1)
    clock = TimeStepping.of(axis, wavelet, _steps_per_sample(velocity, spacing, axis, wavelet, how))
    sources, receivers = _cells(model, source_x, source_z), _cells(model, receiver_x, receiver_z)
    shot = np.zeros(len(source_x), int) if exploding else distinct(source_x)[1]
    order = np.argsort(shot, kind="stable")
    # The fastest wave crosses this many cells in one step.
    speed = float(velocity.max()) * clock.step / spacing
    margin = np.inf if how.margin is None else how.margin / spacing

    def work(rows: Array) -> dict[str, Array]:
        near = np.concatenate([sources[0, rows], receivers[0, rows]])
        reach = min(margin, speed * clock.steps / 2) + HALO
        first = int(max(near.min() - reach, 0))
        last = int(min(near.max() + reach + 1, len(velocity)))
        grid = _grid(velocity[first:last] * (clock.step / spacing), free)
        shift = np.array([[LAYER - first], [LAYER]])
        if exploding:
            lit = _explosion(_reflectivity(model)[first:last], grid)
        else:
            lit = _stations(sources[:, rows[:1]] + shift, grid, mirror)
        heard = _stations(receivers[:, rows] + shift, grid, mirror)
        records = _record(grid, lit, heard, clock, speed)
        if water is not None:
            # A station and its image both hear the source and its image, so the direct wave has
            # come twice. One copy is modelled in water alone, and taken away.
            grid = _grid(water[first:last] * (clock.step / spacing), free)
            lit = _stations(sources[:, rows[:1]] + shift, grid, mirror)
            records -= _record(grid, lit, _contacts(receivers[:, rows] + shift, grid), clock, speed)
        return {"data": clock.corrected(records)}

    found = collect(work, np.split(order, np.flatnonzero(np.diff(shot[order])) + 1), "modelling")
    traces = Traces.along_x(found["data"], axis.values(), source_x[order], receiver_x[order])
    traces = traces.take("trace", np.argsort(order))
    return traces.with_arrays(source_z=source_z, receiver_z=receiver_z, **acquisition.headers())


def _sea_level(model: Model, how: Recording) -> float | None:
    """The depth of the surface if it reflects, or None if it absorbs."""
    if how.surface == "absorbing":
        return None
    if how.mode == "exploding":
        raise InputError("exploding reflectors have no true multiples; leave surface= out")
    sea_surface.check_submerged(how.source_z, how.receiver_z)
    return sea_surface.sea_level(model)


def _steps_per_sample(
    velocity: Array, spacing: float, axis: TimeAxis, wavelet: Wavelet, how: Recording
) -> int:
    shortest = velocity.min() / (_HIGHEST * wavelet.frequency)
    if shortest < _LEAST_CELLS * spacing:
        raise InputError(
            f"the waves would disperse: at {velocity.min():g} m/s, frequency={wavelet.frequency:g} "
            f"has {shortest / spacing:.2g} cells in its shortest wavelength, not {_LEAST_CELLS}; "
            f"give spacing={0.995 * shortest / _LEAST_CELLS:.3g}, or lower the frequency"
        )
    limit = STABLE * spacing / velocity.max()
    if how.step is not None and how.step > limit:
        raise InputError(
            f"step={how.step:g} is unstable; leave it out, or keep it below {limit:.3g} s"
        )
    longest = how.step or min(_SHARE_OF_STABLE * limit, _SHARE_OF_PERIOD / wavelet.frequency)
    count = math.ceil(axis.interval / longest - 1e-9)
    if count * axis.count > MOST_STEPS:
        raise InputError(
            f"a shot takes over {MOST_STEPS:,} steps; check nt=, dt=, step= and the velocities"
        )
    if how.step is None:
        chose("step", axis.interval / count, "stable on this grid")
    return count


def _cells(model: Model, x: Array, z: Array) -> Array:
    """The fractional columns and rows of stations in the model's grid, on (2, station)."""
    places = []
    for name, at in (("x", x), ("z", z)):
        grid = model[name]
        step = grid[1] - grid[0]
        if at.min() < grid[0] - step or at.max() > grid[-1] + step:
            raise InputError(
                f"stations lie at {name}={at.min():g}:{at.max():g} m, but the model covers only "
                f"{grid[0]:g}:{grid[-1]:g} m; move them, or give a larger model"
            )
        places.append((at - grid[0]) / step)
    return np.array(places)


def _grid(courant: Array, free: bool) -> WaveGrid:
    """Surround a grid of Courant numbers, v dt / dx, with absorbing layers. With `free`, its top
    row is a free surface instead."""
    padded = np.pad(courant, ((LAYER, LAYER), (LAYER, LAYER + -courant.shape[1] % LANES)), "edge")
    columns, rows = padded.shape
    # Damping that grows as depth² over a layer of thickness L must reach −3 v ln(R) / (2 L) to give
    # the reflection coefficient R. Here that is in cells and time steps.
    strength = -1.5 * math.log(_REFLECTION) * float(courant.max()) / (LAYER - 2 * HALO)

    def decay(count: int) -> Array:
        edge = np.minimum(np.arange(count), np.arange(count)[::-1])
        depth = np.clip((LAYER - HALO - edge) / (LAYER - 2 * HALO), 0, 1)
        return np.asarray(np.exp(-strength * depth**2), np.float32)

    padded[:, :HALO] = padded[:, -HALO:] = 0
    downward = decay(rows)
    if free:
        padded[:, : LAYER + 1], downward[:LAYER] = 0, 1
    courant2 = aligned(padded.size)
    courant2[: padded.size] = padded.ravel() ** 2
    return WaveGrid(courant2, rows, columns, decay(columns), downward, int(free))


def _stations(places: Array, grid: WaveGrid, mirror: float | None) -> Contacts:
    """The contacts of stations. If `mirror` is the row of a reflecting surface, they include each
    station's image in it, with the opposite sign."""
    own = _contacts(places, grid)
    if mirror is None:
        return own
    image = _contacts(sea_surface.mirrored(places, mirror), grid)
    cell, weight, owner = map(np.concatenate, zip(own, image, strict=True))
    weight[len(own.weight) :] *= -1
    # Under a free surface, the image's weights stand in for the station's own that lie above it.
    used = cell % grid.rows > LAYER if grid.free else slice(None)
    return Contacts(cell[used], weight[used], owner[used])


def _contacts(places: Array, grid: WaveGrid) -> Contacts:
    """Spread each station over the cells around it by windowed sincs, after Hicks, so that it need
    not stand on a cell."""
    cells = np.floor(places).astype(int)[..., None] + np.arange(1 - HALO, HALO + 1)
    lag = cells - places[..., None]
    taps = kaiser_sinc(lag, HALO, _KAISER_BETA) / np.i0(_KAISER_BETA)
    weight = taps[0][:, :, None] * taps[1][:, None, :]
    cell, used = cells[0][:, :, None] * grid.rows + cells[1][:, None, :], np.abs(weight) > 1e-7
    return Contacts(cell[used], weight[used].astype(np.float32), np.nonzero(used)[0].copy())


def _reflectivity(model: Model) -> Array:
    if "reflectivity" in model:
        return np.asarray(model["reflectivity"])
    return np.asarray(np.gradient(np.log(model["velocity"]), axis=1) / 2)


def _explosion(strength: Array, grid: WaveGrid) -> Contacts:
    column, row = np.nonzero(strength)
    if not len(column):
        raise InputError("the model has no contrasts, so nothing explodes; give it some")
    cell = (column + LAYER) * grid.rows + row + LAYER
    return Contacts(cell, strength[column, row].astype(np.float32), 0 * cell)


def _record(
    grid: WaveGrid, lit: Contacts, heard: Contacts, clock: TimeStepping, speed: float
) -> Array:
    """Run one shot from the sources `lit`. Return what the receivers `heard` record, on (raw time,
    receiver). `speed` is the fastest wave's, in cells per step."""
    fields = aligned(6, grid.columns * grid.rows)
    fields[:2] = 1e-18  # a constant is a solution, and keeps denormal numbers from the wavefront
    # Only columns that the waves have reached, and from which they can still be heard, matter.
    travelled = speed * np.arange(clock.steps) + LAYER
    remaining = travelled[::-1]
    source_columns, receiver_columns = lit.cell // grid.rows, heard.cell // grid.rows
    first = np.maximum(source_columns.min() - travelled, receiver_columns.min() - remaining)
    last = np.minimum(source_columns.max() + travelled, receiver_columns.max() + remaining)
    active = np.clip(np.column_stack((first, last)), HALO, grid.columns - HALO).astype(int)
    records = np.zeros((len(clock.time), heard.owner.max() + 1), np.float32)
    propagate(grid, fields, lit, clock.source(), heard, active, clock.every, records)
    return records
