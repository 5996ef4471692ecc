"""The GPU's memory, as the blocks of one process share it."""

import threading
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from eigenwave.backends.cuda.device import Gpu
from eigenwave.backends.cuda.entry import Allocation, DeviceArray
from eigenwave.data.arrays import Array
from eigenwave.errors import Setback
from eigenwave.notes import log

# One piece of work is sized to take at most about this many bytes of scratch space. That is enough
# for the threads of a usual batch, and lets sixteen blocks share a card of 8 GB.
_BUDGET = 400_000_000
# The limit on the blocks that use the GPU at once, until its memory first runs out.
_ANY_NUMBER = 2**31
# After so many pieces of work have fitted, the full demand is tried again, since another program
# may have taken the memory only for a while. A failed try costs a few pieces.
_RECOVERY = 200
# Each block has this much pinned memory, which the GPU can read directly. It holds the arguments of
# a usual launch, and larger ones travel through ordinary memory.
_STAGING_BYTES = 8_000_000


class GpuMemory:
    """Rations the GPU's memory, and holds the copies of `Kept` arrays.

    When the memory runs out, fewer blocks may use it at once. When only one may, nothing is kept
    between pieces of work, and if that is still too much, the pieces shrink. None of this changes a
    result.
    """

    def __init__(self, gpu: Gpu) -> None:
        self.gpu, self.budget = gpu, _BUDGET
        self._most_blocks, self._active_blocks = _ANY_NUMBER, 0
        self._fitted, self._has_run_out = 0, False
        self._changed = threading.Condition()
        self._idle_staging: deque[Array] = deque()
        self._kept: dict[int, tuple[DeviceArray, weakref.finalize[..., Array]]] = {}
        # An array may vanish on any thread and at any moment, so its copy is freed later.
        self._orphans: deque[int] = deque()

    @contextmanager
    def turn(self) -> Iterator[int]:
        """Wait until this block may use the GPU. The value is the most blocks that may do so at
        once. If that is one, nothing may be kept on the GPU."""
        self.gpu.attach()
        with self._changed:
            self._changed.wait_for(lambda: self._active_blocks < self._most_blocks)
            limit = self._most_blocks
            self._free_kept(limit == 1)
            self._active_blocks += 1
        try:
            yield limit
            self._fitted += 1
        finally:
            with self._changed:
                self._active_blocks -= 1
                if self._fitted >= _RECOVERY:
                    self._fitted, self._most_blocks, self.budget = 0, _ANY_NUMBER, _BUDGET
                self._changed.notify_all()

    def kept(self, array: Array) -> DeviceArray:
        """The copy of an array that never changes, which is made only once."""
        if known := self._kept.get(id(array)):
            return known[0]
        # The extra byte gives even an empty array an address of its own.
        start = self.gpu.allocate(array.nbytes + 1)
        copy = DeviceArray(Allocation(start), 0, array.shape, array.dtype)
        forget = weakref.finalize(array, self._forget, id(array), start)
        contiguous = np.ascontiguousarray(array)
        self.gpu.upload(contiguous, start)
        # Other threads may use the copy as soon as it is listed.
        self.gpu.wait()
        self._kept[id(array)] = copy, forget
        return copy

    @contextmanager
    def staging(self, size: int) -> Iterator[Array]:
        """So many bytes of the host's memory, through which a piece's arrays travel."""
        if size > _STAGING_BYTES:
            yield np.empty(size, np.uint8)
            return
        try:
            pinned = self._idle_staging.pop()
        except IndexError:
            pinned = self.gpu.pinned(_STAGING_BYTES)
        try:
            yield pinned[:size]
        finally:
            self._idle_staging.append(pinned)

    def economise(self, limit: int, items: int, size: float) -> None:
        """Lower the demand after a turn has run out of memory: halve the number of blocks at once,
        or the budget if its `limit` was one. The turn had asked `size` bytes for its `items`."""
        with self._changed:
            if not self._has_run_out:
                log.info("the GPU's memory has run out, so it is given smaller blocks")
            self._fitted, self._has_run_out = 0, True
            if limit != self._most_blocks:
                return  # another block has changed the demand since this turn began
            if limit > 1:
                self._most_blocks = max((self._active_blocks + 1) // 2, 1)
            elif items > 1:
                self.budget = int(size / 2)
            else:
                raise Setback(
                    f"device=cuda: the free memory of the {self.gpu.name} cannot hold the traces "
                    "of one block; stop other programs that use it, or use device=cpu"
                )

    def _forget(self, key: int, address: int) -> None:
        self._kept.pop(key, None)
        self._orphans.append(address)

    def _free_kept(self, all_of_them: bool) -> None:
        """Free the copies of arrays that have vanished, or with `all_of_them` every kept copy."""
        if all_of_them:
            for _, forget in self._kept.copy().values():
                forget()
        while self._orphans:
            self.gpu.free(self._orphans.popleft())
