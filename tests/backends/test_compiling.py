import os
import subprocess
import sys
import types

import numba
import numpy as np
import pytest

import eigenwave

CALLER = """
import logging
from callee import value
from eigenwave.backends.compiling import kernel

@kernel
def call():
    return value()

logging.basicConfig(level="INFO")
print(call())
"""
CALLEE = "from eigenwave.backends.compiling import routine\n@routine\ndef value(): return {}\n"


def test_the_cache_is_used_and_follows_a_callee_in_another_file(tmp_path):
    def run():
        environment = os.environ | {"EIGENWAVE_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling" in done.stderr

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run(), run()] == [(1, True), (1, False)]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run() == (2, True)
    for file in (tmp_path / "cache/kernels").iterdir():
        file.write_bytes(file.read_bytes()[:-10])
    assert run() == (2, True)


def moveouts(k):
    """Operators whose time is t0 + k, each of which comes by k in another way."""
    names = {"K": k, "TABLE": np.array([0, k]), "PAIR": (0.0, k), "inlined": eigenwave.inlined}
    names["constants"] = types.ModuleType("constants")
    names["constants"].K, names["njit"] = k, numba.njit
    for helper, term in (
        ("", "K"),
        ("", "TABLE[1]"),
        ("", "PAIR[1]"),
        ("", "constants.K"),
        ("@inlined\ndef more(): return K", "more()"),
        ("@njit\ndef more(): return K", "more()"),
        ("def more(k=K): return k", "more()"),
    ):
        own = dict(names)
        exec(f"{helper}\ndef time(dx, h, t0, v0, a, b, c): return 0 * dx + t0 + {term}", own)
        yield own["time"]
    yield lambda dx, h, t0, v0, a, b, c: 0 * dx + t0 + k


def time_of(operator):
    return float(eigenwave.traveltime(0.0, 0.0, 2000, 1.0, 0, 0, 0, operator)[0])


def test_an_operator_is_compiled_for_the_values_that_it_has_captured():
    for k in (0.25, 0.5):
        times = [time_of(eigenwave.Moveout(eigenwave.inlined(time))) for time in moveouts(k)]
        assert times == [1 + k] * 8


def test_a_sweep_may_change_a_constant_between_calls_of_one_operator(tmp_path):
    time = next(moveouts(0.0))
    operator = eigenwave.Moveout(eigenwave.inlined(time))
    (tmp_path / "op.py").write_text(
        f"K = float(open({str(tmp_path / 'k')!r}).read())\n"
        "def time(dx, h, t0, v0, a, b, c): return 0 * dx + t0 + K"
    )
    for k in (0.25, 0.5, 0.25):
        time.__globals__["K"] = k
        (tmp_path / "k").write_text(str(k))
        assert time_of(operator) == time_of(tmp_path / "op.py") == pytest.approx(1 + k)
