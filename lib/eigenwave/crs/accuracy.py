"""Measures of how far estimated attributes and stacks lie from the exact ones of a model."""

from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Horizons, Section
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_same_line


@dataclass(frozen=True)
class Errors:
    """Absolute errors along one reflector, at the CMPs that `attribute_errors` counts."""

    share: float
    """The fraction of the section's CMPs that are counted."""
    beta: Array
    """The errors of β, in degrees."""
    k_nip: Array
    k_n: Array
    """The errors of K_NIP and of K_N are both in percent of the true K_NIP."""


def along(section: Section, truth: Horizons, name: str) -> Array:
    """A section's array at the sample nearest each true t0, on (reflector, branch, truth's x).

    The result is NaN where the reflector is absent, where t0 lies outside the record, or where the
    section has no trace within a quarter of its spacing.
    """
    column = np.abs(truth["x"][:, None] - section.x).argmin(axis=1)
    gaps = np.abs(np.diff(section.x))
    on_trace = np.abs(section.x[column] - truth["x"]) <= 0.25 * gaps.min(initial=np.inf)
    if not on_trace.any():
        raise InputError("the section and the truth share no CMP; give the truth of the same line")
    axis = section.axis
    sample = np.rint((truth["t0"] - axis.origin) / axis.interval)
    known = on_trace & (sample >= 0) & (sample < axis.count)
    return np.where(known, section[name][column, np.where(known, sample, 0).astype(int)], np.nan)


def attribute_errors(section: Section, truth: Horizons) -> list[Errors]:
    """The errors of each reflector, at the CMPs that lie more than an aperture from the line's ends
    and from any caustic.

    A caustic is where the reflector, or one that its rays cross, has several branches.
    """
    check_same_line("the horizons of truth=", truth, section)
    x, t0 = truth["x"], truth["t0"]
    reach = np.interp(np.nan_to_num(t0[:, 0]), section.time, section["aperture"])
    inside = (x - reach >= section.x.min()) & (x + reach <= section.x.max())
    folded = np.logical_or.accumulate(np.isfinite(t0).sum(axis=1) > 1)
    for r, caustic in enumerate(x[where] for where in folded):
        ends = np.searchsorted(caustic, [x - reach[r], x + reach[r]])
        inside[r] &= ends[0] == ends[1]
    misfit = {
        name: np.abs(along(section, truth, name) - truth[name])[:, 0]
        for name in ("beta", "k_nip", "k_n")
    }
    percent = 100 / np.abs(truth["k_nip"][:, 0])
    return [
        Errors(
            counted.sum() / len(section.x),
            misfit["beta"][r, counted],
            (misfit["k_nip"] * percent)[r, counted],
            (misfit["k_n"] * percent)[r, counted],
        )
        for r, counted in enumerate(inside & np.isfinite(misfit["beta"]))
    ]


def signal_to_noise(result: Array, truth: Array) -> float:
    """10 log₁₀(ρ² / (1 − ρ²)) dB, for the correlation ρ of a result with the noise-free truth."""
    rho2 = np.corrcoef(result.ravel(), truth.ravel())[0, 1] ** 2
    return float(10 * np.log10(rho2 / (1 - rho2)))
