"""Selects from an aperture the shot and common-offset gathers on which Birgin et al. optimise."""

from typing import Literal

import numpy as np

from eigenwave.coherence.gathers import Gathers
from eigenwave.data.arrays import Array
from eigenwave.moveout.geometry import DX, H

GatherName = Literal["shot", "split", "offset", "full"]


def members(name: GatherName, gathers: Gathers, spacing: float, offset: float) -> Array | None:
    """A mask of the entries of `gathers` that belong to the named gather, or None if all do.

    `spacing` is that of the CMPs, and `offset` that of the common-offset gather. `shot` is the
    fuller side of the nearest shot, and `split` is both its sides.
    """
    dx, h = gathers.geometry[DX], gathers.geometry[H]
    if name == "full" or not len(dx):
        return None
    if name == "offset":
        return _least(np.abs(np.abs(h) - offset / 2), np.rint(dx / spacing), gathers.position)
    shot = _nearest_station(gathers, dx - h, spacing)
    ahead, behind = shot & (h >= 0), shot & (h <= 0)
    if name == "shot":
        return np.asarray(np.where(gathers.tally(ahead) >= gathers.tally(behind), ahead, behind))
    two_sided = (gathers.tally(shot & (h > 0)) > 0) & (gathers.tally(shot & (h < 0)) > 0)
    # By reciprocity the receiver at the same place records the missing side of an end-on spread.
    return np.asarray(shot | (~two_sided & _nearest_station(gathers, dx + h, spacing)))


def _nearest_station(gathers: Gathers, station: Array, spacing: float) -> Array:
    """A mask of the traces whose source, or receiver, is the one nearest their output position.
    `station` is each trace's signed distance from that position to its source or receiver."""
    chosen, nearest = _least(np.abs(station), gathers.position), np.zeros(len(gathers.edges))
    nearest[gathers.position[chosen]] = station[chosen]
    return np.asarray(np.abs(station - nearest[gathers.position]) < spacing / 2)


def _least(misfit: Array, *keys: Array) -> Array:
    """A mask of the entry of least misfit, in each group of entries that share all their keys."""
    order = np.lexsort((misfit, *keys))
    starts = np.append(True, np.diff(np.array(keys)[:, order]).any(axis=0))
    chosen = np.zeros(len(misfit), bool)
    chosen[order[starts]] = True
    return chosen
