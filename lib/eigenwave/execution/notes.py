"""How methods tell of the defaults that they take from the data, without printing.

A program prints these records and keeps them in the history. In Python they go to the `eigenwave`
logger.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("eigenwave")


def chose(name: str, value: object, reason: str) -> None:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    log.info("%s=%s (%s)", name, text, reason, extra={"choice": (name, text)})


@contextmanager
def silenced() -> Iterator[None]:
    """For trial runs, whose choices are not the result's."""
    previous, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = previous
