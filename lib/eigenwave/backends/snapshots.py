"""A user's function, fixed with the values that it refers to at this moment.

Compiled code holds those values as constants. So each set of them gets a function of its own, which
nothing can change afterwards, and which a cluster's workers are sent whole.
"""

import copy
import sys
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.kernel_cache import identity_of
from eigenwave.dependencies.fingerprints import closed_over, globals_used, nested_code, wrapped_by

Function = TypeVar("Function", bound=Callable[..., Any])

# These packages are not copied. The compiler knows their functions by identity, and their constants
# do not change.
_FIXED = {*sys.stdlib_module_names, "eigenwave", "numba", "numpy", "scipy"}

_taken: dict[str, Any] = {}


def snapshot(function: Function) -> Function:
    """Copy a function with the values that it now refers to. The same code with the same values
    gives the same object, which is compiled only once."""
    fixed = _copied(function, set(), {})
    return cast(Function, _taken.setdefault(identity_of(fixed), fixed))


def _copied(value: Any, attributes: set[str], copies: dict[int, Any]) -> Any:
    """A frozen copy of a value that a function refers to. Of a module, only the names in
    `attributes` are copied. `copies` holds the functions copied so far, by id."""
    if isinstance(value, types.ModuleType):
        return _module(value, attributes, copies)
    if isinstance(value, np.ndarray | np.void):
        return copy.copy(value)
    if type(value) is tuple:
        return tuple(_copied(item, attributes, copies) for item in value)
    function = wrapped_by(value) or value if callable(value) else None
    if not isinstance(function, types.FunctionType) or _is_fixed(function.__module__):
        return value
    if id(function) not in copies:
        _copy_function(function, copies)
    return copies[id(function)]


def _is_fixed(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _FIXED


def _module(module: types.ModuleType, attributes: set[str], copies: dict[int, Any]) -> Any:
    if _is_fixed(module.__name__):
        return module
    fixed = types.ModuleType("snapshot")
    for name in sorted(attributes & vars(module).keys()):
        setattr(fixed, name, _copied(vars(module)[name], attributes - {name}, copies))
    return fixed


def _copy_function(function: types.FunctionType, copies: dict[int, Any]) -> None:
    cells = tuple(types.CellType() for _ in function.__closure__ or ())
    fixed = types.FunctionType(function.__code__, {"__name__": "snapshot"}, closure=cells or None)
    # It is noted before what it refers to is copied, since that may be the function itself.
    copies[id(function)] = inlined(fixed)
    attributes = {name for code in nested_code(function.__code__) for name in code.co_names}
    for name, value in globals_used(function).items():
        fixed.__globals__[name] = _copied(value, attributes, copies)
    for cell, value in zip(cells, closed_over(function), strict=True):
        cell.cell_contents = _copied(value, attributes, copies)
    fixed.__defaults__ = _copied(function.__defaults__, attributes, copies)
    fixed.__kwdefaults__ = copy.copy(function.__kwdefaults__)
