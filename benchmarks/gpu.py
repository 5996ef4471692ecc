"""A GPU beside all the cores of its machine: the kernel, the chain, and the global searches."""

import shutil
from collections.abc import Collection
from pathlib import Path
from time import perf_counter

import numpy as np

import eigenwave as ew
import peers
import reference
import workloads
from eigenwave.backends.compiling import inlined
from eigenwave.backends.cuda.declaring import Written
from eigenwave.backends.cuda.launching import opened_gpu
from eigenwave.coherence.sampling import at_each
from eigenwave.coherence.semblance import Probe, aim, semblance
from eigenwave.crs.setup import inherit
from eigenwave.moveout.choice import operator_of
from eigenwave.search.batch import Batch
from eigenwave.search.sweep import Sweep
from measuring import Usage, made, measure, report

DEVICES = ("cpu", "cuda")
LONG_LINE_BYTES, WINDOW = 2e9, 0.04
POWELL, VFSA = "ew-powell-opt v0=1750", "ew-vfsa-co offset=500 v0=1750 search=plain"
# These two search the dense line repeated so many times. On 2 GB, annealing would take sixteen
# cores over twenty minutes.
SEARCHED_LENGTH = 8
# Each device tries so many operators at every sample, which takes it a few seconds.
TRIALS = {"cpu": 50, "cuda": 1000}


def main() -> None:
    try:
        report("the GPU", opened_gpu().gpu.name)
    except ew.InputError as error:
        return report("skipped", error)
    for device in DEVICES:
        report(
            f"11-sample windows a second, on {device}", f"{kernel_rate(device) / 1e9:6.1f} billion"
        )
    if rates := peers.cuda_crs_rates(reference.line()):
        report(
            "  the IPDPS code, and its kernels alone", "{:6.1f} and {:.1f} billion".format(*rates)
        )
    dense = workloads.dense()
    # The short line's runs also fill the cache, so that the long lines' include no compiling.
    _compare("the chain, dense", dense.chain("device=DEVICE").values(), repeats=2)
    for device in DEVICES:
        measure(f"{POWELL} {dense.file} device={device} out=stack.h5")
        measure(f"{VFSA} {dense.file} steps=2 device={device} out=stack.h5")
    longer = dense.tenfold(times=SEARCHED_LENGTH)
    for label, command in (("powell-opt from scratch", POWELL), ("vfsa-co search=plain", VFSA)):
        _compare(label, [f"{command} {longer.file} device=DEVICE out=stack.h5"])
    long = dense.tenfold(times=int(LONG_LINE_BYTES / Path(dense.file).stat().st_size) + 1)
    # The first command to read a file also takes its digest, which would count against one device.
    measure(f"ew-window {long.file} x=0:1000 out=stack.h5")
    _compare(f"the chain, {long.name}", long.chain("device=DEVICE").values())
    Path(long.file).unlink()


@inlined
def _best_of(probe: Probe, sample: int, operators: np.ndarray, best: np.ndarray) -> None:
    t0 = aim(probe, sample)
    for k in range(len(operators)):
        best[sample] = max(best[sample], semblance(probe, t0, operators[k]))


def kernel_rate(device: str) -> float:
    """At every sample of the reference line, in its wide and tapered apertures. The time includes
    reading the traces, copying them, and selecting the apertures."""
    traces = ew.load(reference.line())
    cmp = ew.load(made("gpu-cmp.h5", f"ew-q-scan line.h5 {reference.SCAN}"))
    setup = inherit(cmp, traces, ew.Overrides(None, *reference.WIDE, WINDOW))
    sweep = Sweep(traces, setup, operator_of("hyperbolic"))

    def search(batch: Batch, trials: int) -> dict[str, np.ndarray]:
        operators = np.linspace([-2e-4, 0, 2e-6], [2e-4, 1e-7, 3e-7], trials)
        ellipse, gathers, best = setup.ellipse(), batch.gathers, np.zeros(len(batch.samples))
        at_each(_best_of, batch.probe(ellipse), batch.samples, operators, Written(best))
        sizes, moments = np.unique(np.array(ellipse[:2]), axis=1, return_counts=True)
        radii = np.hypot(
            gathers.distance / sizes[0, :, None], gathers.half_offset / sizes[1, :, None]
        )
        return {"windows": np.array([moments @ (radii <= 1).sum(axis=1) * trials])}

    with ew.running(device=device):
        sweep.run(lambda batch: search(batch, 2), "compiling", join=True)
        start = perf_counter()
        found = sweep.run(lambda batch: search(batch, TRIALS[device]), "searching", join=True)
        return float(np.sum(found["windows"])) / (perf_counter() - start)


def _compare(label: str, commands: Collection[str], repeats: int = 1) -> None:
    """Run the commands, which end in `stack.h5`, with each device in place of `DEVICE`."""
    usage = {}
    for device in DEVICES:
        steps = [measure(each.replace("DEVICE", device), repeats) for each in commands]
        usage[device] = sum(steps, Usage())
        shutil.move("stack.h5", f"{device}.h5")
        report(f"{label}, on {device}", usage[device], *(f"{s.wall:5.1f}" for s in steps))
    changes = ew.compare(*(ew.load(f"{device}.h5", lazy=True) for device in DEVICES))
    gain = usage["cpu"].wall / usage["cuda"].wall
    report("  the GPU's gain", f"{gain:.1f} times;", changes[0] if changes else "the same result")
