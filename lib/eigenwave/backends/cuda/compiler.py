"""From an entry to a GPU's machine code, by numba-cuda. Only a run that compiles imports this.

A vector of `lanes` becomes sixteen registers of one thread, by the same `intrinsics` as on a CPU.
Products are fused only where the source says so, and divisions and roots are exact. So a thread
rounds as a CPU does, and a search in noise makes the same picks on both.
"""

import math
import re
import types
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from cuda.bindings import nvjitlink
from numba import cuda

from eigenwave.backends import intrinsics
from eigenwave.backends.callables import Pointer
from eigenwave.backends.cuda.entry import KernelEntry
from eigenwave.backends.rebinding import Rebinder
from eigenwave.errors import Setback

# A thread may take at most this many registers. With fewer, more threads run at once and hide each
# other's waits for memory, but the inner loop's sums no longer fit. On an H200 the semblance kernel
# was 9 to 17% faster with this limit than with 96, 168 or 255.
_REGISTERS = 128
_WORDS = {"address": numba.types.voidptr, "integer": numba.int64, "real": numba.float64}
_IN_MATH = {"arccos": "acos", "arcsin": "asin", "arctan": "atan", "power": "pow", "abs": "fabs"}
# numba-cuda cannot apply these NumPy functions to single numbers, so those of `math` stand in. Its
# `ceil` and `floor` return floats, as NumPy's do.
_ONLY_IN_MATH = ("sqrt", "exp", "expm1", "log1p", "ceil", "floor", "fabs", "copysign", *_IN_MATH)


class GpuCode(NamedTuple):
    symbol: str
    ptx: str
    """The code as assembly for any GPU from this capability on."""
    code: bytes
    """A cubin. Unlike PTX, it also runs under a driver that is older than the compiler."""


def compile_entry(entry: KernelEntry, capability: tuple[int, ...]) -> GpuCode:
    carray = _import_carray()
    rebinder = _rebinder(tuple(entry.kernel.replaced.items()))
    architecture = "sm_{}{}".format(*capability)
    kernel = rebinder.function(entry.kernel.function, inline=True)
    function = entry.function(rebinder.value, {"kernel": kernel, "cuda": cuda, "array": carray})
    signature = tuple(_WORDS[kind] for kind in entry.kinds)
    try:
        # The code is linked in a step of its own, since only the linker can be told not to fuse
        # products with sums.
        unlinked, _ = cuda.compile(
            function, signature, device=False, abi="numba", cc=capability, output="ltoir"
        )
        ptx, code = _link(unlinked, architecture)
    except Exception as error:
        # numba says that it failed once for each function on the way to the cause.
        cause = "\n".join(list(dict.fromkeys(str(error).strip().splitlines()))[:8])
        raise Setback(
            f"device=cuda: a kernel does not compile for this GPU ({architecture}); if the cause "
            f"is not in an operator of your own, use device=cpu. {type(error).__name__}: {cause}"
        ) from error
    return GpuCode(re.findall(r"\.entry\s+(\w+)", ptx)[0], ptx, code)


def _link(unlinked: bytes, architecture: str) -> tuple[str, bytes]:
    """The assembly and the machine code of numba-cuda's unlinked output."""
    # The linker of CUDA 13.0 takes a switch's value only as a digit.
    options = [f"-arch={architecture}", "-lto", "-fma=0", "-ptx"]
    with _linker(unlinked, nvjitlink.InputType.LTOIR, options) as linker:
        ptx = bytearray(nvjitlink.get_linked_ptx_size(linker))
        nvjitlink.get_linked_ptx(linker, ptx)
    options = [f"-arch={architecture}", f"-maxrregcount={_REGISTERS}"]
    with _linker(bytes(ptx), nvjitlink.InputType.PTX, options) as linker:
        code = bytearray(nvjitlink.get_linked_cubin_size(linker))
        nvjitlink.get_linked_cubin(linker, code)
    return ptx.rstrip(b"\0").decode(), bytes(code)


@contextmanager
def _linker(source: bytes, kind: Any, options: list[str]) -> Iterator[int]:
    """NVIDIA's linker, once it has finished with `source`."""
    linker = nvjitlink.create(len(options), options)
    try:
        nvjitlink.add_data(linker, kind, source, len(source), "kernel")
        nvjitlink.complete(linker)
        yield linker
    except nvjitlink.nvJitLinkError as error:
        said = bytearray(nvjitlink.get_error_log_size(linker))
        nvjitlink.get_error_log(linker, said)
        raise RuntimeError(said.rstrip(b"\0").decode()) from error
    finally:
        nvjitlink.destroy(linker)


@cache
def _import_carray() -> Any:
    """Load numba-cuda's support for arrays, and return its `carray`. Version 0.30 looks up
    `numpy.row_stack` as it loads, which NumPy 2.5 no longer has, so that is supplied meanwhile."""
    lacking = not hasattr(np, "row_stack")
    if lacking:
        vars(np)["row_stack"] = lambda arrays: np.vstack(arrays)
    try:
        from numba.cuda.np import arrayobj, numpy_support  # noqa: F401
    finally:
        if lacking:
            del vars(np)["row_stack"]
    return numpy_support.carray


@cache
def _rebinder(replaced: tuple[tuple[Any, Any], ...]) -> Rebinder:
    """Kernels that replace the same routines share their compiled callees."""
    return _OnDevice(dict(replaced))


class _OnDevice(Rebinder):
    def finished(self, copy: types.FunctionType, inline: bool) -> Any:
        return cuda.jit(device=True, forceinline=inline)(copy)

    def primitive(self, name: str) -> Any:
        return _invoke if name == "invoke" else getattr(intrinsics, name)

    def pointer(self, pointer: Pointer) -> Any:
        return self.function(pointer.function, inline=True)

    def other(self, value: Any) -> Any:
        return _as_on_a_cpu(value) if isinstance(value, types.ModuleType) else value


@cuda.jit(device=True, forceinline=True)  # type: ignore[untyped-decorator]
def _invoke(function: Any, arguments: Any) -> None:
    function(*arguments)


@cache
def _as_on_a_cpu(library: types.ModuleType) -> types.ModuleType:
    """`math` or `numpy`, with the functions of single numbers that numba gives a CPU's kernels."""
    copy = types.ModuleType(library.__name__)
    vars(copy).update(vars(library))
    if library is math:
        vars(copy).update(ceil=_whole(math.ceil), floor=_whole(math.floor))
    else:
        vars(copy).update({name: getattr(math, _IN_MATH.get(name, name)) for name in _ONLY_IN_MATH})
    return copy


def _whole(rounding: Any) -> Any:
    """Wrap `ceil` or `floor` to return an integer, as on a CPU. numba-cuda's own return floats."""
    return cuda.jit(device=True, forceinline=True)(lambda value: int(rounding(value)))
