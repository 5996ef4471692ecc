"""From map coordinates to positions along a line."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.execution.notes import log

_ALONG_X = np.radians(0.5)


def along_line(source: Array, receiver: Array) -> dict[str, Array]:
    """The geometry arrays of traces whose ends are given as east + i·north.

    Ends are projected on the straight line that fits them best, which runs eastward from the first
    of them, or is the x axis itself. Offsets stay the true distances, signed by its direction.
    """
    ends = np.concatenate([source, receiver])
    spread = np.unique(ends)
    spread -= spread.mean()
    angle = np.angle(np.sum(spread**2)) / 2
    if abs(angle) > _ALONG_X:
        # Rounding must not decide whether a line due north runs up or down.
        angle += np.pi * (angle < _ALONG_X - np.pi / 2)
        turned = (ends - ends[0]) * np.exp(-1j * angle)
        along = turned.real - turned.real.min()
        log.info(
            "the line runs at %.1f° from north; its stations lie within %.0f m of it",
            90 - np.degrees(angle),
            np.abs((spread * np.exp(-1j * angle)).imag).max(),
        )
    else:
        along = ends.real
    source_x, receiver_x = along.reshape(2, -1)
    return {
        "source_x": source_x,
        "receiver_x": receiver_x,
        "midpoint": (source_x + receiver_x) / 2,
        "offset": np.where(receiver_x < source_x, -1, 1) * np.abs(receiver - source),
        "source_east": source.real,
        "source_north": source.imag,
        "receiver_east": receiver.real,
        "receiver_north": receiver.imag,
    }
