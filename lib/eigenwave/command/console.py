"""What a running program says on standard error: messages and progress."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from eigenwave.notes import log

# Without a terminal, progress is reported at most this often, so that logs stay short.
_QUIET_SECONDS = 10.0


class _Messages(logging.Handler):
    def __init__(self, speaker: str) -> None:
        super().__init__()
        self.speaker = speaker

    def emit(self, record: logging.LogRecord) -> None:
        warning = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"{self.speaker}: {warning}{record.getMessage()}", file=sys.stderr)


@contextmanager
def reporting(speaker: str) -> Iterator[None]:
    """Print the library's messages inside this context, each prefixed with the name `speaker`."""
    handler, level = _Messages(speaker), log.level
    outer = [other for other in log.handlers if isinstance(other, _Messages)]
    log.handlers = [other for other in log.handlers if other not in outer] + [handler]
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.handlers = [other for other in log.handlers if other is not handler] + [*outer]
        log.setLevel(level)


@contextmanager
def progress(label: str, count: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call as each of `count` blocks finishes.

    A terminal shows a progress bar. Elsewhere a line is printed now and then, if the work is slow.
    """
    if count < 2 or not sys.stderr.isatty() or os.environ.get("EIGENWAVE_PROGRESS") == "lines":
        yield _PlainProgress(label, count).advance
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        label,
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        "left",
    )
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=count)
        yield lambda: bar.advance(task)


class _PlainProgress:
    def __init__(self, label: str, count: int) -> None:
        self.label, self.count, self.done = label, count, 0
        self.start = self.last = time.monotonic()

    def advance(self) -> None:
        self.done += 1
        now = time.monotonic()
        if self.done == 1:
            # The first block may have waited for the compiler, so it is left out of the estimate.
            self.start = self.last = now
        elif now - self.last > _QUIET_SECONDS and self.done < self.count:
            left = (now - self.start) * (self.count - self.done) / (self.done - 1)
            log.info("%s: %d%%, %.0f s left", self.label, 100 * self.done // self.count, left)
            self.last = now
