"""Standard streams on which nothing is lost without an error."""

import contextlib
import io
import os
import sys


def make_dependable() -> None:
    # A stream that is closed gives its number to the next file that is opened, which would then
    # receive our messages. Output gets a stand-in that refuses to be written to.
    stand_ins = (
        ("stdin", "r", os.O_RDONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    )
    for name, mode, flags in stand_ins:
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flags), mode))
    # Under PYTHONUNBUFFERED, Python ignores a write that a full disk has cut short.
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        sys.stdout = os.fdopen(
            sys.stdout.fileno(), "w", 1, sys.stdout.encoding, sys.stdout.errors, closefd=False
        )
    # A file's name may hold bytes that are no text, and a terminal may lack our symbols.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def abandon_output() -> None:
    """After an error, so that Python does not report it again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
