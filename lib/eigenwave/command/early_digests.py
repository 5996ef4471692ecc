"""The digests of a command's inputs, begun while the process is still importing.

Importing keeps one core busy for about as long as a digest of some hundred megabytes takes, and the
light programs cannot write their history without that digest.
"""

from concurrent.futures import Future
from functools import partial

from eigenwave.command.call import Call
from eigenwave.data.files import Original, sha256
from eigenwave.runtime.background import in_background

_begun: dict[Original, Future[str]] = {}


def begin_digests(call: Call) -> None:
    _begun.clear()
    if call.program.writes_dataset and call.given.get("threads") != 1:
        for original in {Original.of(path) for path in call.inputs if path.is_file()}:
            _begun[original] = in_background(partial(sha256, original.path))


def begun_digest(original: Original | None) -> Future[str] | None:
    """None if the file has changed since, as an `Original` includes its stamp."""
    return _begun.get(original) if original else None
