"""Every kernel of the GPU gives what the `python` back end does, and compiles for an H100."""

import importlib.util
import re
import subprocess
import sys
import types
from functools import cache

import pytest

import eigenwave as ew
from eigenwave.backends.cuda.code_cache import code_for
from eigenwave.dependencies.sources import LIBRARY
from gpus import CASES, RecordingGpu, instead_of_the_real, largest_change, result_of

HOPPER = (9, 0)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    @cache
    def run(case):
        with instead_of_the_real(RecordingGpu()) as gpu:
            return result_of(case, tmp_path_factory.mktemp("gpu"), device="cuda"), gpu

    return run


@pytest.fixture
def any_compiler(monkeypatch):
    """None without the extra."""
    if not importlib.util.find_spec("numba_cuda"):
        return None
    from eigenwave.backends.cuda import compiler

    # numba-cuda asks the GPU for its capability whenever one function calls another.
    device = types.SimpleNamespace(compute_capability=HOPPER)
    monkeypatch.setattr("numba.cuda.dispatcher.get_current_device", lambda: device)
    return compiler


@pytest.fixture
def compiler(any_compiler):
    return any_compiler or pytest.skip("compiling for a GPU needs the extra: pip install '.[cuda]'")


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_programs_kernels_are_right_and_compile(case, simulated, any_compiler, tmp_path):
    found, gpu = simulated(case)
    with ew.running(backend="python"):
        expected = result_of(case, tmp_path)
    assert gpu.kernels() >= set(CASES[case][-1].split())
    assert expected.data.any()
    # A few sums run in another order, which changes their last digit.
    assert largest_change(expected, found) < 1e-6
    assert [each.history[-1]["parameters"]["device"] for each in (expected, found)] == [
        "cpu",
        "cuda",
    ]
    for entry in gpu.entries if any_compiler else ():
        symbol, code = code_for(entry, HOPPER)
        assert code.startswith(b"\x7fELF") and symbol.encode() in code


def test_the_cases_launch_every_kernel():
    source = "".join(file.read_text("utf-8") for file in LIBRARY.rglob("*.py"))
    declared = set(re.findall(r"(?<!def )\b(?:GpuKernel|at_each|at_each_on_gpu)\(\s*(\w+)", source))
    launched = {name for case in CASES.values() for name in case[-1].split()}
    # These two are variables, and `climb_at` is only ever held in one.
    assert declared - {"body", "run"} | {"climb_at"} == launched


def test_the_ptx_rounds_as_a_cpu_does_and_its_threads_share_nothing(compiler, simulated):
    entries = simulated("crs-stack")[1].entries
    stack = next(entry for entry in entries if entry.kernel.replaced)
    ptx = compiler.compile_entry(stack, HOPPER).ptx
    instructions = set(re.findall(r"^\s+(?:@\S+\s+)?([a-z][\w.]+)\s", ptx, flags=re.M))
    assert {"fma.rn.f32", "mul.rn.f32", "sqrt.rn.f32"} <= instructions
    # Without `.rn`, the assembler is free to fuse a product with a sum.
    assert not instructions & {"mul.f32", "add.f32", "mul.f64", "add.f64"}
    assert not [name for name in instructions if re.search("approx|ftz|^atom|^bar|^red", name)]
    # The driver passes one value for each word.
    assert len(re.findall(r"\.param ", ptx.split(".entry")[1].split(")")[0])) == len(stack.kinds)


def test_compiled_code_is_cached_for_each_operator_and_each_gpu(compiler, simulated, monkeypatch):
    ours, users = (
        next(entry for entry in simulated(case)[1].entries if entry.kernel.replaced)
        for case in ("crs-stack", "own operator")
    )
    codes = [code_for(*each) for each in ((ours, HOPPER), (users, HOPPER), (ours, (8, 0)))]
    assert len({code for _, code in codes}) == 3
    monkeypatch.delattr(compiler, "compile_entry")
    assert code_for(users, HOPPER) == codes[1]


WITHOUT_ROW_STACK = """
import numpy as np
vars(np).pop("row_stack", None)
np.__all__ = [name for name in np.__all__ if name != "row_stack"]
from eigenwave.backends.cuda.compiler import compile_entry
from eigenwave.backends.cuda.declaring import GpuKernel
from eigenwave.backends.cuda.entry import Allocation, DeviceArray, entry_of
import numba.cuda.dispatcher, types
numba.cuda.dispatcher.get_current_device = lambda: types.SimpleNamespace(compute_capability=(9, 0))

def count(thread, out):
    out[thread] = thread

entry, _ = entry_of(GpuKernel(count), 1, (DeviceArray(Allocation(), 0, (1,), np.dtype(float)),))
print("st.global" in compile_entry(entry, (9, 0)).ptx, hasattr(np, "row_stack"))
"""


def test_it_compiles_under_a_numpy_that_has_no_row_stack(compiler):
    assert subprocess.check_output([sys.executable, "-c", WITHOUT_ROW_STACK]) == b"True False\n"
