"""Settings for a process that was started to run programs. A library call changes none."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

# A thread whose kernel has returned waits this many seconds before it demands the GIL. With
# Python's default of 5 ms, a block that makes many short kernel calls stands idle whenever another
# thread runs Python.
_SWITCH_INTERVAL = 0.0005
# These are the codes of two settings of glibc's mallopt: the size from which an allocation gets
# freshly mapped memory, and the amount of freed memory that is kept for reuse.
_MMAP_THRESHOLD, _TRIM_THRESHOLD = -3, -1
# These are our values for them; 32 MB is the most that glibc allows. With its defaults, every block
# would pay page faults to get its arrays from the system again.
_MAPPED_BYTES, _KEPT_BYTES = 32 << 20, 64 << 20
# Each thread keeps its own freed memory. So with more than _MANY_THREADS threads the two settings
# are lowered, which saves about 150 MB with sixteen threads on a long line.
_MANY_THREADS, _FRUGAL_BYTES = 8, (4 << 20, 8 << 20)


def tune_for_blocks() -> None:
    """Set Python and the allocator up for many threads that each work through blocks."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    # What has been imported so far lives to the end, so the collector need not look at it again.
    gc.freeze()
    _tune_allocator(_MAPPED_BYTES, _KEPT_BYTES)


def spare_memory(threads: int) -> None:
    if threads > _MANY_THREADS:
        _tune_allocator(*_FRUGAL_BYTES)


def _tune_allocator(mapped: int, kept: int) -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, mapped)
        mallopt(_TRIM_THRESHOLD, kept)


def run_and_leave(run: Callable[[], int], ours: bool) -> NoReturn:
    """Call `run`, and exit with the status that it returns.

    If the program is `ours`, it has closed its files, so the process skips the 50 ms that Python
    takes to free every object. Exit handlers that are registered after this call still run.
    """
    ended: list[int] = []

    def skip_teardown() -> None:
        if ended and ours:
            with suppress(OSError, ValueError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(ended[0])

    atexit.register(skip_teardown)
    tune_for_blocks()
    ended.append(run())
    leave(ended[0])


def leave(status: int) -> NoReturn:
    """Exit. After a signal (a status above 128), do not wait for threads that are still at work."""
    if status > 128:
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
