"""Keeps the zero-offset searches off multiples, by the guide velocity stored in their section."""

import numpy as np

from eigenwave.crs.policy import FIRST_MULTIPLE, NEAR_WATER, WATER_LAYER
from eigenwave.crs.sections import Events
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import SEA_WATER
from eigenwave.moveout.attributes import C, c_of_velocity
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.guided import Corridor, keep_to_guide
from eigenwave.search.picks import Bounds


def corridor_of(section: Section, batch: Batch, bounds: Bounds) -> Corridor:
    """The corridor around the `guide` of a section that has one. At sea, its slow edge is moved in
    to exclude the sea floor's multiples."""
    speed = section.row("guide", batch.numbers)
    guide = np.zeros(bounds.lower.shape)
    guide[:, C] = c_of_velocity(speed).ravel()
    corridor = Corridor.within(bounds, guide, [C])
    water = sea_floor_multiples(speed, batch.setup.v0[batch.numbers, None], batch.setup.time)
    return corridor._replace(edge=np.minimum(corridor.edge, water.ravel()))


def sea_floor_multiples(guide: Array, v0: Array, time: Array) -> Array:
    """On (x, time): the c beyond which an event is taken for a multiple of the sea floor, even
    inside the corridor. It is infinite on land, and until about twice the floor's time.

    The floor lies where the guide starts to rise.
    """
    in_water = np.logical_and.accumulate(guide <= (1 + WATER_LAYER) * guide[:, :1], axis=1)
    floor = time[in_water.sum(axis=1, keepdims=True) - 1]
    at_sea = (v0 >= SEA_WATER[0]) & (v0 <= SEA_WATER[1])
    possible = at_sea & (time > FIRST_MULTIPLE * floor) & (guide > v0)
    return np.where(possible, c_of_velocity(v0 + NEAR_WATER * (guide - v0)), np.inf)


def reject_slow_events(
    section: Section, batch: Batch, events: Events, bounds: Bounds
) -> dict[str, Array]:
    """Reject the picks that only reach for an event slower than the guide's corridor.

    `events` is changed in place: a sample's first event takes the guide's velocity, and a further
    one is dropped. Returns the section's array `rejected`, which holds the slower event's
    semblance, or nothing if the section has no guide.
    """
    if "guide" not in section:
        return {}
    corridor = corridor_of(section, batch, bounds)
    scanner, first = batch.scanner(batch.setup.ellipse(policy.EXPLORED_TRACES)), events.p[0]
    rejected = keep_to_guide(batch, scanner, first, corridor)
    for p, present in zip(events.p[1:], events.present[1:], strict=True):
        present &= keep_to_guide(batch, scanner, p, corridor, present) == 0
    if "rejected" in section:
        # An earlier search's verdict stands where this one has found nothing better.
        unmoved = np.abs(first[:, C] / corridor.guide[:, C] - 1) < policy.NO_CORRIDOR
        earlier = section.row("rejected", batch.numbers).ravel()
        rejected = np.where(rejected > 0, rejected, earlier * unmoved)
    return {"rejected": rejected}
