"""Settings for a process that was started to run programs. A library call changes none."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

# A thread whose kernel has returned waits this long, in seconds, before it demands the GIL. With
# Python's own 5 ms, a block of many short calls stands idle whenever another runs Python.
_SWITCH_INTERVAL = 0.0005
# glibc's names for the size from which memory is mapped afresh, and for how much freed memory it
# keeps. The first is its own upper limit. Without them, every block faults its arrays in anew.
_MMAP_THRESHOLD, _TRIM_THRESHOLD = -3, -1
_MAPPED_BYTES, _KEPT_BYTES = 32 << 20, 64 << 20
# Each thread keeps its own freed memory. Beyond so many threads, these lower values hold, which
# save sixteen of them about 150 MB on a long line.
_MANY_THREADS, _FRUGAL_BYTES = 8, (4 << 20, 8 << 20)


def tune_for_blocks() -> None:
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
    """Our programs close their files, so Python is spared the 50 ms that it takes to
    free every object. Exit handlers that are registered from now on still run."""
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
    """After a signal, without waiting for the threads that are still at work."""
    if status > 128:
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
