"""Which back end runs, and what Python can do with an operator on its own."""

import os
import subprocess
import sys

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.backend_choice import chosen_backend
from eigenwave.backends.choice import using
from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES, load, store
from eigenwave.runtime.blocks import run_blocks

UNCOMPILED = """
import sys
import eigenwave as ew

def time(dx, h, t0, v0, a, b, c):
    return ew.sqrt(t0 * t0 + h * h)

print(ew.traveltime(0.0, 4.0, 2000, 3.0, 0, 0, 0, ew.Moveout(ew.inlined(time)))[0])
print([name for name in ("numba", "llvmlite") if name in sys.modules])
"""


@pytest.mark.parametrize("switch", [{"EIGENWAVE_BACKEND": "python"}, {"NUMBA_DISABLE_JIT": "1"}])
def test_the_environment_chooses_python_which_needs_no_compiler(switch):
    command = [sys.executable, "-c", UNCOMPILED]
    assert subprocess.check_output(command, env=os.environ | switch).split() == [b"5.0", b"[]"]


def test_the_choice_reaches_blocks_within_blocks_and_ends_with_its_context():
    def inner(_):
        return list(run_blocks(lambda _: chosen_backend(), range(2), "inner"))

    before = chosen_backend()
    with ew.running(threads=2, backend="python"):
        assert list(run_blocks(inner, range(2), "outer")) == [["python"] * 2] * 2
    assert chosen_backend() == before


def test_an_unknown_back_end_is_refused(monkeypatch):
    with pytest.raises(ew.InputError, match="Did you mean python"), ew.running(backend="pyton"):
        pass
    monkeypatch.setenv("EIGENWAVE_BACKEND", "gpu")
    with pytest.raises(ew.InputError, match="EIGENWAVE_BACKEND=gpu is not a back end; choose"):
        ew.traveltime(0.0, 0.0, 2000, 1.0, 0, 0, 0)


@pytest.mark.filterwarnings("error")
def test_an_operators_functions_take_numbers_and_arrays():
    assert ew.sqrt(4.0) == 2.0
    assert ew.if_above(1.0, 0.0, 5.0, np.nan) == 5.0
    np.testing.assert_array_equal(ew.sqrt(np.array([[0.25], [-1]])), [[0.5], [np.nan]])
    chosen = ew.if_above(np.array([0, 1, np.nan]), 0, np.array([[0.1], [0.2]]), -1)
    assert chosen.tolist() == [[-1, 0.1, -1], [-1, 0.2, -1]]


@kernel
def move(values, source, target):
    store(values, target, load(values, source))


@pytest.mark.parametrize(("source", "target"), [(-1, 0), (2, 0), (0, -1), (0, 2)])
def test_python_checks_both_ends_of_a_vector_and_shows_the_line(source, target):
    with using("python"), pytest.raises(IndexError, match="out of bounds") as caught:
        move(np.zeros(LANES + 1, np.float32), source, target)
    assert any("store(values" in str(entry.statement) for entry in caught.traceback)
