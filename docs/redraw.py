"""Makes the manual's figures again: python docs/redraw.py [NAME ...]

Those of the flows are taken from `results/`, so run `./run all` first. The viewer's screenshot is
not made here.
"""

import contextlib
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc
from PIL import Image

import eigenwave as ew

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

OF_FLOWS = {
    "basin": "basin/figures/stacks.png",
    "depth": "basin/figures/depth.png",
    "diffractions": "imaging/figures/diffractions.png",
    "gathers": "imaging/figures/gathers.png",
    "operators": "multifocusing/figures/operators.png",
    "redatuming": "redatuming/figures/synthetic.png",
}
OF_TUTORIALS = {
    **{f"land-{name}": ("tutorial", f"{name}.png") for name in ("spectra", "stacks", "depth")},
    **{f"marine-{n}": ("tutorial-marine", f"{n}.png") for n in ("srme", "stacks", "depth")},
    **{
        f"near-surface-{name}": ("tutorial-near-surface", f"{name}.png")
        for name in ("shot", "stacks", "depth")
    },
    "sweep": ("tutorial-sweep", "figures/sweep.png"),
}
# This width, and grey where there is no colour, keep a figure to a few hundred kB.
WIDEST = 1000


def crs() -> Figure:
    """In a constant velocity, over a circular dome, both waves are circles."""
    figure = Figure((11, 4.2), layout="constrained")
    left = figure.add_subplot(1, 2, 1, aspect="equal", xlabel="x (m)", ylabel="Depth (m)")
    centre, radius, output = np.array([0.0, 1500.0]), 800.0, np.array([600.0, 0.0])
    length = np.linalg.norm(output - centre)
    point = centre + radius * (output - centre) / length
    left.add_patch(Arc(centre, 2 * radius, 2 * radius, lw=3))
    left.axhline(0, color="black", lw=1)
    left.plot(*np.transpose([point, output]), "k--o", lw=1)
    left.plot([600, 600], [0, 330], "k:", lw=1)
    ray = np.degrees(np.arctan2(*(output - centre)[::-1]))
    for middle, reach, colour, name, span in (
        (point, length - radius, "tab:red", "NIP wave, of curvature $K_{NIP}$", 38),
        (centre, length, "tab:blue", "Normal wave, of curvature $K_N$", 19),
    ):
        angles = np.radians(ray + np.linspace(-span, span))
        front = middle[:, None] + reach * np.array([np.cos(angles), np.sin(angles)])
        left.plot(*front, color=colour, lw=2, label=name)
    for text, x, z in (("β", 535, 290), ("NIP", 320, 740), ("Reflector", -350, 660)):
        left.text(x, z, text)
    left.text(630, -25, "Output position")
    left.set(xlim=(-500, 1400), ylim=(1100, -250))
    left.legend(loc="lower right")

    right = figure.add_subplot(1, 2, 2, projection="3d", computed_zorder=False)
    v0, beta = 2000.0, np.degrees(np.arcsin(output[0] / length))
    t0 = 2 * (length - radius) / v0

    def time(dx, h):
        return ew.traveltime(dx, h, v0, t0, beta, 1 / length, 1 / (length - radius))[0]

    size, turn = np.meshgrid(np.linspace(0, 1, 8), np.linspace(0, np.pi, 25))
    dx, h = 250 * size * np.cos(turn), 600 * size * np.sin(turn)
    right.plot_surface(dx, h, time(dx, h), color="tab:green", alpha=0.4, label="CRS stack")
    h = np.linspace(0, 600)
    right.plot(0 * h, h, time(0 * h, h), color="tab:orange", lw=3, label="CMP stack")
    right.plot(0, 0, t0, "ko", label="Output sample")
    right.set(xlabel="Δx (m)", ylabel="Half-offset h (m)", zlabel="Time (s)")
    right.invert_zaxis()
    right.view_init(22, -35)
    right.legend(loc="upper right")
    return figure


def smoothing() -> Figure:
    """Along the upper reflector of the tests' folded layers, at a noise ratio of one."""
    from lines import folded

    traces, _, initial, truth = folded(1)
    searched = ew.refine(traces, initial)
    at = np.arange(len(searched.x)), np.rint(truth["t0"][0, 0] / searched.axis.interval).astype(int)
    figure = Figure((11, 3.8), layout="constrained")
    panels = {"beta": ("β (degrees)", 1), "k_nip": ("$K_{NIP}$ (1/km)", 1000)}
    for axes, (name, (label, scale)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        axes.plot(searched.x, scale * searched[name][at], ".", label="Searched")
        axes.plot(searched.x, scale * ew.smooth(searched)[name][at], lw=2, label="Smoothed")
        axes.plot(searched.x, scale * truth[name][0, 0], "k--", lw=1, label="Ray tracing")
        axes.set(xlabel="Position along the line (m)", ylabel=label)
    axes.legend()
    return figure


@cache
def tutorial_folder(page: str, scratch: Path) -> Path:
    from manual import follow

    (folder := scratch / page).mkdir()
    with contextlib.chdir(folder):
        follow(f"docs/{page}.md")
    return folder


def source_of(name: str, scratch: Path) -> Path:
    if name in OF_FLOWS:
        return ROOT / "results" / OF_FLOWS[name]
    if name in OF_TUTORIALS:
        page, file = OF_TUTORIALS[name]
        return tutorial_folder(page, scratch) / file
    {"crs": crs, "smoothing": smoothing}[name]().savefig(file := scratch / f"{name}.png", dpi=100)
    return file


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or [*OF_FLOWS, *OF_TUTORIALS, "crs", "smoothing"]:
            image = Image.open(source_of(name, Path(scratch))).convert("RGB")
            image.thumbnail((WIDEST, WIDEST), Image.Resampling.LANCZOS)
            if not np.ptp(np.asarray(image), axis=2).any():
                image = image.convert("L")
            image.save(ROOT / f"docs/images/{name}.png", optimize=True)


if __name__ == "__main__":
    main()
