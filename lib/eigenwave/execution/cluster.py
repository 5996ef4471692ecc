"""Blocks on a Dask cluster whose workers share our file system.

The work and its results travel as files. The scheduler sees only their names.
"""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

from eigenwave.errors import InputError
from eigenwave.execution.sources import LIBRARY

_PATIENCE = 5
_RETRIES = 3


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "scheduler= needs Dask; install Eigenwave with its extra, as eigenwave[cluster]"
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler={address} does not answer; start `dask scheduler`, and give the address "
            "that it prints"
        ) from error
    with client:
        yield client


def run_remotely(
    client: Any, finish: Callable[[int], None], numbers: Sequence[int], file: Path
) -> Iterator[None]:
    """Call `finish(number)` on the workers, and yield as each call ends. `file` carries it."""
    from distributed import KilledWorker, as_completed

    from eigenwave.execution.notes import log

    content = cloudpickle.dumps(finish)
    file.write_bytes(content)
    order = (str(file), hashlib.sha256(content).hexdigest(), code_version())

    # Defined here so that it travels by value, and can speak on a worker that lacks our code.
    def task(number: int) -> str | None:
        try:
            from eigenwave.execution.cluster import serve
        except ImportError:
            return "a worker has no Eigenwave, or another version; install the same one everywhere"
        return serve(*order, number)

    if not client.nthreads():
        log.info("the scheduler has no workers yet; waiting for one")
    futures = client.map(task, list(numbers), pure=False, retries=_RETRIES)
    try:
        for future in as_completed(futures):
            if problem := future.result():
                raise InputError(problem)
            yield
    except KilledWorker as error:
        raise InputError("one block kills every worker; give the workers more memory") from error
    finally:
        client.cancel(futures)


def serve(file: str, digest: str, version: str, number: int) -> str | None:
    """On a worker: finish one block, or say why not."""
    if version != code_version():
        return "a worker has another version of Eigenwave; install the same one everywhere"
    if not Path(file).is_file():
        return f"a worker cannot see {Path(file).parent}; work in a folder that all of them share"
    try:
        _work(file, digest)(number)
    except InputError as error:
        return str(error)
    return None


@lru_cache(maxsize=2)
def _work(file: str, digest: str) -> Any:
    return cloudpickle.loads(Path(file).read_bytes())


@cache
def code_version() -> str:
    sources = (file.read_bytes() for file in sorted(LIBRARY.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
