"""An expression over datasets, their axes and their header words, stored in one of their arrays."""

import re
import string
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eigenwave.conditioning.expressions import Expression
from eigenwave.conditioning.mutes import unmuted
from eigenwave.data.alignment import check_aligned
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import Dataset, Seismic, TimeAxis
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import HEADERS, Quantity
from eigenwave.errors import InputError, suggestion
from eigenwave.geometry.cmp_numbers import numbered
from eigenwave.notes import log

# Datasets are called a to p. The letters stop there because q, t, x and z name arrays.
_LETTERS = string.ascii_lowercase[:16]
# A user who sets one of these header words may expect the traces to move, and is warned.
_GEOMETRY_WORDS = ("sx", "sy", "gx", "gy", "cdpx", "cdpy", "selev", "gelev", "scalco", "scalel")


class _Variable(NamedTuple):
    """An array that the expression reads, and the names of its axes."""

    dataset: Dataset
    name: str
    values: Array | Rows
    dims: tuple[str, ...]

    @property
    def is_samples(self) -> bool:
        return self.name == "data" and isinstance(self.dataset, Seismic)

    def on(self, dims: tuple[str, ...], rows: Array) -> Array:
        """The values for these rows of a result on the axes `dims`, shaped to broadcast to it."""
        values = self.values[rows] if self.dims[0] == dims[0] else np.asarray(self.values)
        if dims[0] in self.dims[1:]:
            values = values.take(rows, self.dims.index(dims[0]))
        values = values.transpose([self.dims.index(dim) for dim in dims if dim in self.dims])
        return np.expand_dims(values, [k for k, dim in enumerate(dims) if dim not in self.dims])


def calculate(
    datasets: Sequence[Dataset],
    expression: str,
    field: str | None = None,
    mutes: bool = True,
    words: Mapping[str, np.dtype[Any]] | None = None,
) -> Dataset:
    """Evaluate an arithmetic expression, and return the first dataset with the result in `field`.

    In `expression` the datasets are called a, b and so on, as in `(a - b) * t`. Other arrays and
    header words are read by name, as `offset` or `b.offset`. `field` is the array or header word to
    set or create, by default the samples.

    With `mutes`, a sample stays zero if it is muted in every dataset whose samples the expression
    reads. `words` gives the type of each header word that `field` may create.
    """
    if not 0 < len(datasets) <= len(_LETTERS):
        raise InputError(f"give from one to {len(_LETTERS)} datasets")
    named, first = dict(zip(_LETTERS, datasets, strict=False)), datasets[0]
    for letter, other in list(named.items())[1:]:
        check_aligned(first, other, ("a", letter))
    formula, target = Expression.parse(expression), _target(first, field, words or {})
    operands = [_operand(named, name, target, formula) for name in formula.names]
    for letter in list(named)[1:]:
        if not any(name[0] == letter for name in formula.names):
            log.warning("the expression does not use the dataset %s", letter)
    dims = _axes(first, target, operands, formula)
    shape = tuple(first.sizes()[dim] for dim in dims)
    is_samples = target == "data" and isinstance(first, Seismic)
    # An expression that reads no samples, such as a test signal, takes the first dataset's mutes.
    recorded = [each.dataset for each in operands if each.is_samples] or [first]
    lives = [
        each.live if isinstance(each, Traces) else np.ones(shape[0], bool) for each in recorded
    ]
    # Blocks run on several threads. Only the first one to take this lock gives the warning.
    warned = threading.Lock()

    def values(rows: Array) -> Array:
        parts = [operand.on(dims, rows) for operand in operands]
        result = np.broadcast_to(formula.evaluate(parts), (len(rows), *shape[1:]))
        if len(dims) == 1:
            return result
        with np.errstate(over="ignore"):
            result = result.astype(np.float32)
        if is_samples and mutes:
            read = [part for part, each in zip(parts, operands, strict=True) if each.is_samples]
            pairs = zip(read or [first.row("data", rows)], lives, strict=True)
            result[~np.any([_kept(samples, live[rows]) for samples, live in pairs], axis=0)] = 0
        if isinstance(first, Seismic) and not (good := np.isfinite(result)).all():
            if warned.acquire(blocking=False):
                log.warning("the expression is not finite at some samples, which are set to zero")
            result[~good] = 0
        return result

    result: Array | Rows
    if len(dims) == 1:
        result = _as_stored(first, target, values(np.arange(shape[0])), words or {})
    else:
        lazy = Rows(shape, values)
        on_disk = isinstance(first, Seismic) and isinstance(first.data, Rows)
        result = lazy if on_disk else np.asarray(lazy)
    changed = _with_field(first, target, result, dims)
    if is_samples and isinstance(changed, Traces):
        return changed.with_arrays(live=np.any(lives, axis=0))
    return changed


