"""Blocks on a Dask cluster whose workers share our file system.

The work and its results travel as files. The scheduler sees only their names.
"""

import logging
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

from eigenwave.data.staging import staged
from eigenwave.dependencies.sources import ARITHMETIC, PYTHON, code_version
from eigenwave.dependencies.witness import unwatched
from eigenwave.errors import InputError, Setback
from eigenwave.notes import log
from eigenwave.runtime.shared_folders import open_patiently

# Seconds to wait for the scheduler. A wrong address is reported after this long.
_PATIENCE = 5
# Dask runs a block that raised up to this many more times, in case the fault was a passing one.
_RETRIES = 3
# BLAS reads these variables only as it loads. They are read here at once, since importing one of
# our programs later sets them, when that has no effect any more.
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
    client: Any, finish: Callable[[int], None], numbers: Sequence[int], folder: Path
) -> Iterator[None]:
    """Call `finish(number)` on the workers, and yield as each call ends. The function reaches them
    as a pickle in `folder`."""
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    with unwatched():
        version = code_version()
    # The pickle gets a random name, so that no worker can be served an earlier one from a cache.
    file = folder / f"work-{os.urandom(12).hex()}"
    with staged(file) as temporary:
        temporary.write_bytes(cloudpickle.dumps(finish))
    # A task travels as text. Bytecode would crash a worker that runs another version of Python,
    # before it could say so, and a reference to `serve` would need Eigenwave on the scheduler.
    entry = f"__import__({__name__!r}, fromlist=['serve']).serve"
    tasks = [f"{entry}{str(file), version, number!r}" for number in numbers]
    futures = []
    try:
        if not client.nthreads():
            log.info("the scheduler has no workers yet; waiting for one")
        futures = client.map(eval, tasks, pure=False, retries=_RETRIES)
        for future in as_completed(futures, loop=client.loop):
            if problem := future.result():
                raise Setback(problem)
            yield
    except (ImportError, SyntaxError) as error:
        raise Setback(
            f"a worker cannot load Eigenwave ({error}); install the same version everywhere, with "
            "the same Python"
        ) from error
    except KilledWorker as error:
        raise Setback(
            "one block has killed several workers; their logs say why. If they ran out of memory, "
            "give them more, and run this again"
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise Setback(
            "the scheduler was lost; start it, and run this again to go on from the finished blocks"
        ) from error
    finally:
        # Unlike cancelling, this waits for no answer.
        for future in futures:
            future.release()


def serve(file: str, version: str, number: int) -> str | None:
    """On a worker: finish one block, or say why this worker cannot."""
    worker = f"a worker on {platform.node()}"
    if (theirs := version.partition(" of ")[0]) != PYTHON:
        return f"{worker} runs {PYTHON}, but this program runs {theirs}; use the same everywhere"
    if version != code_version():
        return (
            f"{worker} has another version of Eigenwave, or of {', '.join(ARITHMETIC)}; "
            "install the same ones everywhere, and restart the workers"
        )
    if not _BLAS_IS_SERIAL:
        return (
            f"{worker} lets BLAS use several threads, which changes results; start the workers "
            "with OPENBLAS_NUM_THREADS=1 and MKL_NUM_THREADS=1"
        )
    try:
        _work(file)(number)
    except ImportError as error:
        return f"{worker} cannot import {error.name}; install it there, or add it to PYTHONPATH"
    except FileNotFoundError as error:
        if error.filename == file:
            return f"{worker} cannot see {Path(file).parent}; work in a folder that all share"
        return f"{worker} cannot see {error.filename}; keep it in a folder that all of them share"
    except Setback as error:
        return f"{worker}: {error}"
    except InputError as error:
        return str(error)
    return None


@lru_cache(maxsize=2)
def _work(file: str) -> Any:
    with open_patiently(Path(file)) as stream:
        return cloudpickle.load(stream)
