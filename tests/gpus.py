"""Lines that are tiny enough for a simulated GPU, and a call of each program that uses one."""

from contextlib import contextmanager
from functools import cache
from unittest import mock

import numpy as np

import eigenwave as ew
from eigenwave.backends.cuda import launching
from eigenwave.backends.cuda.memory import GpuMemory
from eigenwave.backends.cuda.simulator import SimulatedGpu
from eigenwave.data.comparison import compare
from lines import line, plane

OPERATOR = """
import math
import numpy as np
from eigenwave import sqrt

TABLE = np.array([1.0, 1.3])

def time(dx, h, t0, v0, a, b, c):
    s, tangent = TABLE[math.ceil(t0 / 100)] * np.sqrt(np.exp(0 * t0)), t0 + a * dx
    return tangent * (1 - 1 / s) + sqrt(tangent * tangent + s * (b * dx * dx + c * h * h)) / s
"""
SCANS = "plan_trials make_trials settle"
PLAIN = {"attributes": "initial", "method": "plain"}
FEW = {"attributes": "initial", "evaluations": 4}
# By name: a program, its input, its parameters, and kernels that it must launch.
CASES = {
    "q-scan": ("q-scan", "line", {"v0": 1500, "vmax": 2500}, f"_select {SCANS} _stack_in_runs"),
    "zo-scan": ("zo-scan", "cmp", {"events": 2, "gathers": "line"}, "find_peaks _choose"),
    "spg-opt": ("spg-opt", "line", FEW, "climb_at _add_window _moments"),
    "spg-opt, every sample": ("spg-opt", "line", FEW | {"rescan": False}, "climb_at"),
    "powell-opt": ("powell-opt", "line", FEW | {"rescan": False}, "climb_at"),
    "nelder-mead": (
        "powell-opt",
        "line",
        FEW | {"rescan": False, "method": "nelder-mead"},
        "climb_at",
    ),
    "crs-stack": ("crs-stack", "line", PLAIN, "_stack_in_runs"),
    "own operator": (
        "crs-stack",
        "line",
        PLAIN | {"operator": "own.py"},
        "_stack_in_runs",
    ),
    "mf-stack": ("mf-stack", "line", PLAIN, "climb_at"),
    "vfsa-co": (
        "vfsa-co",
        "line",
        {"offset": 50, "v0": 1500, "x": "1025:1050:25", "search": "plain", "steps": 3},
        "climb_at",
    ),
    "crs-gathers": ("crs-gathers", "line", {"attributes": "initial"}, "_node_of_thread"),
    "diffractions": ("diffractions", "line", {"attributes": "initial"}, "find_peaks"),
    "migrate a stack": ("migrate", "initial", {"velocity": 1500}, "_sum_at_point"),
    "migrate": ("migrate", "line", {"velocity": 1500}, "_fill_copies _fill_curves _add_to_points"),
}


@cache
def inputs():
    """Five CMPs of four traces over a dipping plane, with a few dozen samples in each."""
    model = ew.Layers((1500, 2200), (plane(260, 5, 1050),))
    traces = ew.add_noise(line(model, "1000:1100:25", "0:150:50", 101), 10, seed=1)
    traces = ew.run("window", traces, time="0.29:0.4")
    cmp = ew.run("q-scan", traces, v0=1500, vmax=2500, device="cpu")
    return {
        "line": traces,
        "cmp": cmp,
        "initial": ew.run("zo-scan", cmp, aperture=70, device="cpu"),
    }


def result_of(case, folder, **more):
    program, source, parameters, _ = CASES[case]
    (folder / "own.py").write_text(OPERATOR)
    named = inputs() | {"own.py": folder / "own.py"}
    parameters = {name: named.get(value, value) for name, value in parameters.items()}
    return ew.run(program, named[source], **parameters, **more)


class RecordingGpu(SimulatedGpu):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.entries, self.launches, self.peak = set(), 0, 0

    def launch(self, entry, words):
        self.entries.add(entry)
        self.launches, self.peak = self.launches + 1, max(self.peak, self.used())
        super().launch(entry, words)

    def kernels(self):
        functions = (entry.kernel.function for entry in self.entries)
        return {
            (f.__closure__[0].cell_contents if f.__closure__ else f).__name__ for f in functions
        }


@contextmanager
def instead_of_the_real(gpu):
    with mock.patch.dict(launching._opened, {False: GpuMemory(gpu)}):
        yield gpu


def largest_change(one, other):
    return max((change.size for change in compare(one, other)), default=0.0)


def assert_same(one, other):
    assert one.arrays.keys() == other.arrays.keys()
    for name in one.arrays:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)
