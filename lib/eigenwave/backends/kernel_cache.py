"""Object code on disk, under a digest of its sources, its compiler and its processor."""

import contextlib
import hashlib
import importlib.util
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.backends.machine_code import host, private_interface
from eigenwave.data.staging import staged
from eigenwave.dependencies.fingerprints import Fingerprinter, closed_over, wrapped_by
from eigenwave.dependencies.sources import digest_with_imports, owner_of
from eigenwave.dependencies.witness import unwatched
from eigenwave.notes import log

# numba's environment variables that change the code that it makes, without their `NUMBA_`.
_SWITCHES = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK", "OPT")
# Each entry starts with the SHA-256 digest of the rest, by which a damaged one is recognised.
_DIGEST_BYTES = 32


def name_of(function: Callable[..., Any], types: Hashable) -> str:
    """The name of the cache entry for a function that is compiled for these argument types."""
    stem = re.sub(r"\W", "", Path(function.__code__.co_filename).stem)
    return name_for_compiler(stem, f"{identity_of(function)} {types}")


def name_for_compiler(stem: str, key: str = "") -> str:
    """A name that changes with `key`, and with all that turns source into code that runs."""
    return f"{stem}-{hashlib.sha256(f'{key} {_compiler()}'.encode()).hexdigest()[:24]}"


def read(name: str) -> bytes | None:
    """An entry's content, or None unless the entry is there and whole."""
    with contextlib.suppress(OSError), unwatched():
        stored = (folder / name).read_bytes() if (folder := _folder()) else b""
        if stored[:_DIGEST_BYTES] == hashlib.sha256(stored[_DIGEST_BYTES:]).digest():
            return stored[_DIGEST_BYTES:]
    return None


def write(name: str, content: bytes) -> None:
    with contextlib.suppress(OSError), unwatched():
        if folder := _folder():
            with staged(folder / name) as temporary:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)


@cache
def _compiler() -> str:
    with private_interface():
        spec = importlib.util.find_spec("numba")
        assert spec and spec.origin
        version = Path(spec.origin).with_name("_version.py").read_text()
    ours = digest_with_imports(Path(__file__).with_name("cpu.py"))
    switches = [os.environ.get(f"NUMBA_{name}") for name in _SWITCHES]
    return f"{ours} {sys.version_info[:2]} {version} {host()} {switches}"


def identity_of(function: Callable[..., Any]) -> str:
    """A digest of all the code that a function runs, and of all the values that it has captured."""
    return _CompiledCode()(function)


class _CompiledCode(Fingerprinter):
    """Fingerprints code as it is compiled. The library's functions count by the digests of their
    files, which is quicker than following their calls."""

    def name(self, value: Any) -> str | None:
        compiled = callable(value) and inspect.isfunction(wrapped_by(value) or value)
        return None if compiled else super().name(value)

    def parts(self, value: Any) -> list[Any]:
        if inspect.isfunction(value):
            code = value.__code__
            if (owner := owner_of(code.co_filename)) == "eigenwave":
                files = digest_with_imports(Path(code.co_filename))
                return [files, code.co_qualname, code.co_firstlineno, closed_over(value)]
            if owner != "user" and (name := super().name(value)):
                return [name]
        return super().parts(value)


@cache
def _folder() -> Path | None:
    chosen = os.environ.get("EIGENWAVE_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    with contextlib.suppress(OSError):
        if not chosen:
            import platformdirs

            chosen = platformdirs.user_cache_dir("eigenwave")
        return _writable(Path(chosen, "kernels"))
    with contextlib.suppress(OSError):
        # Cached code is executed, so a shared temporary folder must be the user's alone.
        private = Path(tempfile.gettempdir(), f"eigenwave-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return _writable(private)
    log.info("no folder can hold compiled code, so each run compiles; set EIGENWAVE_CACHE")
    return None


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder
