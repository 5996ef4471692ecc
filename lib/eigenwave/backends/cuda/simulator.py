"""A GPU in numba's CUDA simulator, which `NUMBA_ENABLE_CUDASIM=1` selects.

Threads run uncompiled, as on the `python` back end. The memory is apart from the host's and starts
as rubbish, so that an array that is not copied, or not cleared, shows as it would on a real GPU.
"""

import math
import threading
from functools import cache
from typing import Any

import numpy as np

from eigenwave.backends.cuda.declaring import GpuKernel
from eigenwave.backends.cuda.device import GpuIsFull
from eigenwave.backends.cuda.entry import KernelEntry
from eigenwave.backends.python import Uncompiled
from eigenwave.backends.python_values import as_compiled
from eigenwave.backends.rebinding import Rebinder
from eigenwave.data.arrays import Array

# Each simulated thread is one of Python's, and those of a group all exist at once.
_GROUP = 8
# New memory is filled with these bytes, which are NaN as floats and far out of bounds as indices.
_RUBBISH = np.frombuffer(b"\xff\xff\xff\x7f", np.uint8)


class SimulatedGpu:
    name = "numba's CUDA simulator"

    def __init__(self, capacity: float = math.inf) -> None:
        self.capacity = capacity
        """The size of its memory, in bytes."""
        self._memory: dict[int, Array] = {}
        # The simulator keeps the running kernel in a global.
        self._lock = threading.RLock()

    def used(self) -> int:
        with self._lock:
            return sum(map(len, self._memory.values()))

    def attach(self) -> None:
        """There is only one simulated GPU."""

    def pinned(self, size: int) -> Array:
        return np.empty(size, np.uint8)

    def allocate(self, size: int) -> int:
        with self._lock:
            if self.used() + size > self.capacity:
                raise GpuIsFull
            block = np.resize(_RUBBISH, size)
            self._memory[block.ctypes.data] = block
            return block.ctypes.data

    def free(self, address: int) -> None:
        with self._lock:
            del self._memory[address]

    def clear(self, address: int, size: int) -> None:
        with self._lock:
            self._bytes(address, size)[:] = 0

    def upload(self, array: Array, address: int) -> None:
        with self._lock:
            self._bytes(address, array.nbytes)[:] = array.reshape(-1).view(np.uint8)

    def download(self, address: int, array: Array) -> None:
        with self._lock:
            array.reshape(-1).view(np.uint8)[:] = self._bytes(address, array.nbytes)

    def launch(self, entry: KernelEntry, words: list[Any]) -> None:
        from numba import cuda
        from numba.cuda import simulator

        rebinder = _rebinder(entry.kernel)
        function = rebinder.function(entry.kernel.function)

        def kernel(*arguments: Any) -> None:
            with np.errstate(all="ignore"):
                function(*arguments)

        names = {"kernel": kernel, "cuda": cuda, "array": cache(self._array)}
        names["float32"] = lambda value: as_compiled(np.float32(value))
        simulated = simulator.jit(entry.function(rebinder.value, names))
        with self._lock:
            simulated[-(-words[0] // _GROUP), _GROUP](*map(as_compiled, words))

    def wait(self) -> None:
        """Each request has been carried out as it was made."""

    def _array(self, address: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        raw = self._bytes(address, math.prod(shape) * dtype.itemsize)
        array: Array = as_compiled(raw.view(dtype).reshape(shape))
        return array

    def _bytes(self, address: int, size: int) -> Array:
        for start, block in self._memory.items():
            if start <= address <= start + len(block) - size:
                return block[address - start :][:size]
        raise IndexError(f"{size} bytes at {address:#x} are not allocated on the simulated GPU")


@cache
def _rebinder(kernel: GpuKernel) -> Rebinder:
    return Uncompiled(kernel.replaced)
