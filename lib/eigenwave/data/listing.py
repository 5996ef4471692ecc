"""The text in which a printed dataset lists its axes and arrays. No sample is read for it."""

import textwrap
from collections.abc import Mapping

import numpy as np

from eigenwave.data.arrays import Array, Rows, texts
from eigenwave.data.quantities import HEADERS, Quantity

_WIDTH = 100
_MOST_NAMES = 6


def axis_and_array_lines(
    arrays: Mapping[str, Array | Rows], quantities: Mapping[str, Quantity], sizes: Mapping[str, int]
) -> list[str]:
    """Axes with their ends, then the arrays from the largest down, then the header words."""
    axes = [
        (
            dim,
            str(size),
            _span(arrays[dim], quantities[dim]) if dim in arrays and dim != "trace" else "",
        )
        for dim, size in sizes.items()
    ]
    names = [name for name in arrays if name not in sizes and not name.startswith(HEADERS)]
    rows = []
    for name in sorted(names, key=lambda name: (-arrays[name].ndim, name != "data", name)):
        array, quantity = arrays[name], quantities[name]
        about = quantity.label if quantity.units == "1" else f"{quantity.label} ({quantity.units})"
        where = "on disk" if isinstance(array, Rows) else ""
        span = _span(array, quantity, steps=False) if array.ndim == 1 else where
        kind = "text" if array.dtype.kind in "SUO" else array.dtype.name
        if span:
            about += f": {span}"
        rows.append((f"{name}({', '.join(quantity.dims)})", kind, about))
    lines = ["Axes", *_aligned(axes), "Arrays", *_aligned(rows)]
    words = {
        n.removeprefix(HEADERS): np.asarray(a) for n, a in arrays.items() if n.startswith(HEADERS)
    }
    if words:
        filled = sorted(word for word, values in words.items() if values.any())
        empty = len(words) - len(filled)
        rest = [f"and {empty} that are all zero"] if empty else []
        lines += ["Header words", *indented(" ".join([*filled, *rest]))]
    return lines


def indented(text: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )


def _aligned(rows: list[tuple[str, str, str]]) -> list[str]:
    first, second = (max((len(row[k]) for row in rows), default=0) for k in (0, 1))
    return [f"  {a:{first}}  {b:{second}}  {c}".rstrip() for a, b, c in rows]


def _span(array: Array | Rows, quantity: Quantity, steps: bool = True) -> str:
    """A few words on an array's values. With `steps`, they include the units and any even step."""
    values = np.asarray(array).ravel()
    if values.dtype.kind in "SUO":
        names = ", ".join(texts(values[:_MOST_NAMES]))
        return f"{names}, ..." if len(values) > _MOST_NAMES else names
    if values.dtype.kind == "b":
        return f"{values.sum()} of {len(values)}"
    if values.dtype.kind not in "iuf" or not len(values := values[np.isfinite(values)]):
        return ""
    low, high = values.min() + 0.0, values.max() + 0.0  # adding zero turns -0 into 0
    apart = np.diff(values.astype(float))
    text = f"{low:.7g}" if low == high else f"{low:.7g} to {high:.7g}"
    if not steps:
        return text
    even = low < high and np.allclose(apart, apart[0], rtol=1e-3, atol=0)
    if quantity.units != "1":
        text += f" {quantity.units}"
    return f"{text}, every {abs(apart.mean()):.6g}" if even else text
