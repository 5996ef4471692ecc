"""How far two datasets differ. Locks and `ew-diff` share this measure.

Each array is cut into tiles. Its change is the rms difference in the tile that changed most, as a
share of the whole array's rms about its mean. So a local change is not averaged away.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array, Rows, batches, derived
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Section
from eigenwave.data.quantities import CMP_NUMBERS

EXACT = 0.001
"""The tolerance for results of plain arithmetic."""
SEARCHED = 0.02
"""The tolerance for results of searches, in which rounding can tip a pick in noise."""

TILES = 4
"""The number of tiles along each of an array's two axes."""
# Trace numbers and the solvers' diagnostics are not results, so they are not compared.
_AFFECT_NOTHING = ("trace", "evaluations", "iterations", "residual")
_CURVATURES = ("k_n", "k_nip", "q", "k1", "k2", "k3")
_PICKED = ("beta", "beta_s", "beta_g", "v_nmo", *_CURVATURES)
# A curvature times t0, its "bend", is clipped at this many s/m, so that wild picks do not dominate.
# A real bend is about 2 / v, and this is ten times that at 1000 m/s.
_MOST_BEND = 0.02
# That fixed limit suits near-surface velocities in this range, in m/s.
_ROCK = (1000.0, 10_000.0)
# Outside the range, `compare` clips at this number over v0, which gives the same limit at 2000 m/s.
# Locks always use the fixed limit, since their sketches have no room to record another.
_BEND_BY_V0 = 40.0


@dataclass(frozen=True)
class Change:
    """How much one array differs between two datasets."""

    name: str
    size: float
    """The change as a share of the array's rms. It is infinite if the arrays cannot be compared."""
    where: str = ""
    """Words that say where the change is largest, or why the arrays cannot be compared."""

    def __str__(self) -> str:
        if np.isinf(self.size):
            return f"{self.name} {self.where}"
        return f"{self.name} moved by {100 * self.size:.3g}% of its rms{self.where}"


def names_to_compare(dataset: Dataset) -> list[str]:
    return sorted(
        name
        for name, array in dataset.arrays.items()
        if array.dtype.kind in "biuf" and name.rpartition("/")[2] not in _AFFECT_NOTHING
    )


def natural_tolerance(dataset: Dataset) -> float:
    return SEARCHED if "semblance" in dataset else EXACT


def _most_bend(dataset: Dataset) -> float:
    v0 = np.median(dataset["v0"]) if "v0" in dataset else dataset.settings.get("v_source", 0)
    return _BEND_BY_V0 / float(v0) if v0 > 0 and not _ROCK[0] <= v0 <= _ROCK[1] else _MOST_BEND


def comparable(dataset: Dataset, name: str, bend: float = _MOST_BEND) -> Array | Rows:
    """An array as the matrix that is compared.

    A picked attribute is weighted by its semblance squared, since it is arbitrary in noise. A
    curvature is also multiplied by t0, or the first samples would outweigh the rest, and clipped at
    ±`bend`.
    """
    array = dataset.arrays[name]
    group, _, base = name.rpartition("/")
    semblance = f"{group}/semblance".lstrip("/")
    if isinstance(dataset, Section) and base in _PICKED and semblance in dataset:
        if base in _CURVATURES:
            array = derived(lambda k: np.clip(k * dataset.time, -bend, bend), array)
        array = derived(lambda values, s: values * s**2, array, dataset.arrays[semblance])
    if array.ndim == 2:
        return array
    array = np.asarray(array)
    return np.reshape(array, (-1, array.shape[-1]) if array.ndim > 1 and array.size else (-1, 1))


