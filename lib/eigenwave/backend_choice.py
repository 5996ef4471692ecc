"""Which back end runs the kernels, and so on which device.

`backends` acts on the choice, and `runtime` carries it to threads and workers. Since neither may
import the other, it is kept here.
"""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from eigenwave.errors import InputError, suggestion

BACKENDS = ("cpu", "cuda", "numba", "python")
DEVICES = ("cpu", "cuda")

_chosen: ContextVar[str | None] = ContextVar("backend", default=None)


def chosen_backend() -> str:
    """The name of the back end. The innermost `using` decides it, or else the environment does."""
    if name := _chosen.get():
        return name
    device = _checked(os.environ.get("EIGENWAVE_DEVICE") or "cpu", "EIGENWAVE_DEVICE", DEVICES)
    return "cuda" if device == "cuda" else _of_environment()


def on_gpu() -> bool:
    return chosen_backend() == "cuda"


def host_backend() -> str:
    """The back end of the kernels that run on the CPU, as some do even when a GPU is chosen."""
    name = chosen_backend()
    if name == "cuda":
        name = _of_environment()
    return _usable("cpu" if name == "cuda" else name)


@contextmanager
def using(backend: str) -> Iterator[None]:
    """Run the kernels that are called inside the context, and in its blocks, on this back end."""
    token = _chosen.set(_usable(_checked(backend, "backend", BACKENDS)))
    try:
        yield
    finally:
        _chosen.reset(token)


def using_device(device: str) -> AbstractContextManager[None]:
    return using("cuda" if _checked(device, "device", DEVICES) == "cuda" else host_backend())


def is_switched_on(variable: str) -> bool:
    """Whether one of numba's switches is set in the environment. Asking numba would import it."""
    return os.environ.get(variable, "0") not in ("", "0")


def _of_environment() -> str:
    name = os.environ.get("EIGENWAVE_BACKEND") or "cpu"
    return _usable(_checked(name, "EIGENWAVE_BACKEND", BACKENDS))


def _checked(name: str, setting: str, known: tuple[str, ...]) -> str:
    if name not in known:
        raise InputError(
            f"{setting}={name} is not a {'device' if known is DEVICES else 'back end'}; choose "
            f"from {', '.join(known)}." + suggestion(str(name), known)
        )
    return name


def _usable(name: str) -> str:
    """The back end to use for `name`. Under NUMBA_DISABLE_JIT numba compiles nothing for the CPU,
    so only `python` can run there."""
    return "python" if is_switched_on("NUMBA_DISABLE_JIT") and name != "cuda" else name
