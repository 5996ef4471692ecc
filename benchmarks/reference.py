"""The reference line: the main flow's 334 CMPs of 84 offsets and 1501 samples, in several forms."""

from importlib.resources import files
from pathlib import Path

import numpy as np

import eigenwave as ew
from eigenwave.crs.accuracy import attribute_errors
from eigenwave.geometry.acquisition import regular
from measuring import made

FLOWS = Path(str(files("eigenwave_flows")))
MODEL = FLOWS / "crs-synthetic" / "model.toml"
CMPS, OFFSETS, SAMPLES = 334, 84, 1501
SCAN = "v0=1400 vmin=1400 vmax=3380 nv=100 max_offset=4980 window=0.04"
WIDE = "0.5:150,4:450", "0.5:1000,4:4980"
"""Apertures and offsets that reach the whole spread."""
NARROW = "0.5:200,3:500", "0.5:800,3:2200"
"""The main flow's, within which the hyperbola holds."""


def line() -> str:
    spread = f"x=3010:13000:30 offset=0:4980:60 nt={SAMPLES} truth=truth.h5"
    return made("line.h5", f"ew-synth model='{MODEL}' {spread} | ew-noise ratio=7 seed=1")


def irregular() -> str:
    """With every offset moved at random, by up to half a step."""
    if not Path("irregular.h5").exists():
        spread = regular("cmp", 3010 + 30.0 * np.arange(CMPS), 60.0 * np.arange(OFFSETS))
        move = np.random.default_rng(0).uniform(-15, 15, CMPS * OFFSETS)
        spread = ew.Acquisition(spread.source_x - move, spread.receiver_x + move)
        axis = ew.TimeAxis(0, 0.004, SAMPLES)
        traces = ew.synthesise(ew.read_layers(MODEL), spread, axis, ew.Wavelet(), lazy=True)
        ew.save(ew.add_noise(traces, 7), "irregular.h5")
    return "irregular.h5"


def chain(file: str, apertures: tuple[str, str], extra: str = "") -> dict[str, str]:
    """The command of each step."""
    return {
        "q-scan": f"ew-q-scan {file} v0=1400 vmin=1300 vmax=4000 max_offset={apertures[1]} "
        f"{extra} out=cmp.h5",
        "zo-scan": f"ew-zo-scan cmp.h5 aperture={apertures[0]} {extra} out=initial.h5",
        "spg-opt": f"ew-spg-opt {file} attributes=initial.h5 {extra} out=refined.h5",
        "crs-stack": f"ew-crs-stack {file} attributes=refined.h5 {extra} out=stack.h5",
    }


def truth() -> ew.Horizons:
    return ew.load("truth.h5")


def accuracy(file: str) -> str:
    """The median errors on each reflector."""
    found = attribute_errors(ew.load(file), truth())
    return "; ".join(
        f"{label} " + " ".join(f"{np.median(getattr(e, name)):.2f}" for e in found) + units
        for name, label, units in (("beta", "β", "°"), ("k_nip", "K_NIP", "%"), ("k_n", "K_N", "%"))
    )


def pick_error(velocity: np.ndarray) -> str:
    """Of stacking velocities on (CMP, sample), at the true times."""
    t0, q = truth()["t0"][:, 0], truth()["q"][:, 0]
    picked = velocity[np.arange(CMPS), np.rint(np.nan_to_num(t0) / 0.004).astype(int)]
    error = np.nanmedian(np.abs(picked / np.sqrt(2 * 1400 / (t0 * q)) - 1), axis=1)
    return "v_nmo off by " + " ".join(f"{100 * each:.1f}" for each in error) + "%"
