"""The interface to a GPU. `driver` implements it for a real one, and `simulator` without one."""

from typing import Any, Protocol

from eigenwave.backends.cuda.entry import KernelEntry
from eigenwave.data.arrays import Array


class GpuIsFull(Exception):
    """The GPU has too little memory for a request. A smaller or later one may succeed."""


class Gpu(Protocol):
    """A GPU with one queue of requests for each host thread. Each queue is carried out in order,
    and different queues run side by side."""

    name: str

    def allocate(self, size: int) -> int:
        """Allocate `size` bytes, which are not cleared, and return their address."""

    def free(self, address: int) -> None: ...

    def clear(self, address: int, size: int) -> None: ...

    def upload(self, array: Array, address: int) -> None:
        """Copy a contiguous array to the GPU. The array may change or vanish once this returns."""

    def download(self, address: int, array: Array) -> None:
        """Copy from the GPU into a contiguous array, once this thread's earlier requests are
        done."""

    def launch(self, entry: KernelEntry, words: list[Any]) -> None:
        """Queue a kernel. `words` are its scalar arguments, of which the first counts its
        threads."""

    def wait(self) -> None:
        """Wait until all of this thread's requests are done."""
