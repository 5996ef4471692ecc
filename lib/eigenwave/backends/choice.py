"""From the name of a back end to the code that runs a kernel on it.

A back end for the CPU is a module with one function, `run(function, arguments)`. Each is imported
only when it is chosen, since a compiler takes long to load. A GPU has kernels of its own, which
`cuda.launching` runs.
"""

from collections.abc import Callable
from typing import Any

from eigenwave.backend_choice import host_backend, using

__all__ = ["run", "using"]


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    match host_backend():
        case "python":
            from eigenwave.backends import python

            return python.run(function, arguments)
        case "numba":
            from eigenwave.backends import plain_numba

            return plain_numba.run(function, arguments)
        case _:
            from eigenwave.backends import cpu

            return cpu.run(function, arguments)
