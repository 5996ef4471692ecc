"""Object code, linked into this process by llvmlite."""

import contextlib
import ctypes
import importlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from eigenwave.backends.calling import C_TYPES, Loaded


class LoaderError(Exception):
    """numba or llvmlite is not as our loader expects it to be."""


@contextlib.contextmanager
def private_interface() -> Iterator[None]:
    """Around the use of what those two do not promise to keep, which could fail in any way."""
    try:
        yield
    except (LoaderError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise LoaderError(f"{type(error).__name__}: {cause}") from error


@private_interface()
def link(facts: dict[str, Any], code: bytes) -> Loaded:
    """Each kernel has an engine of its own, since separate compilations may reuse a symbol."""
    if facts["needs_numba"]:
        importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    llvm = _llvm()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(facts["symbol"])):
        raise LoaderError("a kernel's symbol is missing from its code")
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *(C_TYPES[name] for name in facts["parameters"]))
    return Loaded(prototype(address), C_TYPES[facts["result"]], address, engine)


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
