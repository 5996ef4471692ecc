"""Blocks on a Dask cluster whose workers share our file system.

The work and its results travel as files. The scheduler sees only their names.
"""

import hashlib
import logging
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.metadata import version as version_of
from pathlib import Path
from typing import Any

import cloudpickle

from eigenwave.data.staging import staged
from eigenwave.errors import InputError
from eigenwave.execution.notes import log
from eigenwave.execution.sources import LIBRARY
from eigenwave.execution.store import Setback

_PATIENCE = 5
_RETRIES = 3
_ARITHMETIC = ("numpy", "scipy", "numba")
# Read at once, since a program that is imported later sets these when they no longer count.
_BLAS_IS_SERIAL = all(
    os.environ.get(f"{name}_NUM_THREADS", os.environ.get("OMP_NUM_THREADS")) == "1"
    for name in ("OPENBLAS", "MKL")
)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise Setback(
            "scheduler= needs Dask; install Eigenwave with its extra, as eigenwave[cluster]"
        ) from error
    # Dask logs tracebacks for what we report in a line. Its client's log has its own level.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Setback(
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
    from distributed.comm import CommClosedError

    content = cloudpickle.dumps(finish)
    with staged(file) as temporary:
        temporary.write_bytes(content)
    order = (str(file), hashlib.sha256(content).hexdigest(), code_version())

    # Defined here so that it travels by value, and can speak on a worker that lacks our code.
    def task(number: int) -> str | None:
        try:
            from eigenwave.execution.cluster import serve
        except ImportError:
            return "a worker has no Eigenwave, or another version; install the same one everywhere"
        return serve(*order, number)

    futures = []
    try:
        if not client.nthreads():
            log.info("the scheduler has no workers yet; waiting for one")
        futures = client.map(task, list(numbers), pure=False, retries=_RETRIES)
        for future in as_completed(futures, loop=client.loop):
            if problem := future.result():
                raise Setback(problem)
            yield
    except KilledWorker as error:
        raise Setback(
            "one block has killed several workers; give them more memory, and run this again"
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise Setback(
            "the scheduler was lost; start it, and run this again to go on from the finished blocks"
        ) from error
    finally:
        # Unlike cancelling, this waits for no answer.
        for future in futures:
            future.release()


def serve(file: str, digest: str, version: str, number: int) -> str | None:
    """On a worker: finish one block, or say why this worker cannot."""
    worker = f"a worker on {platform.node()}"
    if version != code_version():
        return (
            f"{worker} has another version of Eigenwave, or of {', '.join(_ARITHMETIC)}; "
            "install the same ones everywhere, and restart the workers"
        )
    if not _BLAS_IS_SERIAL:
        return (
            f"{worker} lets BLAS use several threads, which changes results; start the workers "
            "with OPENBLAS_NUM_THREADS=1 and MKL_NUM_THREADS=1"
        )
    if not Path(file).is_file():
        return f"{worker} cannot see {Path(file).parent}; work in a folder that all of them share"
    try:
        _work(file, digest)(number)
    except ImportError as error:
        return f"{worker} cannot import {error.name}; install it there, or add it to PYTHONPATH"
    except FileNotFoundError as error:
        return f"{worker} cannot see {error.filename}; keep it in a folder that all of them share"
    except InputError as error:
        return str(error)
    return None


@lru_cache(maxsize=2)
def _work(file: str, digest: str) -> Any:
    return cloudpickle.loads(Path(file).read_bytes())


@cache
def code_version() -> str:
    sources = [file.read_bytes() for file in sorted(LIBRARY.rglob("*.py"))]
    packages = [version_of(name).encode() for name in _ARITHMETIC]
    return hashlib.sha256(b"".join(sources + packages)).hexdigest()
