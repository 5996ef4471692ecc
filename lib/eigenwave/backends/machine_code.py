"""Object code: kept on disk under the digest of its sources, and loaded into this process."""

import contextlib
import ctypes
import hashlib
import importlib.util
import inspect
import json
import os
import re
import tempfile
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.backends.calling import C_TYPES
from eigenwave.data.staging import staged
from eigenwave.dependencies.fingerprints import Fingerprinter, closed_over, wrapped_by
from eigenwave.dependencies.sources import digest_with_imports, owner_of
from eigenwave.dependencies.witness import unwatched
from eigenwave.notes import log

_SWITCHES = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK", "OPT")
_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Loaded:
    call: Any
    result: Any
    """The C type of what it returns."""
    address: int
    engine: Any
    """Owns the code's memory."""


def obtain(function: Callable[..., Any], arguments: tuple[Any, ...], types: Hashable) -> Loaded:
    file = _file(function, types)
    if file is None or (found := _read(file)) is None:
        _announce("compiling kernels for this processor; later runs take them from the cache")
        from eigenwave.backends.translation import translate

        facts, code = found = translate(function, arguments)
        if file is not None:
            content = json.dumps(facts).encode() + b"\n" + code
            with contextlib.suppress(OSError), unwatched(), staged(file) as temporary:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
    return _link(*found)


def _read(file: Path) -> tuple[dict[str, Any], bytes] | None:
    with contextlib.suppress(OSError), unwatched():
        stored = file.read_bytes()
        if stored[:_DIGEST_BYTES] == hashlib.sha256(stored[_DIGEST_BYTES:]).digest():
            facts, _, code = stored[_DIGEST_BYTES:].partition(b"\n")
            return json.loads(facts), code
    return None


def _link(facts: dict[str, Any], code: bytes) -> Loaded:
    if facts["needs_numba"]:
        importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    llvm = _llvm()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address(facts["symbol"])
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *(C_TYPES[name] for name in facts["parameters"]))
    return Loaded(prototype(address), C_TYPES[facts["result"]], address, engine)


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _processor_features() -> str:
    """Those that kernels are compiled for, as numba's environment variables may restrict them."""
    if os.environ.get("NUMBA_CPU_NAME", "").lower() == "generic":
        return os.environ.get("NUMBA_CPU_FEATURES", "")
    with contextlib.suppress(RuntimeError):
        return os.environ.get("NUMBA_CPU_FEATURES", _llvm().get_host_cpu_features().flatten())
    return ""


@cache
def _compiler() -> str:
    spec = importlib.util.find_spec("numba")
    assert spec and spec.origin
    version = Path(spec.origin).with_name("_version.py").read_text()
    switches = [os.environ.get(f"NUMBA_{name}") for name in _SWITCHES]
    return f"{version} {_llvm().get_host_cpu_name()} {_processor_features()} {switches}"


def _file(function: Callable[..., Any], types: Hashable) -> Path | None:
    key = f"{identity_of(function)} {digest_with_imports(Path(__file__))} {types} {_compiler()}"
    with unwatched():
        folder = _folder()
    stem = re.sub(r"\W", "", Path(function.__code__.co_filename).stem)
    return folder and folder / f"{stem}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"


def identity_of(function: Callable[..., Any]) -> str:
    """A digest of all the code that a function runs, and of all the values that it has captured."""
    return _CompiledCode()(function)


class _CompiledCode(Fingerprinter):
    """The library's functions count by their files, which is quicker than following their calls."""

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
    import platformdirs

    chosen = os.environ.get("EIGENWAVE_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    with contextlib.suppress(OSError):
        return _writable(Path(chosen or platformdirs.user_cache_dir("eigenwave"), "kernels"))
    with contextlib.suppress(OSError):
        # Cached code is executed, so a shared temporary folder must be the user's alone.
        private = Path(tempfile.gettempdir(), f"eigenwave-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return _writable(private)
    _announce("no folder can hold compiled code, so each run compiles; set EIGENWAVE_CACHE")
    return None


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@cache
def _announce(message: str) -> None:
    log.info(message)
