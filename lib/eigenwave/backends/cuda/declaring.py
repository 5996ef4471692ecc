"""How a kernel for the GPU is declared, and how each of its arguments travels.

An argument is an array, a number, a `Pointer`, or a tuple of those. Unless one of the marks below
says otherwise, its arrays are copied to the GPU for each launch, and are not copied back.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class GpuKernel:
    function: Callable[..., None]
    """Each thread calls it with its own number, and then the arguments of the launch. Threads share
    no sums and never wait for each other, which is why every run gives the same bytes."""
    replaced: Mapping[Any, Any] = field(default_factory=dict)
    """For some routines, wherever they are called: the routine that a GPU runs instead."""


@dataclass(frozen=True)
class Mark:
    value: Any


class Written(Mark):
    """The kernel writes to these arrays, so they are also copied back."""


class Kept(Mark):
    """These arrays never change, so their copies stay on the GPU for as long as they exist."""


class PerThread(Mark):
    """Room to work in. Each thread of a GPU gets zeros of these shapes to itself."""


def unmarked(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """The same arguments as the CPU takes them."""
    return tuple(each.value if isinstance(each, Mark) else each for each in arguments)


def arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)
    elif isinstance(value, np.ndarray):
        yield value


def map_arrays(function: Callable[[Any], Any], value: Any) -> Any:
    """The same tuples, with `function` of each array in its place."""
    if isinstance(value, tuple):
        return like(value, [map_arrays(function, item) for item in value])
    return function(value) if isinstance(value, np.ndarray) else value


def like(example: tuple[Any, ...], items: list[Any]) -> Any:
    """A tuple of the example's class, whether that has names or not."""
    return getattr(type(example), "_make", tuple)(items)
