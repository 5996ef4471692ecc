"""Stacking velocities that a section states, without the wavefront attributes behind them.

Such a section comes from `stack`, or from a user's own step.
"""

from dataclasses import replace

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, derived
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.moveout.attributes import c_of_velocity, q_of_c
from eigenwave.moveout.intervals import interval_squares
from eigenwave.notes import log
from eigenwave.runtime.blocks import collect, in_runs

# Traces are read this many at a time, which bounds memory.
_BLOCK = 64
# A section's velocities are judged from about this many of its traces, spread along the line.
_SAMPLED = 50
# A velocity function bends only at its few knots, while automatic picks jump wherever there is
# noise. So velocities count as automatic picks if the second difference of ln v along time exceeds
# `_JUMP` at more than `_ROUGH_SHARE` of the samples.
_JUMP, _ROUGH_SHARE = 0.02, 0.03


def is_smooth(section: Section, field: str = "v_nmo") -> bool:
    """Whether the velocities can be used as they are. Those that a search picked cannot."""
    if field not in section:
        return False
    if "confidence" in section:
        return True
    if "semblance" in section:
        return False
    some = _sampled(section, field)
    if not np.all(np.isfinite(some) & (some > 0)):
        return False
    jumps = np.abs(np.diff(np.log(some), 2)) > _JUMP
    return bool(jumps.sum() <= _ROUGH_SHARE * jumps.size)


def as_picks(section: Section) -> Section:
    """The section, with the arrays added that a CMP search would have left.

    If it has no semblance, each velocity is weighted by the amplitude of the stack. Velocities that
    are not positive and finite are ignored.
    """
    speed, time = section.arrays["v_nmo"], section.time
    some = _sampled(section, "v_nmo")
    known = some[np.isfinite(some) & (some > 0)]
    if not known.size:
        raise InputError("the section's v_nmo is nowhere positive; give velocities in m/s")
    # The velocities are turned into q and back with the same v0, so any plausible value serves.
    v0 = section["v0"] if "v0" in section else np.full(len(section.x), np.quantile(known, 0.05))

    def q(speed: Array, v0: Array) -> Array:
        usable = np.isfinite(speed) & (speed > 0)
        c = c_of_velocity(np.where(usable, speed, 1).astype(float))
        return np.asarray(q_of_c(c, time, v0[:, None]) * usable)

    def strength(data: Array) -> Array:
        size = np.abs(finite(data))
        return np.asarray(size / np.maximum(size.max(axis=1, keepdims=True), 1e-30))

    implied = {
        "v0": v0,
        "semblance": derived(strength, section.data),
        "noise_semblance": derived(np.zeros_like, speed),
    }
    return replace(section, arrays={**implied, **section.arrays, "q": derived(q, speed, v0)})


def from_stated(section: Section, smoothing: float | None) -> Section:
    """The velocity section for a `v_nmo` that is smooth already.

    It is kept, or averaged within `smoothing` metres along the line. Unless the section has a
    `v_mig`, it serves as the migration velocity too. Dix's equation gives v_int² = d(v_mig² t) /
    dt.
    """
    x, time = section.x.astype(float), section.time.astype(float)
    names = {"v_nmo": "v_nmo", "v_mig": "v_mig" if "v_mig" in section else "v_nmo"}
    if "v_mig" not in section:
        log.info("the section has no dips, so v_mig is taken to be its v_nmo")

    def work(block: range) -> dict[str, Array]:
        found = {
            name: _averaged(section, source, x[block], smoothing)
            if smoothing
            else section.row(source, np.array(block))
            for name, source in names.items()
        }
        rms = found["v_mig"].astype(float)
        if not np.all(rms >= SLOWEST_SOUND):
            raise InputError(f"the section's velocities fall to {rms.min():g}; give them in m/s")
        square, possible = interval_squares(rms, time)
        found |= {"v_int": np.sqrt(square), "confidence": possible}
        arrays = {name: values.astype(np.float32) for name, values in found.items()}
        return arrays | {"held": np.asarray(~possible.all(axis=1))}

    found = collect(work, in_runs(len(x), _BLOCK), "interval velocities")
    held = x[np.asarray(found.pop("held"), bool)]
    if held.size:
        log.warning(
            "v_nmo falls too fast for any layers within x=%g:%g m, so v_int is held up there, and "
            "confidence is zero; check those velocities for multiples",
            *(held.min(), held.max()),
        )
    kept = {name: section.arrays[name] for name in ("data", "v0") if name in section}
    return replace(section, arrays=section.places() | kept | found)


def _sampled(section: Section, name: str) -> Array:
    return section.row(name, np.arange(0, len(section.x), len(section.x) // _SAMPLED + 1))


def _averaged(section: Section, name: str, at: Array, reach: float) -> Array:
    """The means of an array around the positions `at`, with weights that fall to zero at
    `reach`."""
    x = section.x
    near = np.flatnonzero((x > at.min() - reach) & (x < at.max() + reach))
    weight = np.maximum(1 - ((x[near] - at[:, None]) / reach) ** 2, 0)
    parts = np.array_split(np.arange(len(near)), len(near) // _BLOCK + 1)
    total = sum(weight[:, part] @ section.row(name, near[part]) for part in parts)
    return np.asarray(total / weight.sum(axis=1, keepdims=True))
