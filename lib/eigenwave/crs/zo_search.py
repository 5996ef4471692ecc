"""β and K_N from the CMP stack, taken as a zero-offset section: equation 4 of Birgin et al."""

from dataclasses import replace

import numpy as np

from eigenwave.coherence.stacking import stack
from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.scan import Scanner, nodes, picks_at
from eigenwave.crs.setup import Overrides, inherit, read_coefficients, write_section
from eigenwave.crs.sweep import Site, sweep
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.execution.notes import log
from eigenwave.moveout.attributes import A, B, C
from eigenwave.moveout.hyperbolic import hyperbolic

# The first scan takes K_N = 0, which holds only near the centre.
_PLANE_SHARE = 0.6
_ABOVE_NOISE = 3.0


def zo_scan(
    section: Section,
    given: Overrides = Overrides(),
    limits: Limits = Limits(),
    stride: int | None = None,
) -> Section:
    """Scan β with K_N = 0, then K_N, then both once more; stack along the result."""
    section = limits.recorded_in(section)
    setup = inherit(section, section, given)
    start = read_coefficients(section, setup, need_dips=False)
    start[..., :C] = 0
    spacing = np.abs(np.diff(setup.x)).min(initial=np.inf)
    if setup.aperture.max() < spacing:
        log.warning("the aperture holds one CMP, so beta and k_n are left at zero; widen it")
    inner = np.minimum(setup.aperture, np.maximum(_PLANE_SHARE * setup.aperture, 3 * spacing))
    ellipse, inner_ellipse = setup.ellipse(), replace(setup, aperture=inner).ellipse()
    every = np.arange(len(setup.time))

    def work(site: Site) -> dict[str, Array]:
        probe, p = site.probe(ellipse), start[site.number]
        scanner, bounds = Scanner(probe, setup.period), bounds_at(section, setup, site.number, p)
        bounds.lower[:, C] = bounds.upper[:, C] = p[:, C]
        coarse = picks_at(nodes(setup, stride), p)
        Scanner(site.probe(inner_ellipse), setup.period).scan(coarse, A, bounds)
        scanner.scan(coarse, B, bounds)
        scanner.scan(coarse, A, bounds)
        picks = scanner.spread(coarse, every, p, bounds)
        p, good = picks.p, picks.above_noise(_ABOVE_NOISE)
        fine = picks.where(good)
        for coefficient in (B, A):
            fine.step[:] = setup.period / 12
            scanner.rescan(fine, coefficient, bounds)
        p[good] = fine.p
        return {"p": p.astype(np.float32), **stack(probe, p)}

    found = sweep(section.as_traces(), setup, hyperbolic(), work, "scanning β and K_N")
    return write_section(section, setup, found)
