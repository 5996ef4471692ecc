"""The acoustic wave equation, u_tt = v² (∇²u + f), to eighth order in space and second in time.

Fields are flat arrays, column after column. The edges are the convolutional perfectly matched
layers of Pasalic and McGarry: along each axis, with memories that decay by b,

    ψ ← b ψ + (b − 1) u′,   ζ ← b ζ + (b − 1)(u″ + ψ′),   and u″ becomes u″ + ψ′ + ζ.
"""

from typing import NamedTuple

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lanes import LANES, Vector, fused, load, store, zeros
from eigenwave.data.arrays import Array

HALO = 4
"""The stencil reaches this many cells to either side."""
LAYER = 2 * LANES
"""The absorbing layer's thickness in cells, on each side of the model. The outer and inner `HALO`
of them do not absorb."""
STABLE = 0.5546
"""The largest stable v dt / dx. It is √(2 / S), where S sums the sizes of the nine weights of the
second derivative."""

# The weights of the central differences: for the second derivative from the centre outward, and for
# the first from the nearest neighbour outward.
_SECOND = (-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560)
_FIRST = (4 / 5, -1 / 5, 4 / 105, -1 / 280)
# Keeps the memories from decaying into denormal numbers, which are slow.
_FLOOR = 1e-25


class WaveGrid(NamedTuple):
    """The computing grid, with its absorbing layers."""

    courant2: Array
    """(v dt / dx)², and zero in the halo."""
    rows: int
    columns: int
    decay_x: Array
    decay_z: Array
    """The decay b of the memories in each row, as `decay_x` is in each column."""
    free: int
    """One if the model's top row is a free surface, and the layer above it is idle."""


class Contacts(NamedTuple):
    """Sources or receivers, as weights on cells."""

    cell: Array
    weight: Array
    owner: Array
    """The number of the station that each weight belongs to."""


@inlined
def _first(u: Array, at: int, step: int) -> Vector:
    total = _FIRST[0] * (load(u, at + step) - load(u, at - step))
    for k in range(2, HALO + 1):
        total = fused(_FIRST[k - 1], load(u, at + k * step) - load(u, at - k * step), total)
    return total


@inlined
def _second(u: Array, at: int, step: int) -> Vector:
    total = _SECOND[0] * load(u, at)
    for k in range(1, HALO + 1):
        total = fused(_SECOND[k], load(u, at + k * step) + load(u, at - k * step), total)
    return total


@inlined
def _remember(u: Array, psi: Array, at: int, step: int, decay: Vector) -> None:
    """Update the memory ψ along the axis on which neighbouring cells lie `step` apart."""
    store(psi, at, decay * load(psi, at) + (decay - 1.0) * _first(u, at, step) + _FLOOR)


@inlined
def _absorbed(u: Array, psi: Array, zeta: Array, at: int, step: int, decay: Vector) -> Vector:
    """Update the memory ζ, and return the second derivative as the absorbing layer changes it."""
    stretched = _second(u, at, step) + _first(psi, at, step)
    memory = decay * load(zeta, at) + (decay - 1.0) * stretched + _FLOOR
    store(zeta, at, memory)
    return stretched + memory


@inlined
def _advance(
    grid: WaveGrid, u: Array, other: Array, memories: Array, first: int, last: int
) -> None:
    """Take one time step in the columns from `first` to `last`. `u` is the present field. `other`
    holds the previous one, and is overwritten with the next."""
    rows, psi_x, zeta_x, psi_z, zeta_z = (
        grid.rows,
        memories[0],
        memories[1],
        memories[2],
        memories[3],
    )
    for column in range(first, last):
        if column < LAYER or column >= grid.columns - LAYER:
            decay = zeros(LANES) + grid.decay_x[column]
            for row in range(0, rows, LANES):
                _remember(u, psi_x, column * rows + row, rows, decay)
        for row in (0, LANES, rows - LAYER, rows - LANES):
            _remember(u, psi_z, column * rows + row, 1, load(grid.decay_z, row))
    for column in range(first, last):
        beside = column < LAYER or column >= grid.columns - LAYER
        decay = zeros(LANES) + grid.decay_x[column]
        for row in range(0, rows, LANES):
            at = column * rows + row
            across = (
                _absorbed(u, psi_x, zeta_x, at, rows, decay) if beside else _second(u, at, rows)
            )
            if row < LAYER or row >= rows - LAYER:
                down = _absorbed(u, psi_z, zeta_z, at, 1, load(grid.decay_z, row))
            else:
                down = _second(u, at, 1)
            change = load(grid.courant2, at) * (across + down)
            store(other, at, 2.0 * load(u, at) - load(other, at) + change)


@inlined
def _reflect(grid: WaveGrid, u: Array, first: int, last: int) -> None:
    """Make the field odd about the surface, which keeps it zero there to the stencil's order."""
    for column in range(first, last):
        surface = column * grid.rows + LAYER
        for k in range(1, HALO + 1):
            u[surface - k] = 2 * u[surface] - u[surface + k]


@kernel
def propagate(
    grid: WaveGrid,
    fields: Array,
    sources: Contacts,
    wavelet: Array,
    receivers: Contacts,
    active: Array,
    every: int,
    records: Array,
) -> None:
    """Take all the steps. `fields` holds two time levels and four memories, and `active[step]` the
    columns that matter. `records[step // every]` gets the field at the receivers."""
    for step in range(len(active)):
        u, other = fields[step % 2], fields[1 - step % 2]
        if step % every == 0:
            for k, cell in enumerate(receivers.cell):
                records[step // every, receivers.owner[k]] += receivers.weight[k] * u[cell]
        if grid.free:
            _reflect(grid, u, active[step, 0], active[step, 1])
        _advance(grid, u, other, fields[2:], active[step, 0], active[step, 1])
        if wavelet[step]:
            for k, cell in enumerate(sources.cell):
                other[cell] += grid.courant2[cell] * sources.weight[k] * wavelet[step]
