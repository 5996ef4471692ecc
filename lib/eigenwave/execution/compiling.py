"""Compiled kernels, with a cache that is never stale.

numba checks only the file that defines a function, so it serves old code when a callee or a
constant changes elsewhere. Here each module's cache folder is named after the digest of all the
files that it imports.
"""

import contextlib
import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, ccallback, errors

from eigenwave.execution.notes import log
from eigenwave.execution.sources import code_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels release the GIL and allocate nothing, so they need no reference counts, which would cost
# more than a small semblance. Of fast math they take only fused multiply-adds: NaN keeps its sense.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

warnings.filterwarnings("ignore", category=errors.NumbaExperimentalFeatureWarning)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk with all that it calls."""
    dispatcher = numba.jit(nopython=True, **_OPTIONS)(function)
    _attach_cache(dispatcher, function)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _internal(forceinline=False)(function))


def inlined(function: Function) -> Function:
    """A routine that is compiled into its callers."""
    return cast(Function, _internal(forceinline=True)(function))


def pointer(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that kernels take as an argument, without being compiled anew for it."""
    options = {key: value for key, value in _OPTIONS.items() if key != "nogil"}
    compiled = ccallback.CFunc(function, (signature.args, signature.return_type), {}, options)
    _attach_cache(compiled, function)
    compiled.compile()
    return compiled


def _internal(forceinline: bool) -> Any:
    return numba.jit(
        nopython=True,
        forceinline=forceinline,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        **_OPTIONS,
    )


class _Files(caching.IndexDataCacheFile):  # type: ignore[misc]
    """numba numbers its entries, so two processes that compile at once can swap theirs."""

    def save(self, key: Any, data: Any) -> None:
        name = f"{self._index_name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        self._save_data(name, data)
        self._save_index({**self._load_index(), key: name})


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Compiles again when an entry is damaged, and carries on when none can be saved."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            compiled = None
            with contextlib.suppress(OSError):
                self.flush()
        if compiled is None:
            _announce("compiling kernels for this processor; later runs take them from the cache")
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


@cache
def _announce(message: str) -> None:
    log.info(message)


def _attach_cache(compiled: Any, function: Callable[..., Any]) -> None:
    file = Path(function.__code__.co_filename)
    folder = _cache_folder(file) if file.is_file() else None
    if folder is None:
        return
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled._cache = _Cache(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder(file: Path) -> Path | None:
    key = f"{code_of(file).digest()} {numba.__version__} {numba.config.BOUNDSCHECK}"
    name = f"{file.stem}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    chosen = os.environ.get("EIGENWAVE_CACHE") or numba.config.CACHE_DIR
    with contextlib.suppress(OSError):
        return _writable(Path(chosen or platformdirs.user_cache_dir("eigenwave"), "kernels", name))
    with contextlib.suppress(OSError):
        # Cached code is executed, so a shared temporary folder must be the user's alone.
        private = Path(tempfile.gettempdir(), f"eigenwave-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return _writable(private / name)
    _announce("no folder can hold compiled code, so each run compiles; set EIGENWAVE_CACHE")
    return None


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder
