"""Measures of a dataset that are taken once in a program's run, however many checks ask for them.

Many of them sort all the headers, on one thread. Outside a run nothing is kept, since a script may
write to a dataset's arrays between two calls.
"""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Measure = TypeVar("Measure", bound=Callable[..., Any])

_known: ContextVar[WeakKeyDictionary[Any, dict[Any, Any]] | None] = ContextVar(
    "known", default=None
)


@contextmanager
def remembering() -> Iterator[None]:
    """Inside this context, each `remembered` function runs only once for each dataset."""
    token = _known.set(WeakKeyDictionary())
    try:
        yield
    finally:
        _known.reset(token)


def remembered(measure: Measure) -> Measure:
    """Cache a function of one dataset while `remembering` is active. The function must log nothing,
    since later calls skip it. Each caller gets its own copy of the result."""

    @functools.wraps(measure)
    def recall(dataset: Any) -> Any:
        if (known := _known.get()) is None:
            return measure(dataset)
        if measure not in (taken := known.setdefault(dataset, {})):
            taken[measure] = measure(dataset)
        return copy.deepcopy(taken[measure])

    return cast(Measure, recall)
