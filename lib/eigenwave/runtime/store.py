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

# This pattern matches the blocks' files, whose names start with the number of their pass.
_BLOCKS = "[0-9]*"
# A store's folder is named after at most this many characters of the output's name. That leaves
# room for the program's name within the usual limit of 255 bytes.
_NAME_LENGTH = 200
# Fewer blocks than this are deleted sooner than threads could be started for them.
_MANY_BLOCKS = 60


@dataclass
class Store:
    """The folder of one run's blocks. Each pass over the data gets files of its own there."""

    folder: Path
    passes: int = 0
    key: Callable[[], str] = str
    """Returns a text that stands for all that decides the next blocks. Its digest ends their file
    names, since a worker may finish a block of an earlier run, with other parameters, after this
    run has begun."""

    def next_files(self, count: int) -> list[Path]:
        """Begin the next pass over the data, and name the files of its `count` blocks."""
        self.passes += 1
        mark = hashlib.sha256(self.key().encode()).hexdigest()[:12]
        return [self.folder / f"{self.passes}-{number}-{mark}" for number in range(count)]


def blocks_folder(output: Path) -> Path:
    return output.parent / STATE / "blocks"


@contextlib.contextmanager
def stored(
    output: Path, program: str, key: str | Future[str], since: Callable[[], str] = str
) -> Iterator[Store]:
    """Open the store of the run that writes `output`, with any blocks that it can resume from.

    `key` must stand for all that decides the result, and `since()` for whatever else the run has
    read by the start of each pass. If `key` is a future, it is waited for only if an earlier run
    has left a key to compare it with.

    The store is deleted at the end, unless a later run could go on from it: after an interruption,
    or a failure of the machines.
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
            resumable = isinstance(error, Setback | OSError | MemoryError)
            if not (resumable and any(folder.glob(_BLOCKS))):
                discard(folder)
            else:
                recorded.wait()
            raise
        discard(folder)


def _free_folder(output: Path, program: str, cleanup: contextlib.ExitStack) -> tuple[Path, TextIO]:
    """Find a folder that no other run holds, and return it with its locked key file. Another run
    may be writing to the same place, as both ends of a pipe do."""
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
    """Lock an open file without waiting. Return False if another run holds the lock."""
    try:
        fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means that this file system has no locks.
        return not isinstance(error, BlockingIOError)
    return True


def _claim(folder: Path, claim: TextIO, key: str | Future[str], recorded: threading.Event) -> str:
    """Return the run's name: that of an earlier run with the same key, or else a new random one.

    In the second case the earlier blocks are deleted. The name and the key are written to the file
    `claim` once the key is known, and `recorded` is then set. So a run that dies before it knows
    its key leaves nothing to resume.
    """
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
    """Those of a pass's blocks that are whole on disk. The folder is listed, since a network file
    system would remember that a block was looked for in vain."""
    present = set(files[0].parent.iterdir()) if files else set()
    return {file for file in files if file in present and _contents(file)}


def is_finished(file: Path) -> bool:
    """Whether one block is whole on disk, without listing a folder that may hold thousands. It may
    miss a block that another machine has just written, which is then merely computed twice."""
    return file.exists() and bool(_contents(file))


def _contents(file: Path) -> dict[str, tuple[str, list[int], int]] | None:
    """The dtype, shape and byte offset of each array in a block, or None unless the block is
    whole."""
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
    """The blocks' arrays of each name, joined along their first axis and read lazily."""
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
    """Read rows of a joined array. Block k holds the rows from `edges[k]` on, at the byte offset
    `places[k]` of its file. `like` gives the dtype and the shape of a row."""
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
