"""The Kirchhoff sum of `summation`, as a GPU makes it.

A CPU takes one trace after another. Here all the traces of a run first get their filtered copies,
and then their curves. Last, each image point adds up what they bring it, in the traces' order.
"""

from dataclasses import replace

import numpy as np

from eigenwave.backends.cuda.declaring import GpuKernel, PerThread, Written
from eigenwave.backends.cuda.launching import Launches, bytes_of, in_pieces
from eigenwave.backends.lanes import LANES
from eigenwave.data.arrays import Array
from eigenwave.migration.antialias import TOGETHER, fill_stretch
from eigenwave.migration.summation import Cutoffs, ImageNodes, MeanSlowness, SumBuffers, fill_curve


def sum_traces(
    traces: Array,
    stations: Array,
    widths: Array,
    filters: Array,
    nodes: ImageNodes,
    tables: MeanSlowness,
    cutoffs: Cutoffs,
    work: SumBuffers,
    fine: Array,
    image: Array,
) -> None:
    """The GPU's form of `summation.sum_traces`. Of the buffers it uses only the shapes."""
    tiles, stretches = len(image), work.copies.shape[1] // (LANES * TOGETHER)
    curve = work.sample, work.weight, np.zeros(2, int)
    each = work.copies.nbytes + tiles * bytes_of((*curve, work.at_nodes))

    def run(gpu: Launches, piece: slice) -> None:
        count = len(traces[piece])
        copies, curves = gpu.zeros(count, work.copies), gpu.zeros(count * tiles, curve)
        gpu.launch(_COPIES, count * len(filters) * stretches, traces[piece], filters, copies)
        geometry = stations[piece], widths[piece], nodes, tables, cutoffs
        room = PerThread(work.at_nodes), work.no_shift
        gpu.launch(_CURVES, count * tiles, *geometry, copies, *room, curves)
        flat = replace(copies, shape=(count, len(fine)))
        gpu.launch(_POINTS, image.size, flat, curves, Written(image))

    in_pieces(len(traces), each, run)


def _fill_copies(thread: int, traces: Array, filters: Array, copies: Array) -> None:
    stretches = copies.shape[2] // (LANES * TOGETHER)
    row, stretch = thread // stretches, thread % stretches
    k, level = row // len(filters), row % len(filters)
    copy = copies[k, level]
    fill_stretch(traces[k], filters[level], copy, stretch * TOGETHER)
    if stretch == 0:
        copy[0] = 0
    if stretch == stretches - 1:
        copy[-1] = 0


def _fill_curves(
    thread: int,
    stations: Array,
    widths: Array,
    nodes: ImageNodes,
    tables: MeanSlowness,
    cutoffs: Cutoffs,
    copies: Array,
    at_nodes: Array,
    no_shift: Array,
    curves: tuple[Array, Array, Array],
) -> None:
    """`curves` holds the samples, the weights and their range, for each trace and tile."""
    (samples, weights, spans), tiles = curves, len(nodes.reach)
    k, tile = thread // tiles, thread % tiles
    work = SumBuffers(
        copies[k], at_nodes, samples[thread], weights[thread], weights[thread], no_shift
    )
    start, stop = fill_curve(stations[k], widths[k], tile, nodes, tables, cutoffs, work)
    spans[thread, 0], spans[thread, 1] = start, stop


def _add_to_points(
    thread: int, fine: Array, curves: tuple[Array, Array, Array], image: Array
) -> None:
    samples, weights, spans = curves
    tile, at = thread // image.shape[1], thread % image.shape[1]
    value = image[tile, at]
    for k in range(len(fine)):
        curve = k * len(image) + tile
        if spans[curve, 0] <= at < spans[curve, 1]:
            value += weights[curve, at] * fine[k, samples[curve, at]]
    image[tile, at] = value


_COPIES, _CURVES, _POINTS = (
    GpuKernel(_fill_copies),
    GpuKernel(_fill_curves),
    GpuKernel(_add_to_points),
)