def _kept(samples: Array, live: Array) -> Array:
    """True at the samples that are not muted. A live trace that is all zeros, as a difference of
    two datasets may be, counts as not muted."""
    return np.asarray(unmuted(samples) | (live & ~samples.any(axis=1))[:, None])


def _own_array(dataset: Dataset) -> str:
    """The name of the dataset's main array, which its letter stands for by default."""
    if not dataset.required:
        others = [name for name in dataset.arrays if name not in dataset.sizes()]
        if len(others) != 1:
            raise InputError(f"give field=, as one of {', '.join(others)}, or use their names")
        return others[0]
    return dataset.required[0]


def _full_name(dataset: Dataset, name: str) -> str:
    """The stored name of what a user calls `name`. t is the time, and x a trace's midpoint."""
    if name not in dataset and name.lower() in dataset:
        name = name.lower()
    short = {"t": "time"} | ({"x": "midpoint"} if isinstance(dataset, Traces) else {})
    return dataset.stored_name(name if name in dataset else short.get(name, name))


def _target(dataset: Dataset, field: str | None, words: Mapping[str, object]) -> str:
    """The stored name of the array that receives the result."""
    if field is None:
        return _own_array(dataset)
    if (name := _full_name(dataset, field)) == "trace":
        raise InputError("field=trace: traces are numbered by their place; ew-sort changes that")
    if name in dataset:
        return name
    word = name.removeprefix(HEADERS)
    if isinstance(dataset, Traces) and word in words and word not in dataset.schema:
        return HEADERS + word
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or any(
        held.startswith(name + "/") for held in (*dataset.arrays, HEADERS)
    ):
        raise InputError(f"field={field}: name a new array with letters, digits and underscores")
    log.info("%s is a new array.%s", name, suggestion(name, _names(dataset)))
    return name


def _names(dataset: Dataset) -> list[str]:
    return [name.removeprefix(HEADERS) for name in dataset.arrays]


def _operand(
    named: Mapping[str, Dataset], parts: tuple[str, ...], target: str, formula: Expression
) -> _Variable:
    """The array that a name in the expression refers to. `parts` is the name, split at its dot."""
    if parts[0] in named:
        dataset = named[parts[0]]
        if len(parts) > 1:
            name = parts[1]
        else:
            name = target if target in dataset.arrays else _own_array(dataset)
            if dataset.required and name != dataset.required[0]:
                log.info("%s stands for %s.%s, as field= names that", parts[0], parts[0], name)
    elif len(parts) > 1 or (parts[0] in _LETTERS and len(parts[0]) == 1):
        raise formula.refuse(f"there is no dataset {parts[0]}; those given are {', '.join(named)}")
    else:
        dataset, name = named["a"], parts[0]
    name = _full_name(dataset, name)
    if name in dataset.sizes() and (name == "trace" or name not in dataset.arrays):
        return _Variable(dataset, name, np.arange(dataset.sizes()[name]), (name,))
    if name not in dataset.arrays:
        raise formula.refuse(
            f"the {dataset.kind} dataset has no {name}.{suggestion(name, _names(dataset))}"
        )
    values = dataset.arrays[name]
    if values.dtype.kind not in "biuf" or not values.ndim:
        raise formula.refuse(f"{name} is not an array of numbers")
    return _Variable(dataset, name, values, dataset.quantity(name).dims)


