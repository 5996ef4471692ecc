"""Work cut into blocks, which run on a pool of threads and come back in order.

Callers cut blocks by the data and parameters alone, so results do not depend on the thread count.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Given a label and a number of blocks, a context whose value is called as each block ends."""


def _silent(label: str, count: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_progress: ContextVar[Progress] = ContextVar("progress", default=_silent)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def running(threads: int | None = None, progress: Progress = _silent) -> Iterator[None]:
    """Set how blocks run inside the context. By default they take every core, silently."""
    thread_token, progress_token = _threads.set(threads), _progress.set(progress)
    try:
        yield
    finally:
        _threads.reset(thread_token)
        _progress.reset(progress_token)


def run_blocks(
    work: Callable[[Block], Result], blocks: Sequence[Block], label: str
) -> Iterator[Result]:
    """Yield `work(block)` for each block, holding only a few results at a time."""
    threads = _threads.get() or available_cores()
    waiting = iter(blocks)
    pool = ThreadPoolExecutor(threads)
    try:
        with _progress.get()(label, len(blocks)) as advance:
            started: deque[Future[Result]] = deque(
                pool.submit(work, block) for block in islice(waiting, 2 * threads)
            )
            while started:
                result = started.popleft().result()
                started.extend(pool.submit(work, block) for block in islice(waiting, 1))
                advance()
                yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
