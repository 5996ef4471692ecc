"""A program as a process: its help, its exit status, and errors without tracebacks."""

import errno
import signal
import sys
from collections.abc import Callable, Sequence

import eigenwave
from eigenwave.command import streams
from eigenwave.command.call import parse_call
from eigenwave.command.input_digests import begin_digests
from eigenwave.command.manual import manual
from eigenwave.command.programs import Program
from eigenwave.errors import InputError

MISTAKE = 2
"""The exit status after a user's mistake or an I/O error. 1 means that a comparison failed."""

_CURES = {
    errno.ENOSPC: "free some space, or write elsewhere",
    errno.EDQUOT: "free some space, or write elsewhere",
    errno.EFBIG: "free some space, or write elsewhere",
    errno.EBADF: "standard output is closed, so give out=FILE",
    errno.EACCES: "check its permissions and its folder's",
}


def main(program: Program, words: Sequence[str]) -> int:
    def run() -> int:
        idle = sys.stdin.isatty() or not program.inputs
        if "--help" in words or "-h" in words or (not words and idle):
            print(manual(program))
            return 0
        if "--version" in words:
            print(f"eigenwave {eigenwave.__version__}")
            return 0
        call = parse_call(program, words)
        if "out" not in call.given and not program.writes_text and sys.stdout.isatty():
            raise InputError("the output is binary, and would go to the terminal; add out=FILE")
        begin_digests(call)
        from eigenwave.command.execute import execute

        return execute(call)

    return guarded(f"ew-{program.name}", run)


def guarded(speaker: str, run: Callable[[], int | None]) -> int:
    """Call `run`, turn expected errors into one message, and return the exit status.

    `speaker` is the command's name in messages. SIGTERM unwinds the stack, so that scratch files
    are removed. After a signal the status is 128 plus its number, as in a shell.
    """
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    streams.make_dependable()
    try:
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        status = run() or 0
        sys.stdout.flush()
    except InputError as error:
        message = str(error)
    except SystemExit as stop:
        if stop.code != 128 + signal.SIGTERM:
            raise
        return 128 + signal.SIGTERM
    except BrokenPipeError:
        streams.abandon_output()
        return 128 + signal.SIGPIPE
    except OSError as error:
        streams.abandon_output()
        cure = _CURES.get(error.errno or 0, "check the file and its folder")
        message = f"{error.filename or 'the output'}: {error.strerror or error}; {cure}"
    except MemoryError:
        message = "there is not enough memory; take a smaller part of the line with ew-window"
    except KeyboardInterrupt:
        print(f"{speaker}: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    else:
        return status
    print(f"{speaker}: error: {message}", file=sys.stderr)
    return MISTAKE
