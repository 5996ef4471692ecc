"""The loader notices when numba no longer fits it, and compiled code can check its indices."""

import os
import subprocess
import sys

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.backends import calling, loader_check, translation
from eigenwave.backends.machine_code import LoaderError
from lines import GENTLE, line

OVERRUNS = """
import numpy as np
from eigenwave.backends.compiling import Pointer, kernel
from eigenwave.backends.lanes import invoke, load, store, store_index

def touch(values, whole, at):
    vector = load(values, at[0])
    store(values, at[1], vector)
    store_index(whole[0], at[2], vector, whole[1])
    values[at[3]] = 0

@kernel
def relay(pointer, values, whole, at):
    invoke(pointer, (values, whole, at))

# The arrays lie inside larger ones, so that an overrun that is missed harms nothing.
values, whole = np.zeros(99, np.float32)[32:52], np.zeros((2, 99), np.int32)
whole, short = (whole[0, 32:52], whole[1, 32:52]), (whole[0, 32:52], whole[1, 32:48])
pointer = Pointer(touch, values, whole, (0, 0, 0, 0))
for integers, *at in [
    (whole, 4, 4, 4, 19), (whole, 5, 0, 0, 0), (whole, -1, 0, 0, 0), (whole, 0, 5, 0, 0),
    (whole, 0, 0, 5, 0), (short, 0, 0, 1, 0), (whole, 0, 0, 0, 20),
]:
    try:
        relay(pointer, values, integers, tuple(at))
        print("passed")
    except IndexError as error:
        print("caught" if "out of bounds" in str(error) else error)
"""
TIMES = """
import sys
import eigenwave as ew
{}
for t0 in (1.0, 2.0):
    print(ew.traveltime(0.0, 0.0, 2000, t0, 0, 0, 0)[0])
print("numba" in sys.modules)
"""


def run(code, **environment):
    command, environment = [sys.executable, "-c", code], os.environ | environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


@pytest.mark.parametrize("backend", ["cpu", "numba", "python"])
def test_bounds_checking_covers_vectors_and_passes_through_pointers(backend):
    said, _ = run(OVERRUNS, NUMBA_BOUNDSCHECK="1", EIGENWAVE_BACKEND=backend)
    assert said == ["passed"] + ["caught"] * 6


def test_the_installed_numba_fits_the_loader():
    loader_check.check()


@pytest.mark.parametrize("places", [(2, 3), (5, 6), (6, 8), (1, 4)], ids=str)
def test_values_that_change_places_are_noticed(monkeypatch, places):
    def exchanged(array, true=calling.array_scalars):
        scalars, (i, j) = list(true(array)), places
        scalars[i], scalars[j] = scalars[j], scalars[i]
        return scalars

    monkeypatch.setattr(calling, "array_scalars", exchanged)
    with pytest.raises(LoaderError, match="order of arguments"):
        loader_check.check()


def test_no_code_runs_if_numba_declares_another_member(monkeypatch):
    monkeypatch.setattr(translation, "array_members", lambda _: ("device", *calling.ARRAY_MEMBERS))
    monkeypatch.setattr(calling.Loaded, "call", lambda *_: pytest.fail("code was run"))
    with pytest.raises(LoaderError, match="members of an array"):
        loader_check.check()


@pytest.mark.parametrize(
    "change",
    [
        "from eigenwave.backends import calling; calling.ARRAY_MEMBERS = ()",
        "from numba.core.codegen import CPUCodeLibrary as L; del L.serialize_using_object_code",
    ],
    ids=["layout", "interface"],
)
def test_plain_numba_takes_over_with_one_message(tmp_path, change):
    environment = {"EIGENWAVE_CACHE": str(tmp_path), "EIGENWAVE_BACKEND": "cpu"}
    said, warned = run(TIMES.format(change), **environment)
    assert said == ["1.0", "2.0", "True"]
    assert warned.count("does not fit this version of numba") == 1
    assert not list((tmp_path / "kernels").iterdir())


def test_the_check_is_made_once_and_cached_code_needs_no_numba(tmp_path):
    environment = {"EIGENWAVE_CACHE": str(tmp_path), "EIGENWAVE_BACKEND": "cpu"}
    run(TIMES.format(""), **environment)
    assert run(TIMES.format(""), **environment) == (["1.0", "2.0", "False"], "")
    for file in (tmp_path / "kernels").iterdir():
        if not file.name.startswith("checked"):
            file.unlink()
    without_check = "from eigenwave.backends import loader_check; del loader_check.check"
    assert run(TIMES.format(without_check), **environment) == (["1.0", "2.0", "True"], "")


@pytest.mark.slow
def test_a_scan_gives_the_same_bytes_through_plain_numba():
    traces, found = line(GENTLE, "1000:1100:25", "0:550:50", 251), {}
    for backend in ("cpu", "numba"):
        with ew.running(backend=backend):
            found[backend] = ew.q_scan(traces, ew.Overrides(v0=1500))
    assert np.any(found["cpu"]["data"])
    for name in found["cpu"].arrays:
        assert found["cpu"][name].tobytes() == found["numba"][name].tobytes(), name