def _axes(
    first: Dataset, target: str, operands: Sequence[_Variable], formula: Expression
) -> tuple[str, ...]:
    """The axes of the result. A new array takes the axes of all that the expression reads."""
    if target in first or target in first.schema or target.startswith(HEADERS):
        dims = first.quantity(target).dims
    else:
        usual = first.quantity(first.required[0]).dims if first.required else ()
        read = [dim for each in operands for dim in each.dims] or list(usual[:1] or first.sizes())
        dims = tuple(dict.fromkeys([*(dim for dim in usual if dim in read), *read]))
    sizes = first.sizes()
    if missing := [dim for dim in dims if dim not in sizes]:
        raise InputError(f"field={target} lies on {missing[0]}, which the first dataset lacks")
    for each in operands:
        if extra := [dim for dim in each.dims if dim not in dims]:
            raise formula.refuse(
                f"{each.name} varies with {extra[0]}, but {target.removeprefix(HEADERS)} only with "
                f"{' and '.join(dims)}; choose another field="
            )
        if each.values.shape != tuple(sizes[dim] for dim in each.dims):
            raise formula.refuse(f"{each.name} has another size than the axes of the first dataset")
    return dims


def _as_stored(
    dataset: Dataset, target: str, values: Array, words: Mapping[str, np.dtype[Any]]
) -> Array:
    """A one-dimensional result, converted to the type of the array that it replaces."""
    name = target.removeprefix(HEADERS)
    if not (good := np.isfinite(values)).all():
        raise InputError(f"the expression is not finite for value {good.argmin() + 1} of {name}")
    if name == "time":
        TimeAxis.of(values)  # refuses uneven steps
    if target == "live":
        return np.asarray(values != 0)
    is_word = target.startswith(HEADERS)
    if target in dataset:
        kind = dataset[target].dtype
    elif is_word:
        kind = words[name]
    else:
        kind = values.dtype
    if kind.kind not in "iu":
        return values.astype(kind if kind.kind == "f" else float)
    if not is_word and np.any(values % 1):
        return values.copy()
    whole, limits = np.rint(values), np.iinfo(kind)
    if np.any(beyond := (whole < limits.min) | (whole > limits.max)):
        raise InputError(
            f"{name} holds whole numbers from {limits.min} to {limits.max}, but the expression "
            f"gives {whole[beyond][0]:.12g}; store it under a new name"
        )
    if not np.allclose(whole, values, rtol=0, atol=1e-6):
        log.warning("%s holds whole numbers, so the values are rounded", name)
    return whole.astype(kind)


def _with_field(
    dataset: Dataset, target: str, values: Array | Rows, dims: tuple[str, ...]
) -> Dataset:
    if target.removeprefix(HEADERS) in _GEOMETRY_WORDS and target.startswith(HEADERS):
        log.warning(
            "header words do not move the traces; set source_x or receiver_x, or use ew-geometry"
        )
    if target == "v_nmo" and ("beta" in dataset or "v_mig" in dataset):
        log.warning("v_mig and the attributes stay as they are, and later steps may go by those")
    if not (target in dataset or target in dataset.schema or target.startswith(HEADERS)):
        dataset = replace(
            dataset, extras={**dataset.extras, target: Quantity(dims, "1", target, True)}
        )
    if target == "data" and "noise" in dataset.arrays and "noise" not in dataset.extras:
        # The noise array describes the samples that are being replaced.
        dataset = replace(dataset, arrays={n: a for n, a in dataset.arrays.items() if n != "noise"})
    changed = dataset.with_arrays(**{target: values})
    moved = target in ("source_x", "receiver_x", "midpoint")
    return numbered(changed, anew=True) if moved and isinstance(changed, Traces) else changed
