"""A GPU's code in the cache of kernels, under a digest of all that it is compiled from."""

import importlib.metadata
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.backends import kernel_cache
from eigenwave.backends.callables import Pointer
from eigenwave.backends.cuda.entry import KernelEntry
from eigenwave.dependencies.sources import digest_with_imports
from eigenwave.notes import log


def code_for(entry: KernelEntry, capability: tuple[int, ...]) -> tuple[str, bytes]:
    """The entry's symbol, and its machine code for a GPU of this compute capability."""
    routines = entry.kernel.function, *entry.kernel.replaced.values()
    parts = [*map(kernel_cache.identity_of, routines), *map(_identity, entry.constants)]
    key = f"{parts} {entry.arguments} {entry.kinds} {capability} {_compiler()}"
    name = kernel_cache.name_for_compiler("cuda", key)
    if (content := kernel_cache.read(name)) is None:
        _announce_compiling()
        from eigenwave.backends.cuda import compiler

        compiled = compiler.compile_entry(entry, capability)
        kernel_cache.write(name, content := compiled.symbol.encode() + b"\n" + compiled.code)
    symbol, _, code = content.partition(b"\n")
    return symbol.decode(), code


def _identity(constant: Any) -> str:
    if isinstance(constant, Pointer):
        return kernel_cache.identity_of(constant.function)
    return repr(getattr(constant, "_fields", constant))


@cache
def _compiler() -> str:
    """A text that identifies the compiler: a digest of our part of it, and the versions of NVIDIA's
    packages, whose names vary with the version of CUDA."""
    ours = digest_with_imports(Path(__file__).with_name("compiler.py"))
    stems = ("numba-cuda", "nvidia-nvvm", "nvidia-cuda-nvcc", "nvidia-nvjitlink")
    versions = []
    for name in (f"{stem}{ending}" for stem in stems for ending in ("", "-cu12")):
        versions += [
            f"{name} {found.version}" for found in importlib.metadata.distributions(name=name)
        ]
    return f"{ours} {versions}"


@cache
def _announce_compiling() -> None:
    log.info("compiling kernels for this GPU; later runs take them from the cache")
