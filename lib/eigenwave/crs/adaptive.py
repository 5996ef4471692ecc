"""The adaptive stack, which keeps every coherent event and is quiet where there is none.

The plain CRS stack is the best estimate of a sample's strongest event, but it holds no other, and
it draws worms out of noise. Here it serves as a first guess, and only where it is reliable. The
traces are also stacked one bin at a time, along a smooth moveout and with dip moveout, which keeps
all events and favours no noise. That stack then corrects the guess, as far as its noise allows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from eigenwave.coherence.patches import WIDEST, make_strips
from eigenwave.conditioning.dip_moveout import DipMoveout
from eigenwave.crs.background import Background, Moveouts, zero_offset_moveouts
from eigenwave.crs.guess import guess_at
from eigenwave.crs.offset_classes import Classes, OffsetClasses
from eigenwave.crs.reach import make_rings
from eigenwave.crs.slow_events import Leftover, find_slow_events
from eigenwave.crs.wiener import correct_guess
from eigenwave.data.arrays import Array, picked
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.binning import Bins, natural_size
from eigenwave.moveout.geometry import ZERO_OFFSET, Geometry
from eigenwave.runtime.blocks import collect
from eigenwave.search.setup import Setup

# Bins in a block at most. Its margins are worked out twice, so wider is faster, but needs memory.
_BLOCK = 272
# The margins are this many half-widths of a patch. Seams between blocks then stay far below the
# stack's own error.
_MARGIN = 2.5
# The deviations, in bins, of the Gaussians that fill a class's gaps, and the share of live bins
# below which they fade to the guess. On a basin with 70% of its traces missing, the filling is
# worth 0.6 dB, and these values matter by 0.1 dB.
_FILL_WIDTHS, _FILL_SUPPORT = (4.0, 1.0), 0.08


def adapt_zero_offset_stack(traces: Traces, plain: Section, setup: Setup) -> Section:
    bin = plain.settings.get("bin") or natural_size(traces)
    return adaptive_stack(traces, plain, setup, partial(zero_offset_moveouts, plain, setup), bin)


def adaptive_stack(
    traces: Traces,
    plain: Section,
    setup: Setup,
    read: Callable[[int], Moveouts],
    bin: float,
    half_offset: float = 0.0,
    geometry: Geometry = ZERO_OFFSET,
) -> Section:
    """`plain`, which is the plain stack of these traces, with `data` and `noise` replaced.

    `read` gives the moveouts of one of its traces. The traces' offsets count from twice the
    `half_offset`, which is the section's own.
    """
    background = replace(Background.fit(plain, setup, read), half_offset=half_offset)
    bins = Bins(min(bin, setup.spacing), float(setup.x.min()))
    number = bins.number(setup.x).astype(int)
    classes = OffsetClasses.of(traces, setup, bins, geometry)
    order, count = np.argsort(number, kind="stable"), number.max() + 1
    block = number[order] * math.ceil(count / _BLOCK) // count
    blocks = np.split(order, np.flatnonzero(np.diff(block)) + 1)
    work = _BlockStack(plain, setup, number, classes, background, read)
    found = collect(work, blocks, "adapting the stack")
    return plain.with_arrays(**{n: picked(rows, np.argsort(order)) for n, rows in found.items()})


@dataclass(frozen=True)
class _BlockStack:
    plain: Section
    setup: Setup
    number: Array
    """The bin of each of the section's traces. A section may skip bins."""
    classes: OffsetClasses
    background: Background
    read: Callable[[int], Moveouts]

    def __call__(self, rows: Array) -> dict[str, Array]:
        """Some neighbouring traces of the section, worked out with a margin of bins around them."""
        setup, size, axis = self.setup, self.classes.bins.size, self.plain.axis
        reach = np.minimum(setup.aperture / size, WIDEST / 2)
        wanted, held = self.number[rows], self.classes.bin_number
        margin = math.ceil(_MARGIN * reach.max())
        first = min(max(wanted[0] - margin, held[0]), wanted[0])
        span = range(first, max(min(wanted[-1] + margin, held[-1]), wanted[-1]) + 1)
        classes = self.classes.read(span, self.background)
        x = self.classes.bins.origin + size * np.array(span)
        guess = guess_at(self.plain, setup, self.read, x, size / 2)

        # A power of two changes no digit. Around it, powers neither overflow nor vanish.
        largest = max(np.abs(classes.mean).max(), np.abs(guess).max())
        scale = 2.0 ** np.clip(math.frexp(largest)[1], -120, 120)
        classes.mean[:] /= scale
        guess /= scale

        offsets, period = self.classes.half_offsets, setup.period / axis.interval
        if self.background.half_offset:
            leftover = Leftover.none(guess.shape)
        else:
            furthest = np.minimum(setup.aperture, WIDEST * size)
            _correct_dips(classes, offsets, guess, DipMoveout(axis, size, setup.period, furthest))
            leftover = find_slow_events(classes, offsets, period)
        strips = make_strips(reach, period, span.start, len(span))
        rings = [make_rings(strip, classes, offsets, guess, leftover) for strip in strips]
        found = correct_guess(strips, rings, guess, period)

        inside = wanted - span.start
        covered = classes.fold[:, inside].sum(axis=0) + self.plain.row("fold", rows) > 0
        gain = np.float32(scale) * (covered & classes.unmuted[inside])
        return {name: values[inside] * gain for name, values in found._asdict().items()}


def _correct_dips(classes: Classes, half_offsets: Array, guess: Array, moveout: DipMoveout) -> None:
    """Dip moveout would smear the edge of every gap, so gaps are filled first. Each class is filled
    from its own neighbours: filled from each other, classes would come to share their noise."""
    for section, fold, half_offset in zip(classes.mean, classes.fold, half_offsets, strict=True):
        live, filled = fold > 0, guess.copy()
        gappy = np.flatnonzero(live.any(axis=0) & ~live.all(axis=0))
        weight, known = live[:, gappy].astype(np.float32), section[:, gappy]
        for width in _FILL_WIDTHS:
            rest, support = (
                gaussian_filter1d(values, width, axis=0, truncate=3)
                for values in (weight * (known - filled[:, gappy]), weight)
            )
            filled[:, gappy] += rest / (support + _FILL_SUPPORT)
        section[:] = moveout(np.where(live, section, filled), float(half_offset))
