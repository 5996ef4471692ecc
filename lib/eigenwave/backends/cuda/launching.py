"""Work on the GPU, cut into pieces that fit in its memory.

Each block runs on a host thread with a stream of its own. So while one block's kernel computes,
others read their traces, copy them over, or run their kernels beside it.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from eigenwave.backend_choice import is_switched_on
from eigenwave.backends.cuda.declaring import (
    GpuKernel,
    Kept,
    PerThread,
    Written,
    arrays_in,
    like,
    map_arrays,
)
from eigenwave.backends.cuda.device import GpuIsFull
from eigenwave.backends.cuda.entry import DeviceArray, entry_of
from eigenwave.backends.cuda.memory import GpuMemory
from eigenwave.data.arrays import Array
from eigenwave.errors import Setback

# Arrays that share an allocation each start on a line of the GPU's cache.
_ALIGNMENT = 128

_opening = threading.Lock()
_opened: dict[bool, GpuMemory] = {}


def opened_gpu() -> GpuMemory:
    """This process's GPU. If there is none to be had, the error says why."""
    simulated = is_switched_on("NUMBA_ENABLE_CUDASIM")
    with _opening:
        if simulated not in _opened:
            _opened[simulated] = _open(simulated)
        return _opened[simulated]


def _open(simulated: bool) -> GpuMemory:
    if simulated:
        from eigenwave.backends.cuda.simulator import SimulatedGpu

        return GpuMemory(SimulatedGpu())
    from eigenwave.backends.cuda.driver import RealGpu

    try:
        return GpuMemory(RealGpu())
    except GpuIsFull:
        raise Setback(
            "device=cuda: other programs hold all the GPU's memory; stop them, or use device=cpu"
        ) from None


class Launches:
    """The launches of one piece of work. What they write reaches the host only after the last of
    them, so a piece that runs out of memory can start again."""

    def __init__(self, memory: GpuMemory, alone: bool) -> None:
        self._memory, self._gpu, self._alone = memory, memory.gpu, alone
        self._allocated: list[int] = []
        self._written: list[tuple[DeviceArray, Array]] = []

    def zeros(self, count: int, example: Any) -> Any:
        """For each array of the example, `count` such arrays of zeros along a new first axis."""
        shapes = [((count, *array.shape), array.dtype) for array in arrays_in(example)]
        placed, start, size = self._place(shapes)
        self._gpu.clear(start, size)
        return map_arrays(lambda _: placed.pop(0), example)

    def copied(self, value: Any) -> Any:
        """Copy the arrays in `value` to the GPU, and return `value` with the copies in their place.
        Later launches of this piece can use them too."""
        arrays = list(arrays_in(value))
        if not arrays:
            return value
        placed, start, size = self._place([(array.shape, array.dtype) for array in arrays])
        # One copy costs the driver far less than dozens.
        packed = np.empty(size, np.uint8)
        for array, copy in zip(arrays, placed, strict=True):
            part = packed[copy.address - start :][: copy.nbytes]
            part.view(array.dtype).reshape(array.shape)[...] = array
        self._gpu.upload(packed, start)
        return map_arrays(lambda _: placed.pop(0), value)

    def launch(self, kernel: GpuKernel, threads: int, *arguments: Any) -> None:
        """Queue a kernel on `threads` threads. Its arguments may carry the marks of `declaring`."""
        if threads:
            on_gpu = self.copied(self._carry_out_marks(arguments, threads))
            self._gpu.launch(*entry_of(kernel, threads, on_gpu))

    def results(self) -> list[tuple[Array, Array]]:
        """Each `Written` array of the host, with the values that the kernels have left for it."""
        self._gpu.wait()
        pairs = [(array, np.empty(array.shape, array.dtype)) for _, array in self._written]
        for (copy, _), (_, values) in zip(self._written, pairs, strict=True):
            if values.size:
                self._gpu.download(copy.address, values)
        return pairs

    def release(self) -> None:
        """Free this piece's memory. It waits, since another thread can reuse the memory only once
        the GPU has carried out the requests to free it."""
        while self._allocated:
            self._gpu.free(self._allocated.pop())
        self._gpu.wait()

    def _carry_out_marks(self, value: Any, threads: int) -> Any:
        """Replace each marked value by its arrays on the GPU. Unmarked arrays are left to `copied`,
        and so are `Kept` ones when memory is too short to keep anything."""
        if isinstance(value, tuple):
            return like(value, [self._carry_out_marks(item, threads) for item in value])
        if isinstance(value, Kept):
            return value.value if self._alone else map_arrays(self._memory.kept, value.value)
        if isinstance(value, Written):
            arrays = tuple(arrays_in(value.value))
            copies = list(self.copied(arrays))
            self._written += zip(copies, arrays, strict=True)
            return map_arrays(lambda _: copies.pop(0), value.value)
        if isinstance(value, PerThread):
            rooms = list(self.zeros(threads, tuple(arrays_in(value.value))))
            return map_arrays(lambda _: replace(rooms.pop(0), per_thread=True), value.value)
        return value

    def _place(self, shapes: list[tuple[Any, Any]]) -> tuple[list[DeviceArray], int, int]:
        """Allocate arrays of these (shape, dtype) together. Return them, and the address and size
        of the allocation."""
        sizes = [math.prod(shape) * dtype.itemsize for shape, dtype in shapes]
        ends = np.cumsum([0, *((size // _ALIGNMENT + 1) * _ALIGNMENT for size in sizes)]).tolist()
        self._allocated.append(start := self._gpu.allocate(ends[-1]))
        placed = [DeviceArray(start + at, *each) for at, each in zip(ends, shapes, strict=False)]
        return placed, start, ends[-1]


def in_pieces(count: int, bytes_each: float, work: Callable[[Launches, slice], None]) -> None:
    """Call `work` for consecutive slices of `count` items, each of which needs about `bytes_each`
    of the GPU's memory.

    If the memory runs out, `work` is called again for the same items, perhaps in smaller slices.
    """
    memory, first = opened_gpu(), 0
    while first < count:
        items = min(max(int(memory.budget / (bytes_each + 1)), 1), count - first)
        limit = 0
        try:
            with memory.turn() as limit:
                launches = Launches(memory, alone=limit == 1)
                try:
                    work(launches, slice(first, first + items))
                    results = launches.results()
                finally:
                    launches.release()
        except GpuIsFull:
            memory.economise(limit, items, items * (bytes_each + 1))
            continue
        for array, values in results:
            array[...] = values
        first += items


def bytes_of(value: Any) -> int:
    return sum(array.nbytes for array in arrays_in(value))
