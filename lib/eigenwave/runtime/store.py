"""Finished blocks on disk, so that results need not fit in memory and a killed run can resume.

A block's file is a line of JSON that lists its arrays, then their bytes.
"""

import contextlib
import errno
import fcntl
import hashlib
import itertools
import json
import math
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from eigenwave.data.arrays import Array, Rows, read_rows
from eigenwave.data.files import STATE
from eigenwave.data.staging import remove_abandoned, scratch_file
from eigenwave.errors import Setback
from eigenwave.runtime.shared_folders import open_patiently

_BLOCKS = "[0-9]*"
_NAME_LENGTH = 200
# Fewer blocks than this are deleted sooner than threads could be started for them.
_MANY_BLOCKS = 60


@dataclass
class Store:
    folder: Path
    passes: int = 0
    key: Callable[[], str] = str
    """Stands for all that decides the next blocks. It ends their names, since a worker may finish
    a block of an earlier run, of other parameters, after this one has begun."""

    def next_files(self, count: int) -> list[Path]:
        """For the blocks of the next pass over the data."""
        self.passes += 1
        mark = hashlib.sha256(self.key().encode()).hexdigest()[:12]
        return [self.folder / f"{self.passes}-{number}-{mark}" for number in range(count)]


def blocks_folder(output: Path) -> Path:
    return output.parent / STATE / "blocks"


@contextlib.contextmanager
def stored(
    output: Path, program: str, key: str | Future[str], since: Callable[[], str] = str
) -> Iterator[Store]:
    """The store of the run that writes `output`. `key` must tell all that decides the result,
    and `since` whatever else the run has read by the start of each pass. A key that is
    still being found is waited for only if there are earlier blocks to judge by it.

    It is left behind only by what a later run can get past: an interruption, or failing machines.
    """
    recorded = threading.Event()
    with contextlib.ExitStack() as cleanup:
        try:
            folder, claim = _free_folder(output.absolute(), program, cleanup)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            folder, run = Path(tempfile.mkdtemp()), ""
            cleanup.callback(discard, folder)
            recorded.set()
        else:
            run = _claim(folder, claim, key, recorded)
        try:
            yield Store(folder, key=lambda: run + since())
        except Exception as error:
            passing = isinstance(error, Setback | OSError | MemoryError)
            if not (passing and any(folder.glob(_BLOCKS))):
                discard(folder)
            else:
                recorded.wait()
            raise
        discard(folder)


def _free_folder(output: Path, program: str, cleanup: contextlib.ExitStack) -> tuple[Path, TextIO]:
    """Another run may be writing to the same place, as both ends of a pipe do."""
    for number in itertools.count(1):
        folder = blocks_folder(output) / f"{output.name[-_NAME_LENGTH:]} {program}-{number}"
        with contextlib.suppress(FileNotFoundError):
            # A run that is just ending may remove a parent meanwhile, so this is tried twice.
            folder.mkdir(parents=True, exist_ok=True)
        folder.mkdir(parents=True, exist_ok=True)
        claim = cleanup.enter_context((folder / "key").open("a+"))
        if try_lock(claim):
            break
    return folder, claim


def try_lock(claim: TextIO) -> bool:
    try:
        fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means that this file system has no locks.
        return not isinstance(error, BlockingIOError)
    return True


def _claim(folder: Path, claim: TextIO, key: str | Future[str], recorded: threading.Event) -> str:
    """A random name for the run, which a later one of the same key takes over. The claim holds the
    name and then the key, so a run that dies before it knows its key leaves nothing to resume."""
    if isinstance(key, str):
        text, key = key, Future()
        key.set_result(text)
    remove_abandoned(folder)
    claim.seek(0)
    run, _, earlier = claim.read().partition("\n")
    if earlier and earlier == key.result():
        recorded.set()
        return run
    for file in (*folder.glob(_BLOCKS), *folder.glob("work-*")):
        file.unlink()
    claim.truncate(0)
    run = os.urandom(8).hex()

    def record(found: Future[str]) -> None:
        # The run may have ended and closed its claim. Any other failure only costs a resumption.
        with contextlib.suppress(OSError, ValueError):
            if not found.exception():
                claim.write(f"{run}\n{found.result()}")
                claim.flush()
        recorded.set()

    key.add_done_callback(record)
    return run


