"""How methods tell of the defaults that they take from the data, without printing.

A program prints these records and keeps them in the history. In Python they go to the `eigenwave`
logger.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("eigenwave")

_chosen: ContextVar[dict[str, str] | None] = ContextVar("chosen", default=None)


def chose(name: str, value: object, reason: str) -> None:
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
    """For trial runs, whose choices are not the result's."""
    previous, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = previous
