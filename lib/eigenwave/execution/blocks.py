"""Work cut into blocks, which run on a pool of threads and come back in order.

Callers cut blocks by the data and parameters alone, so results do not depend on the thread count.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Given a label and a number of blocks, a context whose value is called as each block ends."""


def _silent(label: str, count: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


@dataclass(frozen=True)
class _Setting:
    threads: int | None = None
    progress: Progress = _silent
    sharers: Callable[[], int] = lambda: 1


_setting: ContextVar[_Setting | None] = ContextVar("setting", default=None)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def running(
    threads: int | None = None,
    progress: Progress | None = None,
    sharers: Callable[[], int] | None = None,
) -> Iterator[None]:
    """Set how blocks run inside the context. By default they take every core, silently.

    `sharers` tells how many processes divide the cores at the moment. A given number of `threads`
    is not divided.
    """
    outer = _setting.get() or _Setting()
    inner = _Setting(threads or outer.threads, progress or outer.progress, sharers or outer.sharers)
    token = _setting.set(inner)
    try:
        yield
    finally:
        _setting.reset(token)


def run_blocks(
    work: Callable[[Block], Result], blocks: Sequence[Block], label: str
) -> Iterator[Result]:
    """Yield `work(block)` for each block, holding only a few results at a time."""
    setting = _setting.get() or _Setting()
    threads = setting.threads or available_cores()
    gate = _Gate(lambda: setting.threads or math.ceil(threads / setting.sharers()))
    waiting = iter(blocks)
    pool = ThreadPoolExecutor(threads)
    try:
        with setting.progress(label, len(blocks)) as advance:
            started: deque[Future[Result]] = deque(
                pool.submit(gate.run, work, block) for block in islice(waiting, 2 * threads)
            )
            while started:
                result = started.popleft().result()
                started.extend(pool.submit(gate.run, work, block) for block in islice(waiting, 1))
                advance()
                yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class _Gate:
    """Lets no more blocks run at once than `width()`, which may change."""

    def __init__(self, width: Callable[[], int]) -> None:
        self.width, self.inside, self.changed = width, 0, threading.Condition()

    def run(self, work: Callable[[Block], Result], block: Block) -> Result:
        with self.changed:
            self.changed.wait_for(lambda: self.inside < self.width())
            self.inside += 1
        try:
            return work(block)
        finally:
            with self.changed:
                self.inside -= 1
                self.changed.notify_all()
