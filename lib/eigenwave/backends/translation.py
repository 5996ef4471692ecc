"""From Python functions to machine code, by numba. Only a run that compiles imports this."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core.registry import cpu_target

from eigenwave.backends import intrinsics

# Kernels allocate nothing, so they need no reference counts (`_nrt`), which would cost more than a
# small semblance. Fast math stays off, since it would assume that there is no NaN, and would let
# LLVM fuse different products on different processors.
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
# Code that calls a symbol with one of these prefixes needs numba's runtime to be loaded.
_RUNTIME = ("numba", "_numba", "NRT_")


@cache
def _dispatcher(function: Callable[..., Any], inline: bool) -> Any:
    return numba.jit(forceinline=inline, **_OPTIONS)(function)


def routine_type(function: Callable[..., Any], inline: bool) -> Any:
    return numba.typeof(_dispatcher(function, inline))


def pointer_type(examples: tuple[Any, ...]) -> Any:
    return intrinsics.PointerType(tuple(map(numba.typeof, examples)))


def intrinsic_type(name: str) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(getattr(intrinsics, name))


def array_members(example: Any) -> tuple[str, ...]:
    model = cpu_target.target_context.data_model_manager[numba.typeof(example)]
    return tuple(model._fields)


def compile_for(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    dispatcher, types = _dispatcher(function, False), tuple(map(numba.typeof, arguments))
    dispatcher.compile(types)
    return dispatcher.overloads[types]


def object_code(compiled: Any) -> tuple[dict[str, Any], bytes]:
    """How to call a compiled function, and its code."""
    library, signature = compiled.library, compiled.signature
    convention = compiled.target_context.call_conv
    prototype = convention.get_function_type(signature.return_type, signature.args)
    result_slot, *parameters = prototype.args
    library.get_pointer_to_function(symbol := compiled.fndesc.llvm_func_name)
    outside = (f.name for f in library.get_function(symbol).module.functions if f.is_declaration)
    facts = {
        "symbol": symbol,
        "status": _name(prototype.return_type),
        "result": _name(result_slot.pointee),
        "parameters": ["ptr", *map(_name, parameters)],
        "needs_numba": any(name.startswith(_RUNTIME) for name in outside),
    }
    return facts, library.serialize_using_object_code()[2][0]


def _name(kind: Any) -> str:
    return "ptr" if kind.is_pointer else str(kind)
