"""The digests of a command's inputs, which its history needs.

For a light program, hashing an input takes longer than the work itself. So hashing starts while the
process is still importing, and a large file's digest is cached for the next command that reads it.
"""

import hashlib
import os
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from eigenwave.command.call import Call
from eigenwave.data.digests import Digests
from eigenwave.data.files import File, Original, cache_folder, sha256
from eigenwave.dependencies.witness import unwatched
from eigenwave.runtime.background import in_background

# Only the digests of files with at least this many bytes are cached. Smaller files are hashed in
# hundredths of a second, and would only clutter the cache.
_LARGE = 1 << 24

MOST_AT_ONCE = 8
"""The most inputs that are hashed in the background. Each takes a thread and an open file, so any
others wait until the history asks for them."""

_begun: dict[Original, Future[str]] = {}


def digest_of(file: File) -> str:
    if file.piped or file.path.stat().st_size < _LARGE:
        return sha256(file.path)
    with unwatched():
        path = file.path.resolve()
        cache = cache_folder()
        known = Digests(Path(cache, "digests", hashlib.sha256(os.fsencode(path)).hexdigest()[:32]))
        digest = known(path)
        known.save()
    return digest or sha256(path)


def begin_digests(call: Call) -> None:
    _begun.clear()
    if call.program.writes_dataset and call.given.get("threads") != 1:
        first = call.inputs[:MOST_AT_ONCE]
        for original in {Original.of(path) for path in first if path.is_file()}:
            _begun[original] = in_background(partial(digest_of, File(original.path)))


def begun_digest(original: Original | None) -> Future[str] | None:
    """The digest that `begin_digests` started for this file, or None if the file has changed."""
    return _begun.get(original) if original else None
