"""Whether numba still lays out arguments as `calling` does.

Wrong arguments could overwrite any memory. So the check goes in three stages, each of which is safe
once the earlier ones have passed: it compares declarations, then passes numbers, and only then lets
compiled code follow an address.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenwave.backends import calling, translation
from eigenwave.backends.callables import Pointer
from eigenwave.backends.lanes import invoke
from eigenwave.backends.machine_code import LoaderError, link, with_stub
from eigenwave.data.arrays import Array

# The parameters that `_mix` should compile to: pointers to the result and to the exception, the
# nine scalars of a matrix, and four numbers.
_SIGNATURE = "ptr ptr  ptr ptr i64 i64 ptr i64 i64 i64 i64  float i32 i8 double"


def check() -> None:
    """Raises `LoaderError` at the first difference."""
    # Its sizes and strides all differ, so that no two of them can change places unnoticed.
    matrix = np.arange(30.0).reshape(5, 6)[:3, 1:5:2]
    arguments = matrix, (np.float32(0.5), (np.int32(-7), True)), 0.25

    _expect("the members of an array", translation.array_members(matrix), calling.ARRAY_MEMBERS)
    facts = translation.object_code(translation.compile_for(_mix, arguments))[0]
    found = [facts["status"], facts["result"], *facts["parameters"]]
    _expect("a function's signature", found, ["i32", "double", *_SIGNATURE.split()])

    _expect("the order of arguments", _run(_mix, *arguments), (False, _mix(*arguments)))
    _expect("the report of an exception", _run(_mix, *arguments[:2], -1.0)[0], True)

    out = np.zeros(1)
    pointer = Pointer(_copy_corner, matrix, out)
    _expect("the call of a pointer", _run(_relay, pointer, matrix, out), (False, None))
    _expect("the data of an array", out[0], matrix[2, 1])


def _expect(what: str, found: Any, expected: Any) -> None:
    if found != expected:
        raise LoaderError(f"a difference in {what}")


def _run(function: Callable[..., Any], *arguments: Any) -> tuple[bool, Any]:
    # Code stays in memory only while it is held.
    held: list[calling.Loaded] = []

    def load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> calling.Loaded:
        compiled = translation.compile_for(function, arguments)
        held.append(link(*with_stub(*translation.object_code(compiled))))
        return held[-1]

    scalars: list[Any] = []
    calling.flatten(arguments, scalars, lambda p: (load(p.function, p.examples).address, None))
    return load(function, arguments).call(scalars)


def _mix(matrix: Array, numbers: Any, last: float) -> float:
    """A weighted sum of every scalar that is passed, so that any two that change places alter it.
    The weights need only differ. It reads no memory."""
    if last < 0:
        raise ValueError
    mixed = last + float(numbers[0]) * 3 + numbers[1][0] * 5 + numbers[1][1] * 7
    for size in (*matrix.shape, *matrix.strides, matrix.size, matrix.itemsize):
        mixed = mixed * 64 + size
    value: float = mixed + matrix.ctypes.data % 4096 / 4
    return value


def _copy_corner(matrix: Array, out: Array) -> None:
    out[0] = matrix[2, 1]


def _relay(pointer: Pointer, matrix: Array, out: Array) -> None:
    invoke(pointer, (matrix, out))
