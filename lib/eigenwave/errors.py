"""The errors for a mistake by the user, a bad file, or trouble with the machines."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Raised for a bad parameter, dataset or file. Its message names the one at fault, the cause
    and the cure."""


class Setback(InputError):
    """Trouble with the machines, not with the work, so the finished blocks are still good."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or nothing if none is close."""
    close = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Put the file's name before the message of any `InputError` in the context that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(file)):
            raise
        raise type(error)(f"{file}: {error}") from error
