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

    def attach(self) -> None:
        """Direct this thread's requests to our GPU. Another library may have redirected them."""

    def pinned(self, size: int) -> Array:
        """Bytes of the host's memory that are quick to copy. They are never freed."""

    def allocate(self, size: int) -> int:
        """Allocate `size` bytes, which are not cleared, and return their address."""

    def free(self, address: int) -> None: ...

    def clear(self, address: int, size: int) -> None: ...

    def upload(self, array: Array, address: int) -> None:
        """Queue a copy of a contiguous array to the GPU. It must stay as it is until `wait`."""

    def download(self, address: int, array: Array) -> None:
        """Queue a copy from the GPU into a contiguous array."""

    def launch(self, entry: KernelEntry, words: list[Any]) -> None:
        """Queue a kernel. `words` are its scalar arguments, of which the first counts its
        threads."""

    def wait(self) -> None:
        """Wait until all of this thread's requests are done."""
