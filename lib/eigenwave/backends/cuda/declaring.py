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
    """A function that a launch runs once on each of the GPU's threads."""

    function: Callable[..., None]
    """Each thread calls it with its own number, and then the arguments of the launch. Threads share
    no sums and never wait for each other, which is why every run gives the same bytes."""
    replaced: Mapping[Any, Any] = field(default_factory=dict)
    """Maps a routine to the one that the GPU runs instead, wherever the first is called."""


@dataclass(frozen=True)
class Mark:
    """Wraps an argument of a launch. Each subclass says how the arrays in it reach the GPU."""

    value: Any


class Written(Mark):
    """The kernel writes to these arrays, so they are also copied back."""


class Kept(Mark):
    """These arrays never change, so their copies stay on the GPU for as long as they exist."""


class PerThread(Mark):
    """These arrays are scratch space. Each GPU thread gets its own zeros of the same shapes."""


def unmarked(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """The arguments without their marks, as a kernel on the CPU takes them."""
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
    """`items` as a tuple of the same class as `example`, which may be a named tuple."""
    return getattr(type(example), "_make", tuple)(items)
