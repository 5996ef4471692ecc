"""Tomography, and prestack depth migration beside Seismic Unix's rayt2d and sukdmig2d."""

from pathlib import Path

import numpy as np

import eigenwave as ew
import workloads
from eigenwave.migration import accuracy
from measuring import Usage, found, made, measure, report
from reference import FLOWS

# The image's step and end in depth, and the window in which it is judged.
DZ, DEPTH, WINDOW = 10, 2800, ((2000, 5000), (300, 2000))
APERTURES = (1500, 2000, 3000)
# Seismic Unix's tables have points this far apart, and sources twice as far.
_TABLE = 50
_SU_HEADER = 60


def main() -> None:
    line, truth = workloads.dense(), _truth()
    for command in line.chain().values():
        measure(command)
    usage = measure("ew-tomography stack.h5 out=model.h5", 2)
    report(
        "tomography", usage, f"{accuracy.velocity_error(ew.load('model.h5'), truth, *WINDOW):.1f}%"
    )
    ideal = accuracy.ideal_image(truth, 25)

    def judged(image: ew.Image) -> str:
        return "match {:.2f} within {:.0f} m".format(*accuracy.image_match(image, ideal, *WINDOW))

    def migrated(words: str, repeats: int = 2) -> tuple[Usage, str]:
        usage = measure(f"ew-migrate {words} velocity=model.h5 out=image.h5", repeats)
        return usage, judged(ew.load("image.h5"))

    report("migrate, the stack", *migrated("stack.h5"))
    report("migrate, the traces", *migrated(line.file))
    report("  with gathers", *migrated(f"{line.file} gathers=gathers.h5"))
    report("  in time", measure(f"ew-migrate {line.file} velocity=stack.h5 out=in-time.h5", 2))
    has_peer = found("rayt2d") and found("sukdmig2d")
    for aperture in APERTURES:
        words = f"{line.file} aperture={aperture} dz={DZ} depth={DEPTH}"
        one, (ours, match) = migrated(f"{words} threads=1", 3)[0], migrated(words, 5)
        report(f"aperture {aperture} m", ours, match, f"{one.wall:.2f} s on one thread")
        if has_peer:
            theirs, image = _seismic_unix(line.file, aperture)
            ratios = f"{theirs.wall / ours.wall:.1f} and {theirs.wall / one.wall:.1f} times as long"
            report("  rayt2d and sukdmig2d", theirs, judged(image), ratios)

    for command in line.tenfold("source_x").chain().values():
        measure(command)
    report("ten times the line: tomography", measure("ew-tomography stack.h5 out=model.h5"))
    for name, words in {"migrate": "", "with gathers": "gathers=gathers.h5"}.items():
        report(f"  {name}", measure(f"ew-migrate long.h5 velocity=model.h5 {words} out=image.h5"))
    for name in ("long.h5", "gathers.h5"):
        Path(name).unlink()


def _truth() -> ew.Model:
    """That of the flow `basin`, unless the folder already holds another line's."""
    if not Path("dense-truth.h5").exists():
        made("one.h5", f"ew-synth model='{FLOWS / 'basin/model.toml'}' x=3000 grid=dense-truth.h5")
    return ew.load("dense-truth.h5")


def _seismic_unix(line: str, aperture: float) -> tuple[Usage, ew.Image]:
    """On the grid of `image.h5`, in `model.h5`, and with the same steepest dip and band."""
    ours, traces, model = ew.load("image.h5"), ew.load(line, lazy=True), ew.load("model.h5")
    ends = traces["receiver_x"].min(), traces["receiver_x"].max()
    x = np.arange(ends[0] // 100 * 100, ends[1] + 2 * _TABLE, DZ)
    velocity = accuracy.sampled(model, "velocity", x.clip(*model["x"][[0, -1]]), ours.z)
    velocity.astype(np.float32).tofile("velocity.bin")
    gradient, top = np.polyfit(ours.z, velocity.mean(axis=0), 1)
    along, down = int(np.ptp(x) / _TABLE) + 1, DEPTH // _TABLE + 1
    sources = f"{along // 2 + along % 2}"
    reach = aperture + np.abs(traces.offset).max() / 2
    tables = (
        f"rayt2d vfile=velocity.bin tfile=times.bin dt=0.008 nt=251 fz=0 nz={len(ours.z)} dz={DZ} "
        f"fx={x[0]} nx={len(x)} dx={DZ} fzo=0 nzo={down} dzo={_TABLE} fxo={x[0]} nxo={along} "
        f"dxo={_TABLE} fxs={x[0]} nxs={sources} dxs={2 * _TABLE} aperx={reach} fa=-80 na=81 da=2"
    )
    step, high = ours.x[1] - ours.x[0], ours.history[-1]["chosen"]["high"]
    sums = (
        f"sukdmig2d infile={made('dense.su', f'ew-export {line}')} outfile=image.su "
        f"ttfile=times.bin fzt=0 nzt={down} dzt={_TABLE} fxt={x[0]} nxt={along} dxt={_TABLE} "
        f"fs={x[0]} ns={sources} ds={2 * _TABLE} dxm={step} fzo=0 dzo={DZ} nzo={len(ours.z)} "
        f"fxo={ours.x[0]} dxo={step} nxo={len(ours.x)} aperx={aperture} angmax=60 v0={top} "
        f"dvz={gradient} fmax={high}"
    )
    usage = measure(f"{tables} && {sums}", 3)
    data = np.fromfile("image.su", np.float32).reshape(len(ours.x), -1)[:, _SU_HEADER:]
    return usage, ours.with_arrays(data=data)
