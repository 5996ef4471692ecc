"""Digests that decide whether the finished blocks of an interrupted run can be reused."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

from eigenwave.command import history
from eigenwave.command.call import Call
from eigenwave.data.files import sha256
from eigenwave.dependencies.sources import code_version, owner_of
from eigenwave.dependencies.witness import Witness, unwatched


def resume_key(call: Call, sources: Sequence[history.Source], backend: str) -> str:
    """A key that identifies the parameters, the inputs, the code and the back end that runs it."""
    with unwatched():
        step = history.record_step(call, sources, {})["id"]
        # This may run while blocks are being computed. If an input has changed meanwhile, those
        # blocks must not be stored under the new file's digest.
        for source in sources:
            source.check()
        return f"{step} {call.code} {code_version()} {backend}"


def digest_of_others(call: Call, sources: Sequence[history.Source], witness: Witness) -> str:
    """The digests of the user's files that the run has read so far, apart from its named inputs.

    An example is a file from which a user's operator takes a constant.
    """
    named = {witness.absolute(str(source.file.path)) for source in sources if source.file}
    named |= {witness.absolute(str(path)) for path in call.outputs().values()}
    files = {witness.absolute(file) for file in witness.users_files()} - named
    if not call.program.is_ours:
        # A user's program has imported its modules before it is called.
        loaded = (getattr(module, "__file__", None) for module in list(sys.modules.values()))
        files |= {file for file in loaded if isinstance(file, str) and owner_of(file) == "user"}
    if not call.code:
        files.add(str(call.program.file))
    digests = []
    for file in sorted(map(Path, files)):
        with unwatched(), contextlib.suppress(OSError):
            if file.is_file():
                digests.append(sha256(file))
    return " ".join(digests)
