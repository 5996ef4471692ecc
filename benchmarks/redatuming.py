"""Least-squares redatuming: CG against the direct solution and PyLops, on one thread."""

import importlib.util
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

import eigenwave as ew
from eigenwave.redatuming import phase_shift, stations
from measuring import cpu_seconds, measure, report

SPACING, DATUM, VELOCITY = 10.0, 100.0, 2000.0


def main() -> None:
    with ew.running(threads=1):
        _growth()
        _pylops()
    ew.save(ew.kill_traces(_gather(300, 1500, 0), 0.5), "gather.h5")
    ew.save(_model(300), "medium.h5")
    for prior in ("smooth", "sparse"):
        command = f"ew-lscg-redatum gather.h5 velocity=medium.h5 datum=100 prior={prior} out=r.h5"
        report(f"300 traces of 1500 samples, prior={prior}", measure(command, 2))


def _growth() -> None:
    """The direct solution of the largest is timed at the few lowest frequencies, and scaled."""
    for count in (128, 256, 512, 1024, 2048, 4096):
        traces = ew.kill_traces(_gather(count, 128, 0), 0.5)
        how = ew.Redatuming(_model(count), DATUM, SPACING, move="receivers", high=50, steps=1)
        cg = cpu_seconds(partial(ew.redatum, traces, how), 2)
        direct = replace(
            how, inversion=ew.Inversion(solver="direct"), high=50 if count < 2000 else 6
        )
        share = len(ew.redatum(traces, replace(how, high=direct.high))["frequency"])
        share /= len(ew.redatum(traces, how)["frequency"])
        seconds = cpu_seconds(partial(ew.redatum, traces, direct), 1) / share
        report(
            f"{count} traces", f"CG {cg:.2f} s, direct {seconds:.2f} s: {seconds / cg:.0f} times"
        )


def _pylops() -> None:
    if not importlib.util.find_spec("pylops"):
        report("PyLops", "skipped: it is not installed")
        return
    import pylops

    warnings.filterwarnings("ignore", module="pylops")

    count, samples = 256, 1024
    traces, truth = ew.kill_traces(_gather(count, samples, 0), 0.5), _gather(count, samples, DATUM)

    def decibels(data: np.ndarray) -> float:
        error, whole = (data - truth["data"])[40:-40], truth["data"][40:-40]
        return float(10 * np.log10(np.sum(whole**2) / np.sum(error**2)))

    def theirs(iterations: int) -> np.ndarray:
        shape, live = (samples, count), np.flatnonzero(traces.live)
        axes = np.fft.rfftfreq(samples, 0.004), np.fft.fftshift(np.fft.fftfreq(count, SPACING))
        shift = pylops.waveeqprocessing.PhaseShift(VELOCITY, DATUM, samples, *axes, dtype="float32")
        sample = pylops.Restriction(shape, live, axis=1, dtype="float32")
        bend = pylops.SecondDerivative(shape, axis=1, dtype="float32")
        data = np.append(traces["data"][live].T, np.zeros(shape, np.float32))
        system = pylops.VStack([sample @ shift, 0.5 * bend])
        return pylops.optimization.basic.cgls(system, data, niter=iterations)[0].reshape(shape).T

    def ours(tolerance: float) -> np.ndarray:
        # PyLops builds its operators in every run, so we keep none either.
        phase_shift._obliques.cache_clear()
        stations._sincs.cache_clear()
        how = ew.Redatuming(VELOCITY, DATUM, move="receivers", positions="input")
        return ew.redatum(traces, replace(how, inversion=ew.Inversion(tolerance=tolerance)))["data"]

    # Each takes the cheapest setting that comes within 0.1 dB of our default.
    goal, seconds = decibels(ours(0.01)) - 0.1, []
    for name, solve, settings in (
        ("ours, tolerance", ours, (0.1, 0.07, 0.05, 0.03, 0.02, 0.01)),
        ("PyLops, iterations", theirs, range(3, 100)),
    ):
        setting = next((s for s in settings if decibels(solve(s)) >= goal), settings[-1])
        seconds.append(cpu_seconds(partial(solve, setting), 21))
        facts = f"{seconds[-1]:.3f} s for {decibels(solve(setting)):.1f} dB"
        report(f"256 traces of 1024 samples: {name} {setting}", facts)
    report("  PyLops takes", f"{seconds[1] / seconds[0]:.1f} times as long")


def _gather(count: int, samples: int, depth: float) -> ew.Traces:
    """Point sources 200 m deep and 320 m apart, in the far field of a constant velocity."""
    x, time, data = SPACING * np.arange(count), 0.004 * np.arange(samples), 0
    for source in x[16::32]:
        distance = np.hypot(x - source, 200 - depth)[:, None]
        data = data + ew.Wavelet("ricker", 20)(time - distance / VELOCITY) / np.sqrt(distance)
    traces = ew.Traces.along_x(data, time, np.full(count, -100.0), x)
    return traces.with_arrays(receiver_z=np.full(count, float(depth)))


def _model(count: int) -> ew.Model:
    velocity = np.outer(np.linspace(0.87, 1.13, count), [VELOCITY] * 2)
    return ew.Model(
        {"x": SPACING * np.arange(count), "z": np.array([0, DATUM]), "velocity": velocity}
    )
