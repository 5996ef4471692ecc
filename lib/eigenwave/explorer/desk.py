"""What the views of one page share: the files, the status line, and work in the background."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from bokeh.document import Document
from bokeh.models import Button, Row

from eigenwave.errors import InputError
from eigenwave.explorer import controls
from eigenwave.explorer.workspace import Workspace, printable
from eigenwave.notes import log
from eigenwave.runtime.blocks import running

Result = TypeVar("Result")

_COLOURS = {"note": "#1b5e20", "warning": "#8a5a00", "error": "#b00020"}


class Desk:
    """Runs the views' actions and background jobs, and reports on them at the foot of the page."""

    def __init__(self, document: Document, workspace: Workspace) -> None:
        self.document, self.workspace = document, workspace
        self.pointer = controls.text(
            "pointer", sizing_mode="stretch_width", height=18, one_line=True
        )
        self.message = controls.text("message", sizing_mode="stretch_width", height=20)
        self._progress = controls.text("progress", width=280, height=18, one_line=True)
        self.status = Row(children=[self.pointer, self._progress], sizing_mode="stretch_width")
        self._is_quiet = False
        self._latest: dict[str, object] = {}
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def say(self, text: str, level: str = "note") -> None:
        start = f"{level.capitalize()}: " if level != "note" else ""
        styles = {"color": _COLOURS[level], "overflow": "auto"}
        self.message.update(text=start + printable(text), styles=styles)

    def attempt(self, action: Callable[..., object], *given: Any) -> None:
        """Call `action`, and put its error or its warnings on the status line."""
        warnings: list[str] = []
        try:
            with _collected(warnings):
                action(*given)
        except Exception as error:
            self.say(_in_words(error), "error")
        else:
            if warnings:
                self.say(". ".join(dict.fromkeys(warnings)), "warning")

    def act(self, action: Callable[..., object], *given: Any) -> None:
        """Like `attempt`, for something that the user did. It clears the last message first, and
        does nothing within `quietly`."""
        if not self._is_quiet:
            self.say("")
            self.attempt(action, *given)

    def watch(self, action: Callable[[], object], *widgets: Any) -> None:
        """Call `action` whenever the user clicks or changes one of the widgets."""
        for widget in widgets:
            if isinstance(widget, Button):
                widget.on_click(lambda: self.act(action))
            else:
                name = "value" if "value" in widget.properties() else "active"
                widget.on_change(name, lambda attr, old, new: self.act(action))

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Within this context, setting a widget's value does not trigger its action."""
        before, self._is_quiet = self._is_quiet, True
        try:
            yield
        finally:
            self._is_quiet = before

    def in_background(
        self, label: str, work: Callable[[], Result], done: Callable[[Result], object]
    ) -> None:
        """Run `work` in a thread, and pass its result to `done` in the page's own thread.

        Jobs with the same `label` run one at a time, and a new one cancels those before it.
        """
        ticket = self._latest[label] = object()
        self._show_progress(label, 0.0)

        def later(callback: Callable[[], object]) -> None:
            def if_wanted() -> None:
                if self._latest.get(label) is ticket:
                    callback()

            if self.document.session_context:
                self.document.add_next_tick_callback(if_wanted)

        @contextmanager
        def progress(stage: str, count: int) -> Iterator[Callable[[], None]]:
            ended = iter(range(1, count + 1))

            def advance() -> None:
                if self._latest.get(label) is not ticket:
                    raise InputError("a later job has taken its place")
                later(partial(self._show_progress, label, next(ended, count) / count, stage))

            yield advance

        def finish(outcome: Callable[[], object]) -> None:
            del self._latest[label]
            self.attempt(outcome)
            self._show_progress(label, None)

        def run() -> None:
            warnings: list[str] = []
            with self._turns[label]:
                if self._latest.get(label) is not ticket:
                    return
                try:
                    with _collected(warnings), running(progress=progress):
                        result = work()
                except Exception as error:
                    later(partial(finish, partial(self.say, _in_words(error), "error")))
                    return

            def deliver() -> None:
                for text in warnings:
                    log.warning("%s", text)
                done(result)

            later(partial(finish, deliver))

        threading.Thread(target=run, daemon=True).start()

    def _show_progress(self, label: str, share: float | None, stage: str = "") -> None:
        if share is None:
            label, share = next(iter(self._latest), ""), 0.0
        bar = f"linear-gradient(to right, #9ecae1 {share:.0%}, #e8eef4 {share:.0%})"
        words = f"{label}: {stage}, {share:.0%}" if stage else f"{label}…"
        self._progress.update(
            text=words if label else "", styles={"background": bar if label else "none"}
        )


def _in_words(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return "there is not enough memory for this; choose a smaller part of the line"
    logging.getLogger("bokeh").error("the viewer met a fault", exc_info=error)
    return f"the viewer met a fault ({type(error).__name__}: {error}). The terminal has the details"


@contextmanager
def _collected(texts: list[str]) -> Iterator[None]:
    """Divert the library's warnings in this thread from the log into `texts`."""
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            texts.append(record.getMessage())
        return record.thread != thread

    log.addFilter(keep)
    try:
        yield
    finally:
        log.removeFilter(keep)
