"""A program that is not Eigenwave's, run as a filter from one file to another.

It gets a list of arguments, and no shell. Its output always goes to a pipe, since Madagascar would
otherwise write only a header there, and keep the samples in a file of its own.
"""

import contextlib
import shutil
import signal
import subprocess
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO

from eigenwave.command.streams import COPY_BYTES
from eigenwave.data import hdf5
from eigenwave.errors import InputError
from eigenwave.formats.rsf import holds_its_samples

_SHELL_OPERATORS = ("<", ">", ">>", "2>", ";", "&", "&&")


def run_filter(words: Sequence[str], source: Path | None, sink: Path) -> None:
    """Run an executable and its arguments, with `source` as standard input and `sink` as output.

    It is an error if the program fails or writes nothing.
    """
    # The input is normally the file itself, since Seismic Unix's susort has to seek in it. RSF with
    # its samples after the header goes through a pipe instead: Madagascar's programs would seek to
    # the wrong places in such a file, and they copy a pipe if they need to seek.
    piped = source is not None and holds_its_samples(source)
    with contextlib.ExitStack() as cleanup:
        given = cleanup.enter_context(source.open("rb")) if source else subprocess.DEVNULL
        feeder = cleanup.enter_context(ThreadPoolExecutor(1))
        process = cleanup.enter_context(_started(words, subprocess.PIPE if piped else given))
        assert process.stdout
        feeding = None
        if process.stdin and not isinstance(given, int):
            feeding = feeder.submit(_feed, given, process.stdin)
        with sink.open("wb") as output:
            shutil.copyfileobj(process.stdout, output, COPY_BYTES)
        status = process.wait()
        if feeding:
            feeding.result()
    if status < 0:
        raise InputError(f"it was killed: {signal.strsignal(-status)}{_hint(words, source)}")
    if status:
        raise InputError(f"it failed, with exit status {status}{_hint(words, source)}")
    if not sink.stat().st_size:
        raise InputError(f"it wrote nothing to standard output{_hint(words, source)}")


@contextlib.contextmanager
def _started(words: Sequence[str], stdin: int | IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    """Start the process, and kill it if it is still running when the context ends."""
    try:
        process = subprocess.Popen(words, stdin=stdin, stdout=subprocess.PIPE)
    except OSError as error:
        raise InputError(
            f"{words[0]} cannot be started ({error.strerror}); it must be executable (chmod +x), "
            "and a script must start with #! and the path of an interpreter that exists"
        ) from error
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        if process.stdout:
            process.stdout.close()


def _feed(source: IO[bytes], pipe: IO[bytes]) -> None:
    """Copy the input to the program. It need not read all of it, so a broken pipe is no error."""
    with contextlib.suppress(BrokenPipeError), pipe:
        shutil.copyfileobj(source, pipe, COPY_BYTES)


def _hint(words: Sequence[str], source: Path | None) -> str:
    if symbol := next((word for word in words[1:] if word in _SHELL_OPERATORS), None):
        return (
            f". No shell runs it, so {symbol} was one of its arguments; its input is the step's "
            "source, and its output the target"
        )
    if source and hdf5.is_dataset(source):
        return ". Its input is a dataset in HDF5; put export type=su, or type=rsf, before it"
    return "; check its arguments, and any message of its own above"
