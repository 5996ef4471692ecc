"""The depths of sources and receivers, from elevation words that may be junk or missing."""

import numpy as np

from eigenwave.conditioning.statics import DEEPEST_SHOT
from eigenwave.data.arrays import Array
from eigenwave.geometry.scalars import SCALARS, scaled
from eigenwave.notes import log

# No station is more than this many metres above or below sea level.
_HIGHEST = 12_000.0
# Up to this many metres, a difference from the elevations around may be real, as at a shore. Beyond
# it, a word of zero or of another value in `_NO_VALUE` is taken to be blank.
_ASHORE = 20.0
# Up to this share of impossible elevations are interpolated. If there are more, none is believed.
_FEW = 0.1
# Programs write these values, with either sign, for an elevation that is not known.
_NO_VALUE = (0, 999, 9999, 99999, 32767, 32768)


def depths(
    headers: dict[str, Array],
    x: tuple[Array, Array],
    trusted: Array,
    unit: float,
    scalar: int | None = None,
) -> dict[str, Array]:
    """`source_z` and `receiver_z`, in metres and positive downward, and the `scalel` that gave
    them.

    `x` holds the positions of the sources and of the receivers, and `unit` is the metres in the
    headers' unit. If the user gives a `scalar`, the elevations are taken as they are, and not
    mended.
    """
    words = np.array([headers["selev"], headers["gelev"]], float)
    if scalar is None:
        scalel = _scalars(headers["scalel"], np.abs(words).max(axis=0), trusted, unit)
        heights = scaled(words, scalel) * unit
        for end in (0, 1):
            heights[end, _blank(words[end], heights[end], x[end], trusted)] = np.inf
        heights = _mended(heights, np.array(x), trusted)
    else:
        scalel = np.full(len(trusted), scalar)
        heights = scaled(words, scalel) * unit
    hole = scaled(headers["sdepth"].astype(float), scalel) * unit
    junk = (hole < 0) | (hole > DEEPEST_SHOT)
    if np.any(shown := junk & trusted):
        log.warning("the source depth of %g m is beyond belief, and is ignored", hole[shown][0])
    return {"source_z": hole * ~junk - heights[0], "receiver_z": 0 - heights[1], "scalel": scalel}


def _scalars(stated: Array, highest: Array, trusted: Array, unit: float) -> Array:
    """The elevation scalars, with 1 for any that is invalid or multiplies a height beyond
    belief."""
    too_high = (scaled(highest, stated) * unit > _HIGHEST) & (stated > 1)
    junk = (~np.isin(stated, SCALARS) | too_high) & (highest > 0)
    if np.any(shown := junk & trusted & (highest * unit <= _HIGHEST)):
        log.warning(
            "the elevation scalar %d is junk, and is taken as 1; see scalel=", stated[shown][0]
        )
    return np.where(junk, 1, stated.astype(int))


def _blank(words: Array, heights: Array, x: Array, trusted: Array) -> Array:
    """Which words stand for a missing elevation. A value of `_NO_VALUE` does so if it would make a
    cliff: a rise from the nearest known station that exceeds their distance by `_ASHORE`."""
    blank = np.zeros(len(words), bool)
    marked = np.isin(np.abs(words), _NO_VALUE)
    known = trusted & ~marked & (np.abs(heights) <= _HIGHEST)
    if known.sum() <= (trusted & marked).sum():
        return blank
    at, first = np.unique(x[known], return_index=True)
    for value in np.unique(words[trusted & marked]):
        rows = trusted & (words == value)
        nearest = np.rint(np.interp(x[rows], at, np.arange(len(at)))).astype(int)
        rise = np.abs(heights[rows] - heights[known][first][nearest])
        if np.median(rise - np.abs(x[rows] - at[nearest])) > _ASHORE:
            blank |= rows
    return blank


def _mended(heights: Array, x: Array, trusted: Array) -> Array:
    """The heights, with missing and impossible ones interpolated along the line. `heights` and `x`
    are on (end, trace), with the source first. A height that is known to be missing is infinite."""
    lost = np.abs(heights) > _HIGHEST
    if (lost & np.isfinite(heights))[:, trusted].mean() > _FEW:
        log.warning("elevations are beyond belief, and are taken as zero; give scalel=")
        return np.zeros(heights.shape)
    if count := np.count_nonzero(lost & trusted):
        log.warning(
            "%d elevations are missing or beyond belief, and are taken from their neighbours; "
            "give scalel= to keep them",
            count,
        )
    known = trusted & ~lost
    for end, names in enumerate((("source", "receiver"), ("receiver", "source"))):
        other = 1 - end
        if not heights[end, known[end]].any() and heights[other, known[other]].max() > _ASHORE:
            log.warning(
                "no %s has an elevation, so they are put on the %ss' surface; give scalel= to "
                "take the words as they are",
                *names,
            )
            lost[end], known[end] = True, False
    for end in (0, 1):
        ground = end if known[end].any() else 1 - end
        at, height = x[ground, known[ground]], heights[ground, known[ground]]
        order = np.lexsort((height, at))
        heights[end, lost[end]] = np.interp(x[end, lost[end]], at[order], height[order])
    return heights
