"""What the back end asks of a GPU. `driver` provides it for a real one, and `simulator` without."""

from typing import Any, Protocol

from eigenwave.backends.cuda.entry import Entry
from eigenwave.data.arrays import Array


class GpuIsFull(Exception):
    """The GPU has no memory for a request. It may have for a smaller one, or later."""


class Gpu(Protocol):
    """Each host thread's requests are carried out in their order, beside those of other threads."""

    name: str

    def allocate(self, size: int) -> int:
        """The address of so many bytes, with whatever they held before."""

    def free(self, address: int) -> None: ...

    def clear(self, address: int, size: int) -> None: ...

    def upload(self, array: Array, address: int) -> None:
        """The array is contiguous, and may change or vanish once this returns."""

    def download(self, address: int, array: Array) -> None:
        """Fill a contiguous array, after all that this thread has asked for."""

    def launch(self, entry: Entry, words: list[Any]) -> None:
        """The first word is the number of threads."""

    def wait(self) -> None:
        """Until all that this thread has asked for is done."""