def tiled(matrix: Array | Rows) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, for each batch of rows, their numbers, their values, and the tile of each value.
    Values that are not finite become zero."""
    height, width = matrix.shape
    for rows in batches(matrix.shape):
        values = np.nan_to_num(matrix[rows].astype(float), posinf=0, neginf=0)
        across = rows * TILES // height if width > 1 else 0 * rows
        yield rows, values, across[:, None] * TILES + np.arange(width) * TILES // width


def spread(mean: float, deviation: float) -> float:
    """The scale against which a change is measured: the standard deviation, or the size of the mean
    if the array is constant apart from rounding error."""
    return deviation if deviation > 1e-6 * abs(mean) else abs(mean)


def describe_tile(dataset: Dataset, name: str, tile: int) -> str:
    """Words that say where a tile lies on the array's axes. They are empty unless the array is
    2-D."""
    dims = dataset.quantity(name).dims
    if len(dims) != 2:
        return ""
    spans = []
    for dim, part in zip(dims, divmod(tile, TILES), strict=True):
        count = dataset.sizes()[dim]
        numeric = dim in dataset and dim != "trace" and dataset[dim].dtype.kind in "iuf"
        at = dataset[dim] if numeric else np.arange(count) + 1
        at = at[np.arange(count) * TILES // count == part]
        spans += [f"{dim} {at[0]:.6g} to {at[-1]:.6g}"] if len(at) else []
    return ", most at " + ", ".join(spans)


def compare(first: Dataset, second: Dataset) -> list[Change]:
    """List the arrays that differ between two datasets, the largest change first.

    Each entry has the array's `name` and the `size` of its change, and prints as a sentence. The
    size is the rms difference in the worst of 4 by 4 tiles, as a share of the first array's rms
    about its mean. It is infinite if an array is missing or has another shape. Histories are not
    compared.
    """
    if first.kind != second.kind:
        return [
            Change("the kind", np.inf, f"is {first.kind} in one and {second.kind} in the other")
        ]
    ones, others = names_to_compare(first), names_to_compare(second)
    # Saving gives the numbers 0, 1, 2, ... to an axis without values, which is no difference.
    ignored = {
        dim
        for dataset in (first, second)
        for dim, size in dataset.sizes().items()
        if dim not in dataset
    }
    # CMP numbers and folds follow from the geometry, so data that were stored without them are
    # no different.
    for one, other in ((first, second), (second, first)):
        ours = {n for n in one.arrays if one.extras.get(n, CMP_NUMBERS) == CMP_NUMBERS}
        ignored |= {"cdp", "cmp_fold"} & ours - other.arrays.keys()
    ones, others = ([name for name in names if name not in ignored] for names in (ones, others))
    changes = [Change(n, np.inf, "is only in the first") for n in ones if n not in others]
    changes += [Change(n, np.inf, "is only in the second") for n in others if n not in ones]
    changes += [_change(first, second, name) for name in ones if name in others]
    return sorted((change for change in changes if change.size), key=lambda change: -change.size)


def _change(first: Dataset, second: Dataset, name: str) -> Change:
    shapes = first.arrays[name].shape, second.arrays[name].shape
    if shapes[0] != shapes[1]:
        return Change(name, np.inf, f"has shape {shapes[0]} in one and {shapes[1]} in the other")
    squares, counts, moments = np.zeros(TILES**2), np.zeros(TILES**2), Moments()
    bend = _most_bend(first)
    pairs = zip(*(tiled(comparable(one, name, bend)) for one in (first, second)), strict=True)
    for (_, one, tile), (_, other, _) in pairs:
        squares += np.bincount(tile.ravel(), ((one - other) ** 2).ravel(), TILES**2)
        counts += np.bincount(tile.ravel(), minlength=TILES**2)
        moments.add(one)
    moved = np.sqrt(squares / np.maximum(counts, 1))
    size = moved.max() / (spread(moments.mean, moments.deviation) or moved.max() or 1)
    return Change(name, float(size), describe_tile(first, name, int(moved.argmax())))


class Moments:
    """A running mean and standard deviation, which stay accurate when the mean is large."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, 0.0, 0.0

    def add(self, values: Array) -> None:
        if values.size:
            step, total = float(values.mean()) - self.mean, self.count + values.size
            self._squares += values.size * (float(values.var()) + step**2 * self.count / total)
            self.count, self.mean = total, self.mean + step * values.size / total

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self._squares / max(self.count, 1)))
