"""Work on the GPU, cut into pieces that fit in its memory.

Each block runs on a host thread with a stream of its own. So while one block's kernel computes,
others read their traces, copy them over, or run their kernels beside it.
"""

import threading
from collections.abc import Callable, Iterator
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
from eigenwave.backends.cuda.entry import Allocation, DeviceArray, entry_of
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
    """The launches of one piece of work, which are only noted until `carry_out` is called.

    Every call of the driver hands the GIL to another thread, and waits to get it back. So all the
    arrays of a piece share one allocation, which is filled, cleared and read back by one call each.
    """

    def __init__(self, memory: GpuMemory, alone: bool) -> None:
        self._memory, self._gpu, self._alone = memory, memory.gpu, alone
        self._read, self._written, self._zeros = _Region(), _Region(), _Region()
        self._noted: list[tuple[GpuKernel, int, tuple[Any, ...]]] = []

    def zeros(self, count: int, example: Any) -> Any:
        """For each array of the example, `count` such arrays of zeros along a new first axis."""
        return map_arrays(lambda one: self._zeros.place((count, *one.shape), one.dtype), example)

    def copied(self, value: Any) -> Any:
        """`value`, with copies on the GPU in place of its arrays, for any launch of this piece."""
        return map_arrays(self._read.copy_of, value)

    def launch(self, kernel: GpuKernel, threads: int, *arguments: Any) -> None:
        """Note a kernel for `threads` threads. Its arguments may carry the marks of `declaring`."""
        if threads:
            self._noted.append((kernel, threads, self._on_gpu(arguments, threads)))

    def carry_out(self) -> None:
        """Run the kernels, and update the `Written` arrays. Those change only at the very end, so a
        piece that runs out of memory can start again."""
        if not self._noted:
            return
        gpu, read, written, zeros = self._gpu, self._read, self._written, self._zeros
        with self._memory.staging(read.size + written.size) as staging:
            read.pack(staging)
            written.pack(results := staging[read.size :])
            read.start = gpu.allocate(len(staging) + zeros.size)
            written.start, zeros.start = read.start + read.size, read.start + len(staging)
            try:
                gpu.upload(staging, read.start)
                gpu.clear(zeros.start, zeros.size)
                for noted in self._noted:
                    gpu.launch(*entry_of(*noted))
                gpu.wait()
                gpu.download(written.start, results)
            finally:
                gpu.free(read.start)
                gpu.wait()
            for array, values in written.packed_in(results):
                array[...] = values

    def _on_gpu(self, value: Any, threads: int) -> Any:
        """`value` with its arrays on the GPU, as their marks say. `Kept` ones are copied like the
        unmarked when memory is too short to keep anything."""
        if isinstance(value, tuple):
            return like(value, [self._on_gpu(item, threads) for item in value])
        if isinstance(value, np.ndarray):
            return self._read.copy_of(value)
        if isinstance(value, Kept):
            return map_arrays(self._read.copy_of if self._alone else self._memory.kept, value.value)
        if isinstance(value, Written):
            return map_arrays(self._written.copy_of, value.value)
        if isinstance(value, PerThread):
            place = self._zeros.place
            return map_arrays(
                lambda one: place((threads, *one.shape), one.dtype, True), value.value
            )
        return value


class _Region(Allocation):
    """Arrays that lie one after another in the GPU's memory."""

    def __init__(self) -> None:
        super().__init__()
        self.size = 0
        self._copies: list[tuple[Array, DeviceArray]] = []

    def place(self, shape: tuple[int, ...], dtype: Any, per_thread: bool = False) -> DeviceArray:
        placed = DeviceArray(self, self.size, shape, dtype, per_thread)
        self.size += (placed.nbytes // _ALIGNMENT + 1) * _ALIGNMENT
        return placed

    def copy_of(self, array: Array) -> DeviceArray:
        placed = self.place(array.shape, array.dtype)
        self._copies.append((array, placed))
        return placed

    def packed_in(self, staging: Array) -> Iterator[tuple[Array, Array]]:
        """Each copied array, with its place in bytes of the host that mirror this region."""
        for array, placed in self._copies:
            yield array, np.ndarray(array.shape, array.dtype, staging, placed.offset)

    def pack(self, staging: Array) -> None:
        for array, values in self.packed_in(staging):
            values[...] = array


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
                work(launches, slice(first, first + items))
                launches.carry_out()
        except GpuIsFull:
            memory.economise(limit, items, items * (bytes_each + 1))
            continue
        first += items


def bytes_of(value: Any) -> int:
    return sum(array.nbytes for array in arrays_in(value))
