"""The settings that one step of the CRS chain hands to the next, inside its section."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs import defaults
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic
from eigenwave.data.functions import Curve, Varying
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_profile
from eigenwave.geometry.line import check_times
from eigenwave.search.noise import NoiseRule, window_freedom
from eigenwave.search.setup import Setup

BY_FOLD = "noise_by_fold"
"""The setting by which a section hands `noise_test=fold` on. It is absent otherwise."""


@dataclass(frozen=True)
class Overrides:
    """Settings for one step of the CRS chain.

    - `v0`: the near-surface velocity in m/s, which may vary with x.
    - `aperture`: the half-width in midpoint, in metres, which may vary with time.
    - `max_offset`: the largest source-receiver distance, in metres, which may vary with time.
    - `window`: the length of the semblance window, in seconds.
    - `taper`: the outer share of the aperture over which weights fall.
    - `seed`: the seed for the searches that draw random numbers.
    - `noise_test`: how a search tells signal from noise. `rate`, the default, sets its thresholds
      by false-alarm rates. `fold` takes fixed multiples of 1 / fold, as version 0.1.0 did.

    Whatever is left as None is taken from the previous step, or else chosen from the data.
    """

    v0: Varying | None = None
    aperture: Varying | None = None
    max_offset: Varying | None = None
    window: float | None = None
    taper: float | None = None
    seed: int = 0
    noise_test: NoiseRule | None = None


def inherit(section: Section, data: Seismic, given: Overrides) -> Setup:
    """The set-up that `section` was made with, changed by what is given, for work on `data`."""
    check_times(section)
    check_profile("v0", given.v0, section)
    x, time, settings = section.x.astype(float), section.time.astype(float), section.settings

    def varying(name: str, value: Varying | None, at: Array) -> Array | None:
        if value is not None:
            return positive(name, Curve.of(value)(at))
        return section[name].astype(float) if name in section else None

    v0 = stored_v0(section) if given.v0 is None else positive("v0", Curve.of(given.v0)(x))
    period = settings.get("period") or dominant_period(data)
    window = given.window or settings.get("window") or defaults.window(period, data.axis)
    check_window(window, data)
    if (aperture := varying("aperture", given.aperture, time)) is None:
        aperture = defaults.aperture(section, float(np.median(v0)), period)(time)
    if (max_offset := varying("max_offset", given.max_offset, time)) is None:
        max_offset = defaults.max_offset(time, float(v0.min()), period)(time)
    taper = settings.get("taper", defaults.TAPER) if given.taper is None else given.taper
    z = section["z"].astype(float) if "z" in section and settings.get("topography", 1) else None
    freedom = window_freedom(data, window)
    by_fold = is_by_fold(given.noise_test) if given.noise_test else BY_FOLD in settings
    sizes = aperture, max_offset, window, taper
    return Setup(x, time, v0, *sizes, period, freedom, z, given.seed, by_fold=by_fold)


def is_by_fold(noise_test: str) -> bool:
    if noise_test not in get_args(NoiseRule):
        raise InputError(f"noise_test={noise_test}: choose rate or fold")
    return noise_test == "fold"


def stored_v0(section: Section) -> Array:
    """The near-surface velocity that a section was made with: as stored, or t0 q v_nmo² / 2."""
    if "v0" in section:
        return section["v0"].astype(float)
    if "q" in section and "v_nmo" in section:
        implied = section.time * section["q"] * np.square(section["v_nmo"], dtype=float) / 2
        known = implied > 0
        if (rows := np.flatnonzero(known.any(axis=1))).size:
            values = [np.median(implied[row, known[row]]) for row in rows]
            return np.asarray(np.interp(np.arange(len(known)), rows, values))
    raise InputError(
        "the section does not say what near-surface velocity it used; run ew-crs-stack on it with "
        "v0=, or store the array v0(x) in it"
    )


def positive(name: str, values: Array) -> Array:
    """Return `values`, or refuse the parameter `name` if any of them is not positive."""
    if not np.all(values > 0):
        raise InputError(f"{name} must be positive everywhere, but reaches {values.min():g}")
    return values


def check_window(window: float, data: Seismic) -> None:
    length = data.axis.count * data.axis.interval
    if window > length:
        raise InputError(
            f"window={window:g} is longer than the traces, {length:g} s; it is in seconds"
        )
