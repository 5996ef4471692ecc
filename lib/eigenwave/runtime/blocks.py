"""Work cut into blocks, which run on a pool of threads or on a cluster, and come back in order.

Callers cut blocks by the data and parameters alone, so results do not depend on where they run.
"""

import math
import os
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from eigenwave.backend_choice import chosen_backend, using, using_device
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.files import SCRATCH_PREFIX
from eigenwave.notes import log
from eigenwave.runtime.store import Store, finished, is_finished, joined, save_block

Block = TypeVar("Block")
Result = TypeVar("Result")

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Given a label and a number of blocks, a context whose value is called as each block ends."""


def _silent(label: str, count: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


@dataclass(frozen=True)
class _Setting:
    """How blocks run in the present context. `running` describes the fields."""

    threads: int | None = None
    progress: Progress = _silent
    sharers: Callable[[], int] = lambda: 1
    store: Callable[[], Store] | None = None
    cluster: Any = None
    nested: bool = False
    """Inside a block, further blocks run one after another."""


_setting: ContextVar[_Setting] = ContextVar("setting", default=_Setting())  # noqa: B039


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def running(
    threads: int | None = None,
    progress: Progress | None = None,
    sharers: Callable[[], int] | None = None,
    scheduler: str | None = None,
    store: Callable[[], Store] | None = None,
    backend: str | None = None,
    device: str | None = None,
) -> Iterator[None]:
    """A context that sets how the methods called inside it run.

    By default, methods take every core and show no progress.

    - `threads`: the number of threads.
    - `progress`: a function of a label and a number of blocks. It returns a context, whose value is
      called as each block ends.
    - `sharers`: a function that tells how many processes share the cores at the moment. This
      process then takes its share of them, unless `threads` is given.
    - `scheduler`: the address of a Dask scheduler, whose workers then run the blocks.
    - `store`: a function that opens a `Store`. Results then stay on disk until they are indexed.
    - `backend`: what runs the kernels: `cpu`, `numba` or `python`.
    - `device`: `cpu`, or `cuda` for a GPU.
    """
    with ExitStack() as cleanup:
        given = {"threads": threads, "progress": progress, "sharers": sharers, "store": store}
        chosen: dict[str, Any] = {name: value for name, value in given.items() if value}
        if backend is not None:
            cleanup.enter_context(using(backend))
        if device is not None:
            cleanup.enter_context(using_device(device))
        if scheduler:
            from eigenwave.runtime.cluster import connected

            chosen["cluster"] = cleanup.enter_context(connected(scheduler))
        cleanup.callback(_setting.reset, _setting.set(replace(_setting.get(), **chosen)))
        yield


def in_runs(count: int, size: int) -> list[range]:
    """Cut `range(count)` into consecutive ranges of `size`. The last may be shorter."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def collect(
    work: Callable[[Block], Mapping[str, Array]], blocks: Sequence[Block], label: str
) -> dict[str, Array | Rows]:
    """Run `work` on every block, and join the arrays of each name along their first axis. `label`
    names the work in the progress display."""
    setting = _setting.get()
    if setting.store:
        return dict(_collect_in_store(setting.store(), work, blocks, label))
    if setting.cluster:
        with tempfile.TemporaryDirectory(dir=Path.cwd(), prefix=SCRATCH_PREFIX) as folder:
            arrays = _collect_in_store(Store(Path(folder)), work, blocks, label)
            return {name: np.asarray(rows) for name, rows in arrays.items()}
    results = list(run_blocks(work, blocks, label))
    return {name: np.concatenate([result[name] for result in results]) for name in results[0]}


def _collect_in_store(
    store: Store, work: Callable[[Block], Mapping[str, Array]], blocks: Sequence[Block], label: str
) -> dict[str, Rows]:
    """Compute the blocks that the store lacks, here or on the cluster, and join all of them
    lazily."""
    setting, files = _setting.get(), store.next_files(len(blocks))
    done, backend = finished(files), chosen_backend()
    missing = [number for number, file in enumerate(files) if file not in done]
    if len(missing) < len(files):
        log.info("%s: resuming after %d of %d blocks", label, len(files) - len(missing), len(files))

    def finish(number: int) -> None:
        save_block(work(blocks[number]), files[number])

    def finish_once(number: int) -> None:
        """Skip a finished block, since Dask repeats the tasks of a worker that has died."""
        if not is_finished(files[number]):
            _run_block(finish, number, _Setting(nested=True), backend)

    if setting.cluster and missing:
        from eigenwave.runtime.cluster import run_remotely

        with setting.progress(label, len(missing)) as advance:
            for _ in run_remotely(setting.cluster, finish_once, missing, store.folder):
                advance()
    else:
        deque(run_blocks(finish, missing, label), maxlen=0)
    return joined(files)


def run_blocks(
    work: Callable[[Block], Result], blocks: Sequence[Block], label: str
) -> Iterator[Result]:
    """Yield `work(block)` for each block, from this machine, holding only a few at a time."""
    setting = _setting.get()
    if setting.nested:
        yield from map(work, blocks)
        return
    threads = setting.threads or available_cores()
    gate = _Gate(lambda: setting.threads or math.ceil(threads / setting.sharers()))
    # A lone block may share its own work among the threads.
    inner = _Setting(setting.threads, sharers=setting.sharers, nested=len(blocks) > 1)
    task = partial(_run_block, work, inner=inner, backend=chosen_backend())
    waiting, pool, failed = iter(blocks), ThreadPoolExecutor(threads), False

    def start(count: int) -> list[Future[Result]]:
        return [pool.submit(gate.run, task, block) for block in islice(waiting, count)]

    try:
        with serial_blas(), setting.progress(label, len(blocks)) as advance:
            # Two blocks for each thread keep it busy while results are taken in order.
            started = deque(start(2 * threads))
            while started:
                result = started.popleft().result()
                started.extend(start(1))
                advance()
                yield result
    except Exception:
        failed = True
        raise
    finally:
        # An interruption does not wait for the blocks that are under way.
        pool.shutdown(wait=failed, cancel_futures=True)


def serial_blas() -> AbstractContextManager[Any]:
    """A context in which BLAS runs on one thread. Its own threads would compete with ours, and make
    its sums vary. Our programs set that limit as they start, and need no more."""
    if all(os.environ.get(f"{name}_NUM_THREADS") == "1" for name in ("OPENBLAS", "MKL")):
        return nullcontext()
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[Any] = threadpool_limits(1, "blas")
    return limits


def _run_block(
    work: Callable[[Block], Result], block: Block, inner: _Setting, backend: str
) -> Result:
    """Run one block under the caller's choices, which a thread or a worker does not inherit."""
    token = _setting.set(inner)
    try:
        with using(backend):
            return work(block)
    finally:
        _setting.reset(token)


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
