"""The function that a launch starts. It takes only addresses and numbers, and puts the kernel's
arrays and tuples together from them. So a run that finds its code in the cache needs no numba."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from eigenwave.backends.callables import Pointer
from eigenwave.backends.cuda.declaring import GpuKernel

WordKind = Literal["address", "integer", "real"]


@dataclass(frozen=True)
class DeviceArray:
    """A C-contiguous array in the GPU's memory."""

    address: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    per_thread: bool = False
    """Whether its first axis runs over the threads, each of which is given only its own part."""

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


class Entry(NamedTuple):
    """All that decides the code of a launch."""

    kernel: GpuKernel
    arguments: str
    """An expression of the words `w0`, `w1`, ... and of the constants `c0`, `c1`, ..."""
    kinds: tuple[WordKind, ...]
    constants: tuple[Any, ...]
    """Classes of tuples, types of arrays, and pointers, which a GPU's code has compiled in."""

    def function(self, bound: Callable[[Any], Any], names: Mapping[str, Any]) -> Any:
        """`bound` gives what stands for a constant. `names` defines `kernel`, `cuda`, and
        `array(address, shape, dtype)`."""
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
) -> tuple[Entry, list[Any]]:
    """The entry for arguments whose arrays are on the GPU, and the words to launch it with."""
    speller = _Speller()
    speller.word("integer", threads)
    text = ", ".join(map(speller.expression, arguments))
    return Entry(kernel, text, tuple(speller.kinds), tuple(speller.constants)), speller.words


@dataclass
class _Speller:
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
            return f"array({address}, ({shape}), {dtype})" + "[thread]" * value.per_thread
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
