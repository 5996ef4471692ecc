"""Datasets as operands of Python's operators and NumPy's functions."""

from collections.abc import Callable
from numbers import Real
from typing import Any, Self

import numpy as np

from eigenwave.data.alignment import check_aligned
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.errors import InputError


def _operators(function: np.ufunc) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """An operator's two methods: for a dataset on its left, and for one on its right."""
    return (
        lambda self, other: self.__array_ufunc__(function, "__call__", self, other),
        lambda self, other: self.__array_ufunc__(function, "__call__", other, self),
    )


class Operand(Dataset):
    """A dataset that can take part in arithmetic, which acts on its `main_arrays`.

    Everything else in the result comes from the first dataset in the expression. Samples that are
    on disk stay there until they are indexed.
    """

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.true_divide)
    __pow__, __rpow__ = _operators(np.power)

    def __neg__(self) -> Self:
        return self._apply(np.negative, (self,))

    def __pos__(self) -> Self:
        return self._apply(np.positive, (self,))

    def __abs__(self) -> Self:
        return self._apply(np.absolute, (self,))

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **more: Any) -> Any:
        if method != "__call__" or more or function.nout != 1 or function.signature:
            name = self.main_arrays()[0]
            raise TypeError(f"this needs an array, not a dataset; give it dataset[{name!r}]")
        known = (Dataset, Real, complex, np.ndarray, np.generic, Rows, list, tuple)
        if not all(isinstance(each, known) for each in operands):
            return NotImplemented
        return self._apply(function, operands)

    def main_arrays(self) -> list[str]:
        """The names of the arrays that arithmetic acts on: the samples, a model's velocity, a
        spectrum's semblance, the times of horizons, or every numeric array of curves but the
        axes."""
        axes = self.sizes()
        names = list(self.required[:1]) or [
            name for name, a in self.arrays.items() if name not in axes and a.dtype.kind in "iuf"
        ]
        if not names:
            raise InputError(f"the {self.kind} dataset has only axes and names, and no numbers")
        return names

    def _apply(self, function: np.ufunc, operands: tuple[Any, ...]) -> Self:
        others = [each for each in operands if isinstance(each, Dataset) and each is not self]
        for other in others:
            check_aligned(self, other, ("the first dataset", "the second"))
        result = self
        for name in self.main_arrays():
            result = result._with_result(
                name, function, [self._array(name, each) for each in operands]
            )
        return result

    def _with_result(self, name: str, function: np.ufunc, arrays: list[Array | Rows]) -> Self:
        """A copy in which the array `name` is replaced by `function(*arrays)`."""
        own = self.arrays[name]
        dtype = own.dtype if own.dtype.kind == "f" else np.dtype(float)

        def computed(values: Array, rows: Array) -> Array:
            parts = [values if array is own else np.asarray(array[rows]) for array in arrays]
            # As floats, so that whole numbers neither overflow nor refuse a negative power.
            parts = [part if part.dtype.kind == "f" else part.astype(float) for part in parts]
            return np.asarray(function(*parts), dtype)

        if isinstance(self, Seismic):
            # Through `map_rows`, a section also drops its noise estimate, which no longer holds.
            return self.map_rows(computed)
        return self.with_arrays(**{name: computed(self[name], np.arange(len(own)))})

    def _array(self, name: str, operand: Any) -> Array | Rows:
        """An operand in the shape of one of this dataset's arrays."""
        shape, dims = self.arrays[name].shape, self.quantity(name).dims
        if isinstance(operand, Dataset):
            if name not in operand:
                operand[name]  # raises, with the names that there are
            if (theirs := operand.quantity(name).dims) != dims:
                raise InputError(
                    f"{name} is on {dims} in one dataset, and on {theirs} in the other"
                )
            return operand.arrays[name]
        if isinstance(operand, Rows) and operand.shape == shape:
            return operand
        # A copy, since the result may be computed after the caller has changed the array.
        values = np.array(operand)
        if values.dtype.kind not in "biuf":
            raise InputError(f"a dataset holds real numbers, and the other operand {values.dtype}")
        try:
            return np.broadcast_to(values, shape)
        except ValueError:
            axes = ", ".join(f"{dim}: {size}" for dim, size in zip(dims, shape, strict=True))
            message = f"an array of shape {values.shape} does not fit {name}({axes})"
            if values.shape == shape[:1]:
                message += f"; for one value to each {dims[0]}, write array[:, None]"
            raise InputError(message) from None
