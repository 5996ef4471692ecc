"""Whether two datasets can be combined sample by sample."""

import numpy as np

from eigenwave.data.arrays import Array, texts
from eigenwave.data.dataset import Dataset
from eigenwave.errors import InputError

# Two positions or times count as the same within this share of their spacing. A trip through SEG-Y
# rounds them by less, and a shift of half a bin or half a sample is far more.
_SHARE_OF_A_STEP = 0.01
# They may also differ by this share of their value, which is about the precision of a float32.
_ROUNDING = 1e-7
_STATIONS = ("source_x", "receiver_x")


def check_aligned(first: Dataset, other: Dataset, names: tuple[str, str]) -> None:
    """Refuse two datasets unless they are of one kind, on the same axes, and hold the same traces
    in the same order. The message calls them by `names`."""
    one, two = names
    if first.kind != other.kind:
        raise InputError(
            f"{one} is of kind {first.kind} and {two} of kind {other.kind}; give two of one kind"
        )
    sizes, others = first.sizes(), other.sizes()
    # Axes of by-products, such as the frequencies of a redatuming, play no part.
    needed = [dim for name in first.required for dim in first.quantity(name).dims]
    for dim in dict.fromkeys(needed or [dim for dim in sizes if dim in others]):
        if sizes[dim] != others[dim]:
            what = "traces" if dim == "trace" else f"values of {dim}"
            raise InputError(
                f"{one} has {sizes[dim]} {what}{_span(first, dim)} and {two} has "
                f"{others[dim]}{_span(other, dim)}; window or resample them alike"
            )
        if dim == "trace":
            # A single shot has no source spacing, so sources and receivers are both judged by the
            # finer of the two spacings.
            step = min(filter(None, (_step(first[name]) for name in _STATIONS)), default=0.0)
            for name in _STATIONS:
                if (at := _first_apart(first[name], other[name], step)) is not None:
                    raise InputError(
                        f"trace {at + 1} has {name} {_value(first, name, at)} in {one} and "
                        f"{_value(other, name, at)} in {two}; give the same traces, and sort them "
                        "alike"
                    )
        elif (
            dim in first.arrays
            and dim in other.arrays
            and (at := _first_apart(first[dim], other[dim], _step(first[dim]))) is not None
        ):
            raise InputError(
                f"value {at + 1} of {dim} is {_value(first, dim, at)} in {one} and "
                f"{_value(other, dim, at)} in {two}; window or resample them alike"
            )


def _is_numeric(values: Array) -> bool:
    return values.dtype.kind in "iuf"


def _step(values: Array) -> float:
    """The usual distance between neighbouring values; zero if there are none."""
    if not _is_numeric(values):
        return 0.0
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    return float(np.median(steps)) if len(steps) else 0.0


def _first_apart(one: Array, other: Array, step: float) -> int | None:
    """The index of the first pair of values that differ, or None if all agree."""
    if _is_numeric(one) and _is_numeric(other):
        same = np.isclose(one, other, _ROUNDING, _SHARE_OF_A_STEP * step, equal_nan=True)
    else:
        same = texts(one) == texts(other)
    return None if same.all() else int(same.argmin())


def _value(dataset: Dataset, name: str, at: int) -> str:
    value, units = dataset[name][at].item(), dataset.quantity(name).units
    if isinstance(value, bytes | str):
        return repr(value.decode(errors="replace") if isinstance(value, bytes) else value)
    return f"{value:.9g}" if units == "1" else f"{value:.9g} {units}"


def _span(dataset: Dataset, dim: str) -> str:
    """The ends of an axis, for a message: " (0 s to 4 s)"."""
    if dim == "trace" or dim not in dataset.arrays or not len(dataset[dim]):
        return ""
    return f" ({_value(dataset, dim, 0)} to {_value(dataset, dim, -1)})"
