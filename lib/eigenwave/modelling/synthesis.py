"""Primary reflections and diffractions by ray tracing."""

from collections.abc import Iterator
from dataclasses import astuple
from itertools import product
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Traces
from eigenwave.geometry.acquisition import Acquisition, distinct
from eigenwave.modelling.fans import (
    REFLECTED,
    Fan,
    arrivals,
    by_branch,
    scattered,
)
from eigenwave.modelling.layers import Diffractor, Layers
from eigenwave.modelling.rays import DOWN, UP, RayModel, make_medium
from eigenwave.modelling.wavelets import Spikes, Wavelet
from eigenwave.runtime.blocks import in_runs, run_blocks

Spreading = Literal["2d", "3d", "none"]

UNIT_DISTANCE = 1000.0
"""Spreading is scaled to leave an amplitude of one after this many metres in the top layer."""
# Ray amplitudes are infinite at a caustic. So focusing may raise one by at most this factor over
# that of an unfocused ray. A larger factor is truer near a focus, but gives spikes at caustics.
_MOST_FOCUSING = 1.25
_SHOTS_PER_BLOCK = 16


def synthesise(
    model: Layers,
    acquisition: Acquisition,
    axis: TimeAxis,
    wavelet: Wavelet,
    spreading: Spreading = "2d",
    lazy: bool = False,
    converted: bool = False,
) -> Traces:
    """Model the primary reflections and diffractions of a layered model, by ray tracing.

    It returns one trace on the time `axis` for each source and receiver pair of `acquisition`, in
    that order. Events have the shape of `wavelet`.

    - `spreading`: `2d` for a line source, `3d` for a point source, or `none`.
    - `lazy`: whether to compute the samples only when they are indexed.
    - `converted`: whether waves go down as P and come up as S.
    """
    wavelet.check_sampling(axis)
    acquisition.check_size(axis.count)
    events = trace_events(model, acquisition, spreading, converted)
    count = len(acquisition.source_x)
    edges = np.searchsorted(events.trace, np.arange(count + 1))

    def render(rows: Array) -> Array:
        # Trace k has the events from `edges[k]` to `edges[k + 1]`. `chosen` lists those of all
        # `rows`.
        counts = edges[rows + 1] - edges[rows]
        chosen = np.repeat(edges[rows + 1] - counts.cumsum(), counts) + np.arange(counts.sum())
        trace = np.repeat(np.arange(len(rows)), counts)
        held = Spikes(trace, events.time[chosen], events.amplitude[chosen], events.caustics[chosen])
        return wavelet.render(held, len(rows), axis)

    rows = Rows((count, axis.count), render)
    data = rows if lazy else np.asarray(rows)
    traces = Traces.along_x(data, axis.values(), acquisition.source_x, acquisition.receiver_x)
    depths = {f"{end}_z": model.depths(traces[f"{end}_x"])[0] for end in ("source", "receiver")}
    return traces.with_arrays(**depths, **acquisition.headers())


def trace_events(
    model: Layers, acquisition: Acquisition, spreading: Spreading = "2d", converted: bool = False
) -> Spikes:
    """Every arrival, in the order of the traces."""
    model.check_order(*acquisition.extent())
    medium = make_medium(model, converted)
    sources, shot = distinct(acquisition.source_x)
    order = np.lexsort((acquisition.receiver_x, shot))
    spreads = np.split(order, np.flatnonzero(np.diff(shot[order])) + 1)

    def reflections(shots: range) -> Iterator[Spikes]:
        for number in shots:
            traces = spreads[number]
            for floor in range(len(model.floors)):
                fan = Fan(REFLECTED, floor, float(sources[number]))
                which, rays = arrivals(medium, fan, acquisition.receiver_x[traces])
                amplitude = model.strength(floor) * _spread(rays, medium, spreading)
                yield Spikes(traces[which], rays["time"], amplitude, rays["caustics"])

    blocks = in_runs(len(sources), _SHOTS_PER_BLOCK)
    parts = [Spikes(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, int))]
    for block in run_blocks(lambda shots: list(reflections(shots)), blocks, "tracing rays"):
        parts += block
    for point in model.diffractors:
        parts += _diffractions(model, medium, point, acquisition, spreading)
    columns = [np.concatenate(column) for column in zip(*map(astuple, parts), strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Spikes(*(column[order] for column in columns))


def _spread(rays: Array, medium: RayModel, spreading: Spreading) -> Array:
    """Amplitude left after spreading: one at 1 km in the top layer, and capped near caustics."""
    unit = medium.velocity[DOWN, 0] * UNIT_DISTANCE
    in_plane = np.maximum(np.abs(rays["q_point"]), rays["path"] / _MOST_FOCUSING**2) / unit
    across = rays["path"] / unit if spreading == "3d" else 1.0
    return np.ones(len(rays)) if spreading == "none" else np.asarray(1 / np.sqrt(in_plane * across))


def _diffractions(
    model: Layers,
    medium: RayModel,
    point: Diffractor,
    acquisition: Acquisition,
    spreading: Spreading,
) -> Iterator[Spikes]:
    """Each branch from the source to the point, joined to each from the point to the receiver."""
    stations, station = distinct(np.concatenate([acquisition.source_x, acquisition.receiver_x]))
    legs = []
    for leg, at in zip((DOWN, UP), station.reshape(2, -1), strict=True):
        fan = scattered(model, point, leg)
        rays, present = by_branch(*arrivals(medium, fan, stations), len(stations))
        if not present.any():
            return
        # A leg spreads like half a reflection's path, and the shortest stands for the apex.
        apex = rays[present][[rays[present]["time"].argmin()]]
        for name in ("path", "q_point"):
            apex[name] /= 2
        size = np.zeros(rays.shape)
        size[present] = _spread(rays[present], medium, spreading)
        size /= np.sqrt(_spread(apex, medium, spreading)[0])
        legs.append(
            [(r["time"][at], r["caustics"][at], s[at]) for r, s in zip(rays, size, strict=True)]
        )
    for (time_down, caustics_down, size_down), (time_up, caustics_up, size_up) in product(*legs):
        amplitude = point.strength * size_down * size_up
        time, caustics = time_down + time_up, caustics_down + caustics_up
        trace = np.flatnonzero(amplitude)
        yield Spikes(trace, time[trace], amplitude[trace], caustics[trace])
