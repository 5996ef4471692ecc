"""How methods tell of the defaults that they take from the data, without printing.

A program prints these records and keeps them in the history. In Python they go to the `eigenwave`
logger.
"""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

log = logging.getLogger("eigenwave")

# These only keep messages short. Longer lists of names are abridged, and of more messages of one
# kind only the first is shown.
_MOST_NAMES, _MOST_MESSAGES = 4, 3

_chosen: ContextVar[dict[str, str] | None] = ContextVar("chosen", default=None)


def chose(name: str, value: object, reason: str) -> None:
    """Log the default that a method has chosen for a parameter, and note it for the history."""
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    log.info("%s=%s (%s)", name, text, reason)
    if (chosen := _chosen.get()) is not None and not log.disabled:
        chosen[name] = text


@contextmanager
def choices() -> Iterator[dict[str, str]]:
    """Collects the defaults that are chosen inside the context, for the history."""
    chosen: dict[str, str] = {}
    token = _chosen.set(chosen)
    try:
        yield chosen
    finally:
        _chosen.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Turn the log off for a trial run, whose choices are not those of the result."""
    previous, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = previous


def some_of(names: Sequence[object]) -> str:
    """All of a few names, or the first two and the last of many."""
    shown = names if len(names) <= _MOST_NAMES else [*names[:2], "...", names[-1]]
    return ", ".join(map(str, shown))


@contextmanager
def merged_messages(files: int) -> Iterator[Callable[[object], AbstractContextManager[None]]]:
    """Merge the messages from work on several files, of which there are `files`.

    It gives a function, and `with function(file):` holds back what is logged about that file. At
    the end each kind of message is logged once, with the files that gave rise to it.
    """
    held: dict[tuple[int, object], dict[str, list[str]]] = {}

    @contextmanager
    def about(file: object) -> Iterator[None]:
        thread = threading.get_ident()

        def hold(record: logging.LogRecord) -> bool:
            if record.thread == thread:
                # A template with no words of its own says nothing of the message's kind.
                kind = record.getMessage() if record.msg == "%s" else record.msg
                texts = held.setdefault((record.levelno, kind), {})
                texts.setdefault(record.getMessage(), []).append(str(file))
            return record.thread != thread

        log.addFilter(hold)
        try:
            yield
        finally:
            log.removeFilter(hold)

    try:
        yield about
    finally:
        for (level, _), texts in held.items():
            _tell_merged(level, texts, files)


def _tell_merged(level: int, texts: dict[str, list[str]], files: int) -> None:
    """`texts` are messages of one kind, each with the files of which it was said."""
    shown = list(texts) if len(texts) <= _MOST_MESSAGES else list(texts)[:1]
    others = list(dict.fromkeys(name for t in texts if t not in shown for name in texts[t]))
    for text in shown:
        names = list(dict.fromkeys(texts[text]))
        if files > 1:
            which = some_of(names)
            if len(names) == files:
                which = "every file"
            elif len(names) > _MOST_NAMES:
                which = f"{len(names)} files ({which})"
            text = f"{which}: {text}"
        if others:
            text += f". Likewise {len(texts) - 1} more times"
            text += f", in {some_of(others)}" if files > 1 else ""
        log.log(level, "%s", text)
