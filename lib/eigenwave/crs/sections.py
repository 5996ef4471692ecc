"""Converts between a section's named arrays and the coefficients (a, b, c) of its events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenwave.coherence.stacking import Stack
from eigenwave.conditioning.mutes import finite
from eigenwave.crs.setup import BY_FOLD
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.moveout.attributes import (
    Attributes,
    C,
    c_of_q,
    q_of_c,
    to_attributes,
    to_coefficients,
    velocity_of_c,
)
from eigenwave.search.batch import Batch
from eigenwave.search.noise import noise_semblance
from eigenwave.search.setup import Setup


class Events(NamedTuple):
    """The operators of the one or more events at each sample."""

    p: Array
    """The coefficients, on (event, x, time, 3), or for a batch on (event, sample, 3)."""
    present: Array
    """Whether each event exists, on the same axes without the last. The first event always does."""

    @classmethod
    def lone(cls, p: Array) -> "Events":
        return cls(p[None], np.ones((1, *p.shape[:-1]), bool))


def require_attributes(section: Section, dips: bool = True) -> None:
    """Refuse a section without β, K_N and K_NIP. With `dips` false, q alone is enough."""
    if all(name in section for name in Attributes._fields):
        return
    if "beta_s" in section:
        raise InputError("the section is of a common offset; give one with zero-offset attributes")
    if "q" not in section:
        raise InputError("the section has no attributes; make it with q-scan and then zo-scan")
    if dips:
        raise InputError("the section has q, but not beta, k_n and k_nip; run zo-scan on it first")


def require_reliability(section: Section) -> None:
    require_attributes(section)
    if "noise_semblance" not in section:
        raise InputError("the section does not say what noise would reach; run crs-stack on it")


def read_events(section: Section, setup: Setup, numbers: Array | int) -> Events:
    """The best-fitting operators of the section's traces `numbers`, as coefficients (a, b, c).

    The attributes are converted with the v0 that they were written for, and any correction of K_NIP
    to zero spread is undone. If `numbers` is a single index, the result has no axis x.
    """
    t0, v0 = setup.time, np.asarray((section["v0"] if "v0" in section else setup.v0)[numbers])
    if "beta" not in section:
        q = np.nan_to_num(section.row("q", numbers), posinf=0, neginf=0)
        p = np.zeros((*q.shape, 3))
        p[..., C] = c_of_q(q, t0, v0[..., None])
        return Events.lone(p)
    rows = [
        [section.row(group + n, numbers) for n in Attributes._fields] for group in section.events
    ]
    attributes = Attributes(*np.swapaxes(rows, 0, 1))
    present = np.abs(attributes.k_nip) > 0
    present[0] = True
    p = to_coefficients(attributes, t0, v0[..., None])
    if section.is_unbiased:
        p[0, ..., C] *= 1 + finite(section.row("k_nip_bias", numbers))
    return Events(p, present)


def events_of(section: Section, batch: Batch) -> Events:
    """`read_events` for a batch, with one axis for its samples in the place of x and time."""
    p, present = read_events(section, batch.setup, batch.numbers)
    return Events(p.reshape(len(p), -1, 3), present.reshape(len(p), -1))


def describe_stack(batch: Batch, stacked: Stack, trials: Array | float) -> dict[str, Array]:
    """A stack's named arrays. `trials` is how many operators its search could tell apart."""
    noise = noise_semblance(stacked.effective_fold, batch.setup.freedom, trials)
    arrays = {name: getattr(stacked, name) for name in ("data", "semblance", "fold")}
    return arrays | {"noise_semblance": noise}


def describe_attributes(p: Array, t0: Array, v0: Array, dips: bool = True) -> dict[str, Array]:
    """The arrays `q` and `v_nmo` of the coefficients `p`, and with `dips` also β, K_N and K_NIP."""
    found = {"q": q_of_c(p[..., C], t0, v0), "v_nmo": velocity_of_c(p[..., C])}
    if dips:
        found |= to_attributes(p, t0, v0)._asdict()
    return {name: values.astype(np.float32) for name, values in found.items()}


def write_section(base: Section, setup: Setup, found: Mapping[str, Array | Rows]) -> Section:
    """A new section of the `found` arrays, which keeps the positions and velocity limits of `base`,
    and records `setup` for the next step."""
    inherited = ("vmin", "vmax", "guide", "rejected")
    arrays = base.places() | {name: base.arrays[name] for name in inherited if name in base}
    arrays |= {"x": setup.x, "time": setup.time, "v0": setup.v0, "max_offset": setup.max_offset}
    if "beta" in found:
        arrays["aperture"] = setup.aperture
    settings = {name: value for name, value in base.settings.items() if name != BY_FOLD}
    settings |= {"window": setup.window, "taper": setup.taper, "period": setup.period}
    if setup.by_fold:
        settings[BY_FOLD] = 1.0
    extras = {name: about for name, about in base.extras.items() if name not in found}
    return replace(base, arrays={**arrays, **found}, settings=settings, extras=extras)
