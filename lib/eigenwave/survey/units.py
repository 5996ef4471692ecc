"""Signs that lengths in feet have been taken for metres."""

import numpy as np

from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import gathers_of, usual_step

# Sound in water, in feet a second.
_WATER_IN_FEET = (4600.0, 5200.0)
# Only bare crystalline rock is faster than the first at the surface, and no sediment stacks faster
# than the second at any depth. Both are in m/s.
_FASTEST_SHALLOW, _FASTEST = 4500.0, 7000.0
# These are usual station intervals in feet: those that divide a mile, and those of streamers with
# groups 12.5, 25 and 50 m apart.
_INTERVALS = np.array([27.5, 41, 55, 82, 82.5, 110, 164, 165, 220, 330, 440])


def signs_of_feet(traces: Traces, direct: float | None, velocities: list[float]) -> list[str]:
    """What speaks for feet, as phrases. `velocities` are those of the reflections, by time."""
    signs = []
    if (
        direct is not None
        and _WATER_IN_FEET[0] < direct < _WATER_IN_FEET[1]
        and not np.ptp(traces["receiver_z"])
    ):
        signs.append(f"the direct wave's {direct:.0f} m/s is the speed of water in feet a second")
    elif velocities and velocities[0] > _FASTEST_SHALLOW:
        signs.append(f"the shallowest reflections stack at {velocities[0]:.0f} m/s")
    elif velocities and np.median(velocities) > _FASTEST:
        signs.append(f"the reflections stack at about {np.median(velocities):.0f} m/s")
    interval = usual_step(traces.offset[max(gathers_of(traces, "source"), key=len)])
    # The match must be within 0.2%, which allows for rounding: 12.5 m is 41.01 feet.
    if np.any(np.abs(interval / _INTERVALS - 1) < 0.002):
        signs.append(f"the receivers lie {interval:.4g} apart, a usual interval in feet")
    return signs
