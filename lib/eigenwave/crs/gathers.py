"""The gathers on which Birgin et al. optimise, or propose to, picked from an aperture's traces."""

from typing import Literal

import numpy as np

from eigenwave.coherence.aperture import Gather
from eigenwave.data.arrays import Array

GatherName = Literal["shot", "split", "offset", "full"]


def members(name: GatherName, gather: Gather, spacing: float, offset: float) -> Array:
    """Which traces belong, given the CMP spacing and the offset of the common-offset gather."""
    dx, h = gather.dx, gather.h
    if name == "full" or not len(dx):
        return np.ones(len(dx), bool)
    if name == "offset":
        return _common_offset(np.rint(dx / spacing), np.abs(np.abs(h) - offset / 2))
    shot = _nearest_station(dx - h, spacing)
    ahead, behind = shot & (h >= 0), shot & (h <= 0)
    if name == "shot":
        return np.asarray(ahead if ahead.sum() >= behind.sum() else behind)
    if np.any(h[shot] > 0) and np.any(h[shot] < 0):
        return shot
    # By reciprocity the receiver at the same place records the missing side of an end-on spread.
    return np.asarray(shot | _nearest_station(dx + h, spacing))


def _nearest_station(position: Array, spacing: float) -> Array:
    """The traces of the source, or receiver, nearest the output position."""
    nearest = position[np.abs(position).argmin()]
    return np.asarray(np.abs(position - nearest) < spacing / 2)


def _common_offset(cmp: Array, misfit: Array) -> Array:
    """In each CMP, the trace whose offset fits best."""
    order = np.lexsort((misfit, cmp))
    chosen = np.zeros(len(cmp), bool)
    chosen[order[np.unique(cmp[order], return_index=True)[1]]] = True
    return chosen
