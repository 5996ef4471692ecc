"""Prepares the standard streams, so that output is never lost without an error."""

import contextlib
import io
import os
import sys

COPY_BYTES = 1 << 20
"""The size of the pieces in which files and pipes are copied. It affects only speed."""


def make_dependable() -> None:
    # A closed stream's descriptor would be reused by the next file that is opened, which would then
    # receive our messages. So each is opened on the null device. Standard output is opened
    # read-only, so that writing to it still fails.
    stand_ins = (
        ("stdin", "r", os.O_RDONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    )
    for name, mode, flags in stand_ins:
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flags), mode))
    # Under PYTHONUNBUFFERED, Python ignores a write that a full disk has cut short. A line-buffered
    # stream reports it.
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        sys.stdout = os.fdopen(
            sys.stdout.fileno(), "w", 1, sys.stdout.encoding, sys.stdout.errors, closefd=False
        )
    # A file's name may hold bytes that are no text, and a terminal may lack our symbols.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def abandon_output() -> None:
    """Discard standard output if it cannot be flushed, or Python repeats the error at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
