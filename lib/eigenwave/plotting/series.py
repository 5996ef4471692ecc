"""A dataset reduced to series of points: any array, header word or column against any other."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array, texts
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Curves, Traces
from eigenwave.data.quantities import HEADERS
from eigenwave.errors import InputError, suggestion
from eigenwave.plotting.labels import axis_label, plain, with_units
from eigenwave.plotting.style import Style, listed

ROW = "table row"
"""The name of the axis that counts a table's rows."""
MOST_NAMED = 24
"""With more series than this, a legend would be larger than its panel."""
# The order along these axes says nothing of how a curve runs, so their points are sorted.
_LISTS = ("trace", ROW)
# These arrays are times or depths, whose axis runs downward.
_DOWNWARD = ("time", "t0", "z", "source_z", "receiver_z", "surface")
# More curves than this are refused, since they would be slow to draw and could not be read.
_MOST_SERIES = 2000


@dataclass(frozen=True)
class Series:
    name: str
    x: Array
    y: Array
    """`x` and `y` each hold either numbers or names."""
    is_curve: bool
    """Whether a line through the points means anything."""


@dataclass(frozen=True)
class Chart:
    series: list[Series]
    x_label: str
    y_label: str
    downward: bool


def find_array(dataset: Dataset, wanted: str) -> str:
    """The stored name of an array. Letter case and a column's units may be left out."""
    if wanted in dataset:
        return dataset.stored_name(wanted)
    if wanted in dataset.sizes():
        return wanted
    if wanted == "x" and isinstance(dataset, Traces):
        return "midpoint"
    table = ROW in dataset.sizes()
    short = {
        name: dataset.quantity(name).label if table else name.removeprefix(HEADERS)
        for name in sorted(dataset.arrays, key=lambda name: name.startswith(HEADERS))
    }
    found = [name for name in short if short[name] == wanted] or [
        name for name in short if wanted.lower() in (name.lower(), short[name].lower())
    ]
    if table and not found:
        # A statistic may be left out too, as in `semblance` for `semblance.mean`.
        found = [name for name in short if name.startswith(f"{wanted}.")]
    if table and len(found) > 1:
        raise InputError(f"{wanted} may be {' or '.join(found)}; give one of them in full")
    if not found:
        what = "table has no column" if table else f"{dataset.kind} dataset has no"
        held = ", ".join(short[name] for name in dataset.arrays if table or "/" not in name)
        raise InputError(f"the {what} {wanted}; it has {held}.{suggestion(wanted, short.values())}")
    return found[0]


def is_text(dataset: Dataset, name: str) -> bool:
    return name in dataset and dataset.arrays[name].dtype.kind in "SUO"


def pairs_of(style: Style) -> list[tuple[str | None, str]]:
    """The names (x, y) of each pair of arrays to draw. x is None if the style does not name it."""
    across, up = listed(style.x or style.key), listed(style.y or style.field) or ["data"]
    if len(across) > 1 and len(across) != len(up):
        raise InputError(
            f"x= has {len(across)} names for the {len(up)} of y=; give one, or as many"
        )
    return [(across[k % len(across)] if across else None, name) for k, name in enumerate(up)]


def chart_of(dataset: Dataset, style: Style) -> Chart:
    series: list[Series] = []
    pairs = [_resolved(dataset, *pair) for pair in pairs_of(style)]
    across, up = (list(dict.fromkeys(names)) for names in zip(*pairs, strict=True))
    for names in (across, up):
        if len({is_text(dataset, name) for name in names}) > 1:
            raise InputError(f"{' and '.join(names)} cannot share an axis: not all are numbers")
    keys = [find_array(dataset, name) for name in listed(style.series)]
    labels = [_label(dataset, name) for _, name in pairs]
    for (x, y), label in zip(pairs, labels, strict=True):
        own = [] if len(pairs) == 1 else [label if labels.count(label) == 1 else y]
        series += _split(dataset, x, y, keys, own)
    downward = not isinstance(dataset, Curves) and all(name in _DOWNWARD for name in up)
    return Chart(series, _shared_label(dataset, across), _shared_label(dataset, up), downward)


def _resolved(dataset: Dataset, across: str | None, up: str) -> tuple[str, str]:
    """The stored names of x and y. By default x is the last axis of y that does not hold names."""
    y = find_array(dataset, up)
    if across:
        return find_array(dataset, across), y
    dims = _dims(dataset, y)
    if not dims:
        raise InputError(f"{up} is a single number, so there is no curve to draw")
    return next((dim for dim in reversed(dims) if not is_text(dataset, dim)), dims[-1]), y


