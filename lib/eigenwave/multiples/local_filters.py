"""Short matching filters that correct predicted multiples at each place, offset and time.

They are fitted at nodes and interpolated between them. As for the line's filter, each sample is
weighted by the inverse of the residual energy around it. Each filter is also damped towards leaving
the prediction as it is, and the more so the better the prediction fits at other times. A good
prediction is then not bent into cancelling a primary that happens to lie along a multiple.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.data.arrays import Array, Rows, picked
from eigenwave.data.kinds import Traces
from eigenwave.multiples.band import DataBand
from eigenwave.runtime.blocks import collect, in_runs

# Seven taps can shift a wavelet by about half a period, turn its phase and tilt its spectrum.
_LAGS = 3
_TAPS = 2 * _LAGS + 1
# Nodes are this many periods apart in time, so that a sea-floor multiple and the next peg-leg get
# different filters.
_PERIODS = 4.0
# The filters are fitted this many times, each time weighted by the last residual.
_ROUNDS = 2
# This share of the prediction's energy is added to the residual's, as if no fit were better than 15
# dB. A few samples that fit by chance would otherwise decide the filter.
_BEST_FIT = 0.03
# This damping applies even to a poor prediction. One whose energy is below this share of the
# residual's is hardly changed, so a faint prediction is not raised to the size of the data.
_LEAST_DAMPING = 0.03
# A block spans 2 to 8 nodes each way: as many as keep it, with its margin, to about this many
# samples. Each sample takes some 60 bytes while the filters are fitted.
_NODES_IN_BLOCK, _SAMPLES_IN_BLOCK = (2, 8), 3e6
# The normal equations are formed for this many traces at a time, which bounds memory.
_CHUNK = 64


@dataclass(frozen=True)
class LocalFilters:
    band: DataBand
    width: float
    """The distance between nodes in metres, both along the line and along the offsets."""
    stiffness: float
    """How much the damping grows where the prediction fits well at other times."""

    def matched(self, traces: Traces, model: Array | Rows) -> Array | Rows:
        """Match the predicted multiples, `model`, to the traces, and return them filtered."""
        places = np.column_stack([traces["source_x"], traces.offset]) / self.width
        places = np.where(traces.live[:, None], places - places[traces.live].min(axis=0), 0)
        span = _nodes_in_block(places[traces.live], model.shape[1])
        tile = (places // span).astype(int)
        order = np.lexsort((traces.offset, traces.midpoint, *tile.T[::-1]))
        blocks = np.split(order, np.flatnonzero(np.diff(tile[order], axis=0).any(axis=1)) + 1)
        along = traces.live_order()
        along = along[np.argsort(places[along, 0], kind="stable")]
        position, size = places[along, 0], span + 2

        def work(own: Array) -> dict[str, Array]:
            """Match one block's traces. Its edge nodes also need the traces up to one
            node beyond."""
            corner = tile[own[0]] * span - 1
            near = along[slice(*np.searchsorted(position, [corner[0], corner[0] + size]))]
            near = near[(places[near, 1] >= corner[1]) & (places[near, 1] < corner[1] + size)]
            found, live = np.zeros((len(own), model.shape[1]), np.float32), traces.live[own]
            if live.any():
                nodes, by_row = _to_nodes(places[near] - corner, size), np.argsort(near)
                fitted = self._fitted(finite(traces.data[near]), model[near], nodes)
                found[live] = fitted[by_row[np.searchsorted(near[by_row], own[live])]]
            return {"data": found}

        return picked(collect(work, blocks, "matching multiples")["data"], np.argsort(order))

    def _fitted(self, data: Array, model: Array, nodes: scipy.sparse.csr_array) -> Array:
        """The `model` after matching to the `data`; both are on (trace, time).

        `nodes` holds each trace's weight at each node. Time is cut into cells between nodes.
        """
        count, duration = data.shape[1], round(_PERIODS * self.band.period)
        cells = (len(data), -(-count // duration), duration)
        peak = np.float32(np.abs(data).max() or 1)
        padding = ((0, 0), (0, cells[1] * duration - count))
        counted = np.pad(unmuted(data), padding)
        data, model = np.pad(data / peak, padding), np.pad(model / peak, padding)
        lagged = self.band.lagged(model, _LAGS, _LAGS).reshape(*cells, _TAPS)
        error = (data - model).reshape(*cells, 1)
        least = np.float32(_BEST_FIT) * self.band.energy(model) + np.float32(1e-12)
        samples = _to_edges(nodes.T @ counted.reshape(cells).sum(axis=2)) + 1e-3
        rise, fitted = ((np.arange(duration) + 0.5) / duration).astype(np.float32), model
        for _ in range(_ROUNDS):
            weight = (counted / (self.band.energy(data - fitted) + least)).reshape(error.shape)
            sums = np.empty((*cells[:2], _TAPS, _TAPS + 1))
            for run in in_runs(len(data), _CHUNK):
                part = slice(run.start, run.stop)
                columns = np.concatenate([lagged[part], error[part]], axis=-1, dtype=float)
                sums[part] = (columns[..., :-1] * weight[part]).swapaxes(-1, -2) @ columns
            normal = nodes.T @ sums.reshape(len(data), -1)
            change = self._solved(_to_edges(normal.reshape(-1, *sums.shape[1:])), samples)
            own = (nodes @ change).astype(np.float32).reshape(len(data), -1, 1, _TAPS)
            fitted, steps = model.reshape(cells).copy(), np.diff(own, axis=1)
            for tap in range(_TAPS):
                fitted += lagged[..., tap] * (own[:, :-1, :, tap] + steps[..., tap] * rise)
            fitted = fitted.reshape(model.shape)
        return np.asarray((peak * fitted * counted)[:, :count])

    def _solved(self, normal: Array, samples: Array) -> Array:
        """Solve for each filter's departure from the identity, on (node, time × tap).

        `normal` holds the normal equations at each (node, time), with the right-hand side as a last
        column. `samples` is the number of samples in each.
        """
        fit = (normal[..., _LAGS, _LAGS] / samples).mean(axis=1, keepdims=True)
        damping = samples * (_LEAST_DAMPING + self.stiffness * fit)
        damped = normal[..., :-1] + damping[..., None, None] * np.eye(_TAPS)
        return np.asarray(np.linalg.solve(damped, normal[..., -1:]).reshape(len(normal), -1))


def _nodes_in_block(places: Array, samples: int) -> int:
    in_cell = samples * np.unique(places.astype(int), axis=0, return_counts=True)[1].max()
    return int(np.clip(np.sqrt(_SAMPLES_IN_BLOCK / in_cell) - 2, *_NODES_IN_BLOCK))


def _to_edges(cells: Array) -> Array:
    """For each node in time, add the cells before and after it. Time is the second axis."""
    none = np.zeros_like(cells[:, :1])
    return np.asarray(np.concatenate([none, cells], axis=1) + np.concatenate([cells, none], axis=1))


def _to_nodes(places: Array, size: int) -> scipy.sparse.csr_array:
    """Bilinear weights (trace, node), for nodes at whole numbers from 0 to `size`."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    node = np.floor(places).astype(int)[:, None] + corners
    weights = np.prod(1 - np.abs(places[:, None] - node), axis=-1)
    where = (np.arange(len(places)).repeat(4), (node[..., 0] * (size + 1) + node[..., 1]).ravel())
    return scipy.sparse.csr_array((weights.ravel(), where), (len(places), (size + 1) ** 2))
