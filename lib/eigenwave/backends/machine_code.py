"""Object code, linked into this process by llvmlite."""

import contextlib
import ctypes
import importlib
import struct
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from eigenwave.backends.calling import C_TYPES, Loaded

_STUB = "unpack_and_call"
_STUB_TYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_char_p)
_REAL = ("float", "double")


class LoaderError(Exception):
    """numba or llvmlite is not as our loader expects it to be."""


@contextlib.contextmanager
def private_interface() -> Iterator[None]:
    """Turn any error into a `LoaderError`. It surrounds uses of the private interfaces of numba and
    llvmlite, which a new version could break in any way."""
    try:
        yield
    except (LoaderError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise LoaderError(f"{type(error).__name__}: {cause}") from error


@private_interface()
def link(facts: dict[str, Any], code: bytes) -> Loaded:
    """Load object code into this process. `facts` and `code` are as `with_stub` returns them. Each
    kernel gets an engine of its own, since separate compilations may reuse a symbol."""
    if facts["needs_numba"]:
        importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    for part in (code[: facts["stub_bytes"]], code[facts["stub_bytes"] :]):
        engine.add_object_file(llvm.ObjectFileRef.from_data(part))
    engine.finalize_object()
    stub, address = map(engine.get_function_address, (_STUB, facts["symbol"]))
    if not (stub and address):
        raise LoaderError("a kernel's symbol is missing from its code")
    frame = struct.Struct("".join("d" if name in _REAL else "q" for name in facts["parameters"]))
    return Loaded(_STUB_TYPE(stub), frame, C_TYPES[facts["result"]], address, engine)


@private_interface()
def with_stub(facts: dict[str, Any], code: bytes) -> tuple[dict[str, Any], bytes]:
    """Put the stub that unpacks a function's arguments before its object code, as `link` needs."""
    stub = _stub_code(facts["parameters"])
    return facts | {"stub_bytes": len(stub)}, stub + code


def _stub_code(parameters: Sequence[str]) -> bytes:
    """Object code that calls a function with the values in a frame, as `Loaded` packs them."""
    lines = [f"define i32 @{_STUB}(ptr %function, ptr %frame) {{"]
    for k, name in enumerate(parameters):
        stored = "double" if name in _REAL else "i64"
        cast = {stored: "bitcast", "float": "fptrunc", "ptr": "inttoptr"}.get(name, "trunc")
        lines += [
            f"%place{k} = getelementptr i64, ptr %frame, i64 {k}",
            f"%stored{k} = load {stored}, ptr %place{k}, align 1",
            f"%value{k} = {cast} {stored} %stored{k} to {name}",
        ]
    values = ", ".join(f"{name} %value{k}" for k, name in enumerate(parameters))
    lines += [f"%status = call i32 %function({values})", "ret i32 %status", "}"]
    return bytes(_machine().emit_object(_llvm().parse_assembly("\n".join(lines))))


def _machine() -> Any:
    llvm = _llvm()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)


@private_interface()
def host() -> str:
    """The processor, its instruction sets, and the version of LLVM that writes code for it."""
    llvm, features = _llvm(), ""
    with contextlib.suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    version = importlib.import_module("llvmlite").__version__
    return f"{version} {llvm.get_host_cpu_name()} {features}"


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