def forget(output: Path) -> None:
    """Delete the blocks that interrupted runs left for an output which no longer needs them."""
    with contextlib.suppress(OSError):
        for folder in list(blocks_folder(output).iterdir()):
            if folder.name.rpartition(" ")[0] == output.name[-_NAME_LENGTH:]:
                with (folder / "key").open("a+") as claim:
                    if try_lock(claim):
                        discard(folder)


def discard(folder: Path) -> None:
    # Freeing a gigabyte of cached pages takes a tenth of a second, which threads can share.
    blocks = sorted(folder.glob(_BLOCKS))
    if len(blocks) > _MANY_BLOCKS:
        with ThreadPoolExecutor() as pool, contextlib.suppress(OSError):
            list(pool.map(Path.unlink, blocks))
    shutil.rmtree(folder, ignore_errors=True)
    if folder.parent.parent.name == STATE:
        with contextlib.suppress(OSError):
            folder.parent.rmdir()
            folder.parent.parent.rmdir()


def save_block(arrays: Mapping[str, Array], file: Path) -> None:
    listing = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    with scratch_file(file.parent) as temporary:
        # Opening it to be truncated would make ext4 start writing it to the disk when it closes.
        with temporary.open("r+b") as stream:
            stream.write(json.dumps(listing).encode() + b"\n")
            for array in arrays.values():
                stream.write(np.ascontiguousarray(array).data)
        temporary.replace(file)


def finished(files: Sequence[Path]) -> set[Path]:
    """The whole ones among a pass's blocks. The folder is listed, since a network file system
    would remember that a block was looked for in vain."""
    present = set(files[0].parent.iterdir()) if files else set()
    return {file for file in files if file in present and _contents(file)}


def is_finished(file: Path) -> bool:
    """The same for one block, without listing a folder that may hold thousands. It may miss one
    that another machine has just written, which then is only computed twice."""
    return file.exists() and bool(_contents(file))


def _contents(file: Path) -> dict[str, tuple[str, list[int], int]] | None:
    """Each array's type, shape and place; None unless the block is whole."""
    with contextlib.suppress(OSError, ValueError), open_patiently(file) as stream:
        listing, places = json.loads(stream.readline()), {}
        end = stream.tell()
        for name, (dtype, shape) in listing.items():
            places[name] = dtype, shape, end
            end += np.dtype(dtype).itemsize * math.prod(shape)
        if end == os.fstat(stream.fileno()).st_size:
            return places
    return None


def joined(files: Sequence[Path]) -> dict[str, Rows]:
    """Each array of the blocks, end to end."""
    listings = []
    for file in files:
        if (listing := _contents(file)) is None:
            raise OSError(0, "a finished block has vanished", str(file.parent))
        listings.append(listing)
    arrays = {}
    for name, (dtype, shape, _) in listings[0].items():
        edges = np.cumsum([0, *(listing[name][1][0] for listing in listings)])
        places = [listing[name][2] for listing in listings]
        fetch = partial(_read, files, edges, places, np.empty((0, *shape[1:]), dtype))
        arrays[name] = Rows((int(edges[-1]), *shape[1:]), fetch, np.dtype(dtype))
    return arrays


def _read(
    files: Sequence[Path], edges: Array, places: Sequence[int], like: Array, rows: Array
) -> Array:
    result = np.empty((len(rows), *like.shape[1:]), like.dtype)
    block = np.searchsorted(edges, rows, "right") - 1
    for number in dict.fromkeys(block.tolist()):
        wanted = np.flatnonzero(block == number)
        together = wanted[-1] - wanted[0] < len(wanted)
        part = result[wanted[0] : wanted[-1] + 1] if together else result[wanted]
        with open_patiently(files[number]) as stream:
            if not read_rows(stream.fileno(), places[number], rows[wanted] - edges[number], part):
                raise OSError(0, "a finished block has been cut short", str(files[number]))
        if not together:
            result[wanted] = part
    return result
