"""The entry: the generated function that a launch starts on the GPU.

It takes only addresses and numbers of eight bytes each, called words, and rebuilds the kernel's
arrays and tuples from them. So a run that finds its code in the cache needs no numba.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from eigenwave.backends.callables import Pointer
from eigenwave.backends.cuda.declaring import GpuKernel

WordKind = Literal["address", "integer", "real"]


@dataclass
class Allocation:
    """A stretch of the GPU's memory. Arrays may be laid out in it before its `start` is known."""

    start: int = 0


@dataclass(frozen=True)
class DeviceArray:
    """A C-contiguous array in the GPU's memory, `offset` bytes into an allocation."""

    allocation: Allocation
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    per_thread: bool = False
    """Whether its first axis runs over the threads, each of which is given only its own part."""

    @property
    def address(self) -> int:
        return self.allocation.start + self.offset

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


class KernelEntry(NamedTuple):
    """All that decides the code of a launch."""

    kernel: GpuKernel
    arguments: str
    """The kernel's arguments as Python source, in terms of the words `w0`, `w1`, ... and the
    constants `c0`, `c1`, ..."""
    kinds: tuple[WordKind, ...]
    """The type of each word."""
    constants: tuple[Any, ...]
    """Classes of tuples, types of arrays, and pointers, which a GPU's code has compiled in."""

    def function(self, bound: Callable[[Any], Any], names: Mapping[str, Any]) -> Any:
        """Generate the entry as a Python function. `bound` gives what stands for each constant.
        `names` must define `kernel`, `cuda`, and `array(address, shape, dtype)`."""
        words = ", ".join(f"w{k}" for k in range(len(self.kinds)))
        scope = {f"c{k}": bound(value) for k, value in enumerate(self.constants)}
        scope |= {"__name__": __name__, "float32": np.float32, **names}
        source = (
            f"def entry({words}):\n"
            "    thread = cuda.grid(1)\n"
            "    if thread < w0:\n"
            f"        kernel(thread, {self.arguments})\n"
        )
        exec(compile(source, "<the entry of a GPU's kernel>", "exec"), scope)
        return scope["entry"]


def entry_of(
    kernel: GpuKernel, threads: int, arguments: tuple[Any, ...]
) -> tuple[KernelEntry, list[Any]]:
    """The entry for arguments whose arrays are on the GPU, and the words to launch it with."""
    writer = _ArgumentWriter()
    writer.word("integer", threads)
    text = ", ".join(map(writer.expression, arguments))
    return KernelEntry(kernel, text, tuple(writer.kinds), tuple(writer.constants)), writer.words


@dataclass
class _ArgumentWriter:
    """Writes arguments as source text, and collects the words and constants that the text names."""

    kinds: list[WordKind] = field(default_factory=list)
    words: list[Any] = field(default_factory=list)
    constants: list[Any] = field(default_factory=list)

    def word(self, kind: WordKind, value: Any) -> str:
        self.kinds.append(kind)
        self.words.append(value)
        return f"w{len(self.words) - 1}"

    def constant(self, value: Any) -> str:
        self.constants.append(value)
        return f"c{len(self.constants) - 1}"

    def expression(self, value: Any) -> str:
        if isinstance(value, DeviceArray):
            address, dtype = self.word("address", value.address), self.constant(value.dtype)
            shape = "".join(f"{self.word('integer', size)}, " for size in value.shape)
            whole = f"array({address}, ({shape}), {dtype})"
            return f"{whole}[thread]" if value.per_thread else whole
        if isinstance(value, tuple):
            name = "" if type(value) is tuple else self.constant(type(value))
            return f"{name}({''.join(f'{self.expression(item)}, ' for item in value)})"
        if isinstance(value, Pointer):
            return self.constant(value)
        if isinstance(value, bool | np.bool_):
            return f"{self.word('integer', int(value))} != 0"
        if isinstance(value, int | np.integer):
            return self.word("integer", int(value))
        if isinstance(value, np.float32):
            return f"float32({self.word('real', float(value))})"
        if isinstance(value, float):
            return self.word("real", float(value))
        raise TypeError(f"a kernel cannot take a {type(value).__name__}")
