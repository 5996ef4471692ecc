"""The adaptive stack, which keeps every coherent event and is quiet where there is none.

The plain CRS stack is the best estimate of a sample's strongest event, but it holds no other, and
it lines noise up into short false events ("worms"). Here it serves as a first guess, and only where
it is reliable. The traces are also stacked one bin at a time, along a smooth moveout and with dip
moveout, which keeps all events and favours no noise. That stack then corrects the guess, as far as
its noise allows.

The work takes two passes. Dip moveout needs whole traces, so the first pass aligns the offset
classes in blocks of bins. The filters need many bins but few samples, so the second pass works on
tiles. docs/adaptive-stack.md describes the steps.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eigenwave.backends.lanes import aligned
from eigenwave.conditioning.dip_moveout import DipMoveout
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.background import Background, Moveouts, zero_offset_moveouts
from eigenwave.crs.class_gaps import fill_gaps
from eigenwave.crs.guess import guess_at
from eigenwave.crs.offset_classes import OffsetClasses
from eigenwave.crs.rings import make_rings
from eigenwave.crs.slow_events import Leftover, find_slow_events, rejected_at
from eigenwave.crs.tiling import Tile, Tiling
from eigenwave.crs.wiener import correct_guess
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.binning import Bins, natural_size
from eigenwave.moveout.geometry import ZERO_OFFSET, Geometry
from eigenwave.runtime.blocks import collect
from eigenwave.search.setup import Setup


def adapt_zero_offset_stack(traces: Traces, plain: Section, setup: Setup) -> Section:
    bin = plain.settings.get("bin") or natural_size(traces)
    return adaptive_stack(traces, plain, setup, partial(zero_offset_moveouts, plain, setup), bin)


def adaptive_stack(
    traces: Traces,
    plain: Section,
    setup: Setup,
    read: Callable[[Array], Moveouts],
    bin: float,
    half_offset: float = 0.0,
    geometry: Geometry = ZERO_OFFSET,
) -> Section:
    """Return `plain`, the plain stack of these traces, with `data` and `noise` replaced.

    `read` gives the searched moveouts of the section's traces whose indices it is passed. `bin` is
    the CMP spacing. `half_offset` is that of the section, and `geometry` measures the input traces'
    half-offsets from it.
    """
    background = replace(Background.fit(plain, setup, read), half_offset=half_offset)
    bins = Bins(min(bin, setup.spacing), float(setup.x.min()))
    classes = OffsetClasses.of(traces, setup, bins, geometry)
    tiling = Tiling.of(classes, setup.period / plain.axis.interval)
    moveout = None
    if not half_offset:
        furthest = np.minimum(setup.aperture, policy.WIDEST_PATCH * bins.size)
        moveout = DipMoveout(plain.axis, bins.size, setup.period, furthest)
    align = _Alignment(plain, read, classes, background, moveout, tiling)
    stored = collect(align, tiling.blocks(align.margin), "aligning the offsets")
    correct = partial(_correct_tile, tiling, classes.half_offsets, stored)
    found = collect(correct, tiling.tiles(), "adapting the stack")
    return plain.with_arrays(**{name: tiling.joined(rows) for name, rows in found.items()})


@dataclass(frozen=True)
class _Alignment:
    """The first pass: moves a block of bins to the section's offset, in classes of offset."""

    plain: Section
    read: Callable[[Array], Moveouts]
    classes: OffsetClasses
    background: Background
    moveout: DipMoveout | None
    """This is None for a common-offset section, which takes no dip moveout."""
    tiling: Tiling

    @property
    def margin(self) -> int:
        return self.moveout.margin if self.moveout else 0

    def __call__(self, block: range) -> dict[str, Array]:
        """The arrays that the tiles need from a block of bins, cut into the tiling's time windows.

        Each is named "NAME WINDOW", and has the bins on its first axis. `mean` and `fold` are those
        of the classes, and `shown` is false where the output is to be muted.
        """
        setup, bins, axis = self.classes.setup, self.classes.bins, self.plain.axis
        span, offsets = self.tiling.widened(block, self.margin), self.classes.half_offsets
        classes = self.classes.read(span, self.background)
        x = bins.origin + bins.size * np.array(span)
        # The three sections are the guess, and the square roots of `Leftover.whole` and
        # `Leftover.slow`, which are stored as amplitudes so that all three scale alike.
        sections = aligned(3, len(span), axis.count)
        sections[0, :, : axis.count] = guess_at(self.plain, setup, self.read, x, bins.size / 2)
        if self.moveout:
            fill_gaps(classes.mean, classes.fold, sections[0])
            self.moveout.correct(classes.mean, offsets)
            if len(offsets) >= 3:
                scale = _scale(classes.mean)
                leftover = find_slow_events(classes, offsets, self.tiling.period, scale)
                sections[1:, :, : axis.count] = np.sqrt(leftover) * scale
        elif "rejected" in self.plain:
            # At a common offset, the search itself has told where the slow events are.
            sections[1, :, : axis.count] = scale = _scale(classes.mean)
            sections[2, :, : axis.count] = scale * rejected_at(self.plain, x)

        covered = classes.fold.max(axis=0)[:, : axis.count] > 0
        rows = self.tiling.rows_in(block)
        if len(rows):
            covered[self.tiling.number[rows] - span.start] |= self.plain.row("fold", rows) > 0
        arrays = {"mean": classes.mean, "fold": classes.fold, "sections": sections}
        arrays["shown"] = (covered & classes.unmuted)[None]
        inside = slice(block.start - span.start, block.stop - span.start)
        return {
            f"{name} {number}": values[:, inside, window.start : window.stop].swapaxes(0, 1)
            for number, window in enumerate(self.tiling.windows)
            for name, values in arrays.items()
        }


def _correct_tile(
    tiling: Tiling, half_offsets: Array, stored: Mapping[str, Array | Rows], tile: Tile
) -> dict[str, Array]:
    """The second pass: filters one tile, and returns its pieces of `data` and `noise`."""
    rows = tiling.stored_rows(tile.bins)
    mean, fold, sections, shown = (
        stored[f"{name} {tile.window}"][rows].swapaxes(0, 1)
        for name in ("mean", "fold", "sections", "shown")
    )
    scale = _scale(mean, sections[0])
    mean /= scale
    guess, whole, slow = np.ascontiguousarray(sections) / scale
    strips, leftover = tiling.strips(tile), Leftover(whole**2, slow**2)
    rings = make_rings(strips, mean, fold, half_offsets, guess, leftover)
    del mean, fold, sections, leftover
    wanted = tiling.wanted(tile)
    found = correct_guess(strips, rings, guess, wanted, tiling.period, int(tiling.widths.max()))
    gain = np.float32(scale) * shown[0, :, wanted]
    return {name: tiling.piece(tile, values * gain) for name, values in found._asdict().items()}


def _scale(*arrays: Array) -> float:
    """A power of two near the arrays' largest magnitude, within the range of float32.

    Dividing by it is exact, and keeps squared amplitudes from overflowing or underflowing.
    """
    largest = max(max(array.max(), -array.min()) for array in arrays)
    return 2.0 ** min(max(math.frexp(largest)[1], -120), 120)
