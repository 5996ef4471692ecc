"""The coarse search on every trace, from which the papers' searches start at every sample."""

from collections.abc import Callable

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.search.batch import Batch
from eigenwave.search.coarse_search import CoarseSearch
from eigenwave.search.picks import Picks
from eigenwave.search.sweep import Sweep


def search_every_trace(
    sweep: Sweep, search: CoarseSearch, most_turns: int = 3
) -> Callable[[Batch], Picks]:
    """Search the whole line. Returns a function that gives the picks at the nodes of a batch. That
    function makes the last exchange, which thus needs no pass of its own over the traces.

    Close traces share nearly all their aperture, so they take turns at exploring the nodes. Each
    trace explores at least one node in `most_turns`.
    """
    setup, node = sweep.setup, sweep.setup.nodes()
    turns = np.clip(setup.aperture[node] / setup.spacing // 2, 1, most_turns)

    def everywhere(batch: Batch) -> Array:
        return np.ones(len(batch.numbers) * len(node), bool)

    def explore(batch: Batch) -> dict[str, Array]:
        mine = (np.arange(len(node)) + batch.numbers[:, None]) % turns == 0
        return search.explore(batch, mine.ravel(), everywhere(batch)).table()

    def exchange(batch: Batch) -> dict[str, Array]:
        return search.exchange(batch, explored, everywhere(batch)).table()

    explored = sweep.run(explore, "surveying the events")
    followed = sweep.run(exchange, "following events")
    return lambda batch: search.exchange(batch, followed, everywhere(batch)).picks
