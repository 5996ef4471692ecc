"""Primary reflections and diffractions by ray tracing, and their exact attributes."""

from collections.abc import Iterator
from dataclasses import astuple
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Horizons, Traces
from eigenwave.execution.blocks import run_blocks
from eigenwave.modelling.acquisition import Acquisition, distinct
from eigenwave.modelling.fans import NORMAL, REFLECTED, SCATTERED, Fan, arrivals
from eigenwave.modelling.layers import Diffractor, Layers
from eigenwave.modelling.rays import Medium, make_medium
from eigenwave.modelling.wavelets import Events, Wavelet

Spreading = Literal["2d", "3d", "none"]

_UNIT_DISTANCE = 1000.0
_MOST_FOCUSING = 1.25
_SHOTS_PER_BLOCK = 16


def synthesise(
    model: Layers,
    acquisition: Acquisition,
    axis: TimeAxis,
    wavelet: Wavelet,
    spreading: Spreading = "2d",
    lazy: bool = False,
) -> Traces:
    """Traces of the model. With `lazy`, their samples are computed when they are indexed."""
    wavelet.check_sampling(axis)
    events = trace_events(model, acquisition, spreading)
    count = len(acquisition.source_x)
    edges = np.searchsorted(events.trace, np.arange(count + 1))

    def render(rows: Array) -> Array:
        counts = edges[rows + 1] - edges[rows]
        chosen = np.repeat(edges[rows + 1] - counts.cumsum(), counts) + np.arange(counts.sum())
        trace = np.repeat(np.arange(len(rows)), counts)
        held = Events(trace, events.time[chosen], events.amplitude[chosen], events.caustics[chosen])
        return wavelet.render(held, len(rows), axis)

    rows = Rows((count, axis.count), render)
    data = rows if lazy else np.asarray(rows)
    traces = Traces.along_x(data, axis.values(), acquisition.source_x, acquisition.receiver_x)
    return traces.with_arrays(**acquisition.headers())


def trace_events(model: Layers, acquisition: Acquisition, spreading: Spreading = "2d") -> Events:
    """Every arrival, in the order of the traces."""
    model.check_order(*acquisition.extent())
    medium = make_medium(model)
    sources, shot = distinct(acquisition.source_x)
    order = np.lexsort((acquisition.receiver_x, shot))
    spreads = np.split(order, np.flatnonzero(np.diff(shot[order])) + 1)

    def reflections(shots: range) -> Iterator[Events]:
        for number in shots:
            traces = spreads[number]
            for floor in range(len(model.floors)):
                fan = Fan(REFLECTED, floor, float(sources[number]))
                which, rays = arrivals(medium, fan, acquisition.receiver_x[traces])
                amplitude = model.strength(floor) * _spread(rays, medium, spreading)
                yield Events(traces[which], rays["time"], amplitude, rays["caustics"])

    numbers = range(len(sources))
    blocks = [numbers[i : i + _SHOTS_PER_BLOCK] for i in numbers[::_SHOTS_PER_BLOCK]]
    parts = [Events(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, int))]
    for block in run_blocks(lambda shots: list(reflections(shots)), blocks, "tracing rays"):
        parts += block
    for point in model.diffractors:
        parts += _diffractions(model, medium, point, acquisition, spreading)
    columns = [np.concatenate(column) for column in zip(*map(astuple, parts), strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Events(*(column[order] for column in columns))


def _spread(rays: Array, medium: Medium, spreading: Spreading) -> Array:
    """Amplitude left after spreading: one at 1 km in the top layer, and capped near caustics."""
    unit = medium.velocity[0] * _UNIT_DISTANCE
    in_plane = np.maximum(np.abs(rays["q_point"]), rays["path"] / _MOST_FOCUSING**2) / unit
    across = rays["path"] / unit if spreading == "3d" else 1.0
    return np.ones(len(rays)) if spreading == "none" else np.asarray(1 / np.sqrt(in_plane * across))


def _scattered(model: Layers, point: Diffractor) -> Fan:
    return Fan(SCATTERED, model.layer_at(point.x, point.z), float(point.x), float(point.z))


def _diffractions(
    model: Layers, medium: Medium, point: Diffractor, acquisition: Acquisition, spreading: Spreading
) -> Iterator[Events]:
    """Each branch from the source to the point, joined to each from the point to the receiver."""
    stations, station = distinct(np.concatenate([acquisition.source_x, acquisition.receiver_x]))
    rays, present = _by_branch(*arrivals(medium, _scattered(model, point), stations), len(stations))
    if not present.any():
        return
    leg = np.zeros(rays.shape)
    leg[present] = _spread(rays[present], medium, spreading)
    # A leg spreads like half a reflection's path, and the shortest stands for the apex.
    apex = rays[present][[rays[present]["time"].argmin()]]
    for name in ("path", "q_point"):
        apex[name] /= 2
    scale = point.strength / _spread(apex, medium, spreading)[0]
    source, receiver = station.reshape(2, -1)
    for down, up in np.ndindex(len(rays), len(rays)):
        trace = np.flatnonzero(present[down, source] & present[up, receiver])
        first, second = (down, source[trace]), (up, receiver[trace])
        time = rays["time"][first] + rays["time"][second]
        caustics = rays["caustics"][first] + rays["caustics"][second]
        yield Events(trace, time, scale * leg[first] * leg[second], caustics)


def _by_branch(which: Array, rays: Array, count: int) -> tuple[Array, Array]:
    """Rays on (branch, target), the earliest first, and where there is one."""
    order = np.lexsort((rays["time"], which))
    which, rays = which[order], rays[order]
    branch = np.arange(len(which)) - np.searchsorted(which, which)
    table = np.zeros((branch.max(initial=0) + 1, count), rays.dtype)
    present = np.zeros(table.shape, bool)
    table[branch, which], present[branch, which] = rays, True
    return table, present


def true_horizons(model: Layers, x: Array) -> Horizons:
    """The attributes of each floor, then of each diffractor, at increasing positions."""
    medium = make_medium(model)
    fans = [Fan(NORMAL, floor) for floor in range(len(model.floors))]
    fans += [_scattered(model, point) for point in model.diffractors]
    tables = [_by_branch(*arrivals(medium, fan, x), len(x)) for fan in fans]
    shape = (len(fans), max((len(rays) for rays, _ in tables), default=1), len(x))
    arrays = {name: np.full(shape, np.nan) for name in ("t0", "beta", "k_n", "k_nip", "q")}
    for reflector, (fan, (table, present)) in enumerate(zip(fans, tables, strict=True)):
        rays = table[present]
        k_nip = medium.velocity[0] * rays["p_point"] / rays["q_point"]
        k_n = medium.velocity[0] * rays["p_normal"] / rays["q_normal"]
        values = {
            "t0": 2 * rays["time"],
            "beta": np.degrees(np.arcsin(rays["sine"])),
            "k_n": k_n if fan.mode == NORMAL else k_nip,
            "k_nip": k_nip,
            "q": rays["cosine"] ** 2 * k_nip,
        }
        for name, value in values.items():
            arrays[name][reflector, : len(table)][present] = value
    diffractor = np.array([fan.mode == SCATTERED for fan in fans], bool)
    return Horizons({"x": x, "diffractor": diffractor, **arrays})
