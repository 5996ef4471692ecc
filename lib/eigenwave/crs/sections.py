"""Between a section's arrays and the coefficients of its events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenwave.coherence.stacking import Stack
from eigenwave.conditioning.mutes import finite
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
    p: Array
    """On (event, x, time, 3)."""
    present: Array
    """On (event, x, time). The first event always is."""

    @classmethod
    def lone(cls, p: Array) -> "Events":
        return cls(p[None], np.ones((1, *p.shape[:-1]), bool))


def require_attributes(section: Section, dips: bool = True) -> None:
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
    """The operators that fit some traces best, as (a, b, c), under the v0 that they were written
    for. For a single number, the result has no axis x."""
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
    """The same for a batch, with one axis for its samples in the place of x and time."""
    p, present = read_events(section, batch.setup, batch.numbers)
    return Events(p.reshape(len(p), -1, 3), present.reshape(len(p), -1))


def describe_stack(batch: Batch, stacked: Stack, trials: Array | float) -> dict[str, Array]:
    noise = noise_semblance(stacked.effective_fold, batch.setup.freedom, trials)
    return {name: getattr(stacked, name) for name in ("data", "semblance", "fold")} | {
        "noise_semblance": noise
    }


def describe_attributes(p: Array, t0: Array, v0: Array, dips: bool = True) -> dict[str, Array]:
    found = {"q": q_of_c(p[..., C], t0, v0), "v_nmo": velocity_of_c(p[..., C])}
    found |= to_attributes(p, t0, v0)._asdict() if dips else {}
    return {name: values.astype(np.float32) for name, values in found.items()}


def write_section(base: Section, setup: Setup, found: Mapping[str, Array | Rows]) -> Section:
    """`base`'s axes and bounds, with the set-up and what was found."""
    inherited = ("vmin", "vmax", "guide", "rejected")
    arrays = base.places() | {name: base.arrays[name] for name in inherited if name in base}
    arrays |= {"x": setup.x, "time": setup.time, "v0": setup.v0, "max_offset": setup.max_offset}
    arrays |= {"aperture": setup.aperture} if "beta" in found else {}
    settings = {"window": setup.window, "taper": setup.taper, "period": setup.period}
    extras = {name: about for name, about in base.extras.items() if name not in found}
    return replace(
        base, arrays={**arrays, **found}, settings={**base.settings, **settings}, extras=extras
    )