def _split(dataset: Dataset, x: str, y: str, keys: list[str], own: list[str]) -> Iterator[Series]:
    """A series for each value of the keys, and for each place on the axes that `x` lacks."""
    dims = max(_dims(dataset, y), _dims(dataset, x), key=len)
    for name in (x, y, *keys):
        if not set(_dims(dataset, name)) <= set(dims):
            raise InputError(
                f"{_short(name)} is on ({', '.join(_dims(dataset, name))}), but "
                f"{_short(x if name == y else y)} is on ({', '.join(dims)}); choose arrays that "
                "share their axes"
            )
    along = min(_dims(dataset, x), _dims(dataset, y), key=len)[-1]
    others = [dim for dim in dims if dim != along]
    count = int(np.prod([dataset.sizes()[dim] for dim in others]))
    if count > (_MOST_SERIES if isinstance(dataset, Curves) else MOST_NAMED):
        raise InputError(
            f"{_short(y)} has {count} curves, which are too many; choose a few with ew-window, or "
            "draw it as an image"
        )
    keys = keys + [dim for dim in others if all(_dims(dataset, key) != (dim,) for key in keys)]
    across, up, *columns = (_spread(dataset, name, dims) for name in (x, y, *keys))
    for rows in _groups(columns, len(up)):
        words = (_word(dataset, k, c[rows[0]]) for k, c in zip(keys, columns, strict=True))
        yield _series(", ".join([*own, *words]), across[rows], up[rows], along in _LISTS)


def _series(name: str, x: Array, y: Array, is_list: bool) -> Series:
    if "U" in (x.dtype.kind, y.dtype.kind):
        return Series(name, x, y, is_curve=False)
    if not is_list:
        return Series(name, x, y, is_curve=True)
    # The traces of one station all give the same point.
    known = np.isfinite(x) & np.isfinite(y)
    x, y = np.unique([x[known], y[known]], axis=1)
    return Series(name, x, y, is_curve=bool(np.all(np.diff(x) > 0)))


def _groups(columns: list[Array], count: int) -> list[Array]:
    """The rows that share their values: numbers in rising order, and names as they first come."""
    if not (columns and count):
        return [np.arange(count)] if count else []
    ranks = []
    for column in columns:
        _, first, which = np.unique(column, return_index=True, return_inverse=True)
        ranks.append(first[which] if column.dtype.kind == "U" else which)
    order = np.lexsort(ranks[::-1])
    groups = np.split(order, np.flatnonzero(np.diff(np.array(ranks)[:, order]).any(axis=0)) + 1)
    if len(groups) > _MOST_SERIES:
        raise InputError(f"series= makes {len(groups)} curves; choose one with fewer values")
    return groups


def _dims(dataset: Dataset, name: str) -> tuple[str, ...]:
    return dataset.quantity(name).dims if name in dataset else (name,)


def _spread(dataset: Dataset, name: str, dims: tuple[str, ...]) -> Array:
    """An array's value at every place on `dims`, in one row."""
    sizes, own = dataset.sizes(), _dims(dataset, name)
    # Traces are counted from one, as under their images.
    values = dataset[name] if name in dataset and name != "trace" else np.arange(sizes[name]) + 1
    values = texts(values) if is_text(dataset, name) else values.astype(float)
    values = values.transpose([own.index(dim) for dim in dims if dim in own])
    values = values.reshape([sizes[dim] if dim in own else 1 for dim in dims])
    return np.broadcast_to(values, [sizes[dim] for dim in dims]).ravel()


def _word(dataset: Dataset, key: str, value: str | float) -> str:
    """The legend's text for one value of a key."""
    if isinstance(value, str):
        return f"{_label(dataset, key)}: {value}" if value in ("yes", "no", "none") else str(value)
    if np.isnan(value):
        return f"{_label(dataset, key)}: none"
    units = dataset.quantity(key).units if key in dataset else "1"
    label = "x =" if key == "x" else _label(dataset, key)
    text = f"{label} {value:.7g}"
    return text if units == "1" else f"{text} {units}"


def _short(name: str) -> str:
    return name.removeprefix(HEADERS)


def _label(dataset: Dataset, name: str) -> str:
    return _short(dataset.quantity(name).label) if name in dataset else name.capitalize()


def _shared_label(dataset: Dataset, names: list[str]) -> str:
    """The label of an axis that shows all these arrays. The legend tells them apart."""
    if len(names) == 1:
        return (
            axis_label(dataset, names[0]) if names[0] in dataset else plain(names[0].capitalize())
        )
    labels = dict.fromkeys(_label(dataset, name) for name in names)
    units = {dataset.quantity(name).units if name in dataset else "1" for name in names}
    # "Source position" and "Receiver position" have "position" in common.
    words = [label.split() for label in labels]
    shared = [word for word in words[0] if all(word in other for other in words)]
    while shared and shared[-1] in ("the", "for", "of", "at"):
        shared.pop()
    text = " ".join(shared) or ", ".join(labels)
    if next(iter(labels))[:1].isupper():
        text = text[0].upper() + text[1:]
    return with_units(text, units.pop() if len(units) == 1 else "1")
