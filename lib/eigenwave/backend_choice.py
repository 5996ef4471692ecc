"""Which back end runs the kernels.

`backends` acts on the choice, and `runtime` carries it to threads and workers. Since neither may
import the other, it is kept here.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from eigenwave.errors import InputError, suggestion

BACKENDS = ("cpu", "numba", "python")

_chosen: ContextVar[str | None] = ContextVar("backend", default=None)


def chosen_backend() -> str:
    """The innermost `using` decides, and then the environment."""
    if name := _chosen.get():
        return name
    if name := os.environ.get("EIGENWAVE_BACKEND"):
        return _checked(name, "EIGENWAVE_BACKEND")
    return "python" if _compiler_is_off() else "cpu"


@contextmanager
def using(backend: str) -> Iterator[None]:
    """Run the kernels that are called inside the context, and in its blocks, on this back end."""
    token = _chosen.set(_checked(backend, "backend"))
    try:
        yield
    finally:
        _chosen.reset(token)


def _checked(name: str, setting: str) -> str:
    if name not in BACKENDS:
        raise InputError(
            f"{setting}={name} is not a back end; choose from {', '.join(BACKENDS)}."
            + suggestion(str(name), BACKENDS)
        )
    return "python" if _compiler_is_off() else name


def _compiler_is_off() -> bool:
    """With this switch numba compiles nothing, so no other back end could run."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
