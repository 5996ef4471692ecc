"""The `cpu` back end: numba compiles a kernel once, and later runs load the code without numba.

Importing numba takes longer than many a search. Its own cache also serves stale code when a callee
changes in another file, whereas ours is keyed on all the files that a kernel's module imports,
and on all the values that a user's function has captured.
"""

import json
import threading
from collections.abc import Callable, Hashable
from functools import cache, lru_cache
from typing import Any

from eigenwave.backend_choice import is_switched_on
from eigenwave.backends import kernel_cache
from eigenwave.backends.callables import Pointer
from eigenwave.backends.calling import Loaded, flatten
from eigenwave.backends.machine_code import LoaderError, link, private_interface, with_stub
from eigenwave.notes import log

# The addresses of this many pointers are remembered. A search passes a few operators, each of two
# pointers, again and again, so this is ample.
_POINTERS = 64

_loading = threading.RLock()
_loaded: dict[tuple[Any, ...], Loaded] = {}
_given_up = threading.Event()


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    scalars: list[Any] = []
    if (loaded := _load_if_sound(function, arguments, scalars)) is None:
        from eigenwave.backends import plain_numba

        return plain_numba.run(function, arguments)
    raised, result = loaded.call(scalars)
    if not raised:
        return result
    # The exception itself is held in one more of numba's private forms.
    advice = "run it with EIGENWAVE_BACKEND=python to see where"
    if is_switched_on("NUMBA_BOUNDSCHECK"):
        raise IndexError(f"an index is out of bounds in {function.__qualname__}; {advice}")
    raise RuntimeError(f"the kernel {function.__qualname__} raised an exception; {advice}")


def _load_if_sound(
    function: Callable[..., Any], arguments: tuple[Any, ...], scalars: list[Any]
) -> Loaded | None:
    """Load the kernel and append its arguments to `scalars`, or return None if the loader does not
    fit this numba. That is warned of once, and the loader is not tried again."""
    try:
        return None if _given_up.is_set() else _load(function, arguments, scalars)
    except LoaderError as error:
        with _loading:
            if not _given_up.is_set():
                log.warning(
                    "the quick loader does not fit this version of numba (%s), so each run will "
                    "compile its kernels; upgrade Eigenwave, or install an earlier numba",
                    error,
                )
            _given_up.set()
        return None


def _load(function: Callable[..., Any], arguments: tuple[Any, ...], scalars: list[Any]) -> Loaded:
    key = function, flatten(arguments, scalars, _find)
    if key not in _loaded:
        with _loading:
            if key not in _loaded:
                _loaded[key] = _read_or_compile(function, arguments, key[1])
    return _loaded[key]


@lru_cache(_POINTERS)
def _find(pointer: Pointer) -> tuple[int, Hashable]:
    types = flatten(pointer.examples, [], _find)
    return _load(pointer.function, pointer.examples, []).address, f"pointer {types}"


def _read_or_compile(
    function: Callable[..., Any], arguments: tuple[Any, ...], types: Hashable
) -> Loaded:
    """Link a kernel from the cache, compiling it first if it is not there. Code enters the cache
    only after `loader_check` has passed, so code that is found there needs no check."""
    name = kernel_cache.name_of(function, types)
    if (content := kernel_cache.read(name)) is None:
        _announce_compiling()
        if objection := _objection():
            raise LoaderError(objection)
        from eigenwave.backends import translation

        compiled = translation.compile_for(function, arguments)
        with private_interface():
            facts, code = with_stub(*translation.object_code(compiled))
        kernel_cache.write(name, content := json.dumps(facts).encode() + b"\n" + code)
    header, _, code = content.partition(b"\n")
    return link(json.loads(header), code)


@cache
def _objection() -> str:
    """Why the loader cannot be trusted with this numba, or an empty text if it can. Only success is
    recorded on disk, since a failure may be temporary, and a run that fails imports numba
    anyway."""
    name = kernel_cache.name_for_compiler("checked")
    if kernel_cache.read(name) is None:
        try:
            with private_interface():
                from eigenwave.backends import loader_check

                loader_check.check()
        except LoaderError as error:
            return str(error)
        kernel_cache.write(name, b"")
    return ""


@cache
def _announce_compiling() -> None:
    log.info("compiling kernels for this processor; later runs take them from the cache")
